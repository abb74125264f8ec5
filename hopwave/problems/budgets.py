"""Every transmission's signal, interference and capacity, under its problem's own model."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hopwave.problems.link_model import LinkModel
from topologies.model.network import Floats, Link, Network


class Sent(NamedTuple):
    """One transmission."""

    link: Link
    band: int
    slot: int
    share: float  # of the time, for its slot
    power_w: float
    rate_mbps: float  # as the result states it


class LinkBudgets:
    """One round's transmissions. The arrays follow `sent`; a dead receiver has gain 0."""

    def __init__(self, model: LinkModel, sent: list[Sent]) -> None:
        self.model = model
        network = self.network = model.network
        self.sent = [one for one in sent if 0 < one.power_w < np.inf]
        self.power_w = np.array([one.power_w for one in self.sent])
        self._senders = np.array([network.index[one.link[0]] for one in self.sent], dtype=int)
        self._receivers = np.array(
            [network.index.get(one.link[1], -1) for one in self.sent], dtype=int
        )
        self._together: dict[tuple[int, int], list[int]] = defaultdict(list)
        self.by_link: dict[Link, list[int]] = {}
        for position, one in enumerate(self.sent):
            self._together[one.slot, one.band].append(position)
            self.by_link.setdefault(one.link, []).append(position)

        self.noise_w = network.noise_w[self._receivers] / network.bands
        self.gain = np.zeros(len(self.sent))
        self.interference_w = np.zeros(len(self.sent))
        for (_, band), members in self._together.items():
            self._measure(band, members)
        self.signal_w = self.gain * self.power_w
        self.sinr = self.signal_w / (self.interference_w + self.noise_w)

    @cached_property
    def slots(self) -> dict[int, list[int]]:
        """The transmissions of each slot that has any, in the slots' order."""
        slots = defaultdict(list)
        for position, one in enumerate(self.sent):
            slots[one.slot].append(position)
        return dict(sorted(slots.items()))

    @property
    def is_schedule(self) -> bool:
        return bool(self.sent) and (self.model.scheduled or len(self.slots) > 1)

    @cached_property
    def capacity(self) -> Floats:
        """Mbit/s while the transmission lasts; where traffic is `per-slot`, Mbit in its slot."""
        if self.model.joint_decoding:
            return np.array([one.rate_mbps for one in self.sent])
        mbps = np.maximum(self.model.capacity_mbps(self.sinr), 0.0)
        return mbps * self.model.slot_s if self.model.traffic == "per-slot" else mbps

    def interferers(self, position: int) -> list[tuple[str, float]]:
        """Each node that disturbs a transmission, with the power heard; the strongest first."""
        victim = self.sent[position]
        if self.model.interference == "none" or self._receivers[position] < 0:
            return []
        members = self._together[victim.slot, victim.band]
        senders, receiver = self._senders[members], self._receivers[position]
        gains = self.network.channel.gain(senders, receiver, victim.band)
        heard: dict[str, float] = defaultdict(float)
        for other, gain in zip(members, gains, strict=True):
            sender = self.sent[other].link[0]
            if other != position and (self.model.interference == "all" or sender != victim.link[0]):
                heard[sender] += float(gain * self.power_w[other])
        return sorted((pair for pair in heard.items() if pair[1] > 0), key=lambda pair: -pair[1])

    def _measure(self, band: int, members: list[int]) -> None:
        gain, power = self.network.channel.gain, self.power_w[members]
        senders, receivers = self._senders[members], self._receivers[members]
        link_gain = np.where(receivers >= 0, gain(senders, receivers, band), 0.0)
        self.gain[members] = link_gain
        if self.model.interference == "none" or len(members) == 1:
            return
        active, row = np.unique(senders, return_inverse=True)
        totals = np.bincount(row, power)
        hearing, column = np.unique(receivers, return_inverse=True)
        heard = totals[:, None] * gain(active[:, None], hearing, band).take(column, axis=1)
        # A link's sender is set apart, not subtracted: a strong signal would swamp the remainder.
        siblings = link_gain * (totals[row] - power) if self.model.interference == "all" else 0.0
        heard[row, np.arange(len(members))] = siblings
        self.interference_w[members] = heard.sum(axis=0)


def best_gains(network: Network, links: list[Link]) -> list[float]:
    """Each link's gain on its best band."""
    by_band = [network.link_gains(links, bands[0]) for bands in network.band_groups]
    return list(np.max(by_band, axis=0).tolist())


def lone_snr(network: Network, link: Link, gain: float) -> float:
    """A link's SNR at this gain and full power, with all others silent."""
    power_w = network.max_power_w[network.index[link[0]]]
    noise_w = network.noise_w[network.index[link[1]]] / network.bands
    return float(gain * power_w / noise_w)


def decibels(ratio: float) -> float:
    return 10 * float(np.log10(ratio)) if ratio > 0 else -np.inf


def dbm(power_w: float) -> float:
    return decibels(power_w) + 30
