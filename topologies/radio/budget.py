"""A link's budget in decibels, from its sender's full power to its SNR."""

import math
from typing import NamedTuple

import numpy as np

from topologies.model.network import Link, Network
from topologies.model.units import to_db, to_dbm
from topologies.radio.antennas import Antennas
from topologies.radio.listed import ListedGains


class LinkBudget(NamedTuple):
    """power + both antennas - path loss = received, and received - noise = SNR.

    The antennas' gains are towards each other. Where the gain is listed they are None, and are
    part of the path loss.
    """

    distance_m: float | None
    power_dbm: float
    sender_antenna_dbi: float | None
    path_loss_db: float
    receiver_antenna_dbi: float | None
    received_dbm: float
    noise_dbm: float  # over the whole band
    snr_db: float


def link_budget(network: Network, link: Link, band: int = 0) -> LinkBudget:
    """Of any pair of live nodes, alone on the air. With a gain of 0 the loss is infinite."""
    sender, receiver = network.index[link[0]], network.index[link[1]]
    gain = float(network.link_gains([link], band)[0])
    gain_db = to_db(gain) if gain else -math.inf
    sending_dbi, receiving_dbi = _antennas_dbi(network, sender, receiver, band)
    power_dbm, noise_dbm = to_dbm(network.max_power_w[sender]), to_dbm(network.noise_w[receiver])
    return LinkBudget(
        distance_m=network.distance_m(link),
        power_dbm=power_dbm,
        sender_antenna_dbi=sending_dbi,
        path_loss_db=(sending_dbi or 0.0) + (receiving_dbi or 0.0) - gain_db,
        receiver_antenna_dbi=receiving_dbi,
        received_dbm=power_dbm + gain_db,
        noise_dbm=noise_dbm,
        snr_db=power_dbm + gain_db - noise_dbm,
    )


def _antennas_dbi(
    network: Network, sender: int, receiver: int, band: int
) -> tuple[float, float] | tuple[None, None]:
    if not network.radio.has_path_loss:
        return None, None
    query = network.channel.query([sender], [receiver], band)
    sending_dbi = receiving_dbi = np.zeros(1)
    for effect in network.channel.effects:
        if isinstance(effect, Antennas):
            sending_dbi, receiving_dbi = effect.gains_dbi(query)
        elif isinstance(effect, ListedGains) and effect.apply(np.array([-1.0]), query) >= 0:
            return None, None
    return float(sending_dbi[0]), float(receiving_dbi[0])
