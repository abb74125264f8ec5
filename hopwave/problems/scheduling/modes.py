"""The rates at which links can send. The searches take each as a link with its own SINR target."""

from typing import NamedTuple

import numpy as np

from hopwave.problems.scheduling.demand import Demand, Ints
from topologies.model.network import Floats, Network

FULL_POWER = 1 + 1e-9  # as a fraction of the limit, with room for rounding


class Modes(NamedTuple):
    """A mode is a link at one rate. They are ordered by link, and then by rising rate."""

    links: Ints  # places in `Demand.links`
    targets: Floats  # the least SINRs
    rates: Floats  # in Mbit/s on one band

    def only(self, places: Ints) -> "Modes":
        return Modes(self.links[places], self.targets[places], self.rates[places])


def modes_of(demand: Demand) -> Modes:
    """Each link at every rate of the table that it reaches alone; without one, at the target's."""
    network, count = demand.network, len(demand.links)
    if not network.radio.rate_table:
        target = network.radio.sinr_target
        rate = float(demand.shannon(target))
        return Modes(np.arange(count), np.full(count, target), np.full(count, rate))
    targets, rates = np.transpose(network.radio.rate_table)
    reached = [
        least_powers(network, demand.senders, demand.receivers, target) <= FULL_POWER
        for target in targets
    ]
    links, rows = np.nonzero(np.transpose(reached))
    return Modes(links, targets[rows], rates[rows] / network.bands)


def lone_powers(
    network: Network, band: int, senders: Ints, receivers: Ints, targets: Floats | float
) -> Floats:
    """The fraction of its limit at which each link reaches its target alone."""
    strongest = network.gain(band)[senders, receivers] * network.max_power_w[senders]
    needed = targets * network.noise_w[receivers] / network.bands
    powers: Floats = np.full(len(senders), np.inf)
    np.divide(needed, strongest, out=powers, where=strongest > 0)
    return powers


def least_powers(network: Network, senders: Ints, receivers: Ints, target: float) -> Floats:
    """The same, on each link's best band."""
    firsts = (bands[0] for bands in network.band_groups)
    by_band = [lone_powers(network, band, senders, receivers, target) for band in firsts]
    return np.asarray(np.min(by_band, axis=0))
