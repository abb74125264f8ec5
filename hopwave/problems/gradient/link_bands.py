"""The physics of the problem. A link-band is one link on one band that it is active on."""

import copy
import math
from collections.abc import Iterable
from functools import cached_property
from typing import Self

import numpy as np

from hopwave.problems.gradient.description import GradientOptions
from hopwave.problems.link_model import LinkModel
from hopwave.problems.problem import Entry
from topologies.model.network import Floats, Network
from topologies.model.power_feasibility import ActiveLinks

# Of `LinkBands.program_size`.
LARGE_PROGRAM = 100_000  # takes a convex solver about a minute
LARGEST_PROGRAM = 500_000  # about twenty minutes


class SpreadSpectrumLinks(LinkModel):
    """With K the processing gain, a link-band offers log2(K SINR) or log2(1 + K SINR) per hertz."""

    traffic = "per-transmission"

    @property
    def nat_mbps(self) -> float:
        """The capacity that one unit of ln(K SINR) gives."""
        return self.network.radio.bandwidth_mhz / (self.network.bands * math.log(2))

    def capacity_mbps(self, sinr: Floats) -> Floats:
        return self.despread_mbps(self.network.radio.processing_gain * sinr)

    def despread_mbps(self, despread_sinr: Floats) -> Floats:
        """The capacity at this K SINR. Under `high-snr` it is negative below 1."""
        if GradientOptions.of(self.network).capacity == "shannon":
            return self.nat_mbps * np.log1p(despread_sinr)
        with np.errstate(divide="ignore"):
            return self.nat_mbps * np.log(despread_sinr)

    @property
    def formula(self) -> str:
        one_plus = "1 + " if GradientOptions.of(self.network).capacity == "shannon" else ""
        gain = self.network.radio.processing_gain
        return f"{self.width_mhz:.4g} MHz x log2({one_plus}{gain:g} x SINR)"


class LinkBands:
    """Every link on every band. A subclass may keep a link to some of the bands."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.keys = [(*link, band) for link in network.links for band in self._bands_of(*link)]
        position = {link: place for place, link in enumerate(network.links)}
        rows = [(network.index[a], network.index[b], q, position[a, b]) for a, b, q in self.keys]
        columns = np.array(rows, dtype=np.intp).reshape(-1, 4).T
        self.sender, self.receiver, self.band, self.link = columns
        self.active = ActiveLinks(self.sender, self.receiver, self.band, network.bands)
        self.gain = self.active.gains(network)
        self.noise_w: Floats = network.noise_w[self.receiver] / network.bands
        self._model = SpreadSpectrumLinks(network)
        self.nat_mbps = self._model.nat_mbps

    def _bands_of(self, sender: str, receiver: str) -> Iterable[int]:
        return range(self.network.bands)

    @property
    def most_bands(self) -> int:
        """How many bands a link could have, under any choice of them."""
        return self.network.bands

    @cached_property
    def program_size(self) -> int:
        """The convex program's pairs of interfering nodes, and its flow variables."""
        network = self.network
        size = 2 * len(self) * len({flow.targets[0] for flow in network.flows})
        siblings = np.bincount(self.sender * network.bands + self.band)
        size += 2 * int(siblings @ siblings)
        for band in np.unique(self.band):
            on = self.band == band
            pairs = np.ix_(np.unique(self.sender[on]), np.unique(self.receiver[on]))
            size += int(np.count_nonzero(network.gain(int(band))[pairs]))
        return size

    @property
    def lone_snr(self) -> Floats:
        """Each one's SNR with all its sender's power, and nothing else on the air."""
        snr: Floats = self.gain * self.network.max_power_w[self.sender] / self.noise_w
        return snr

    def on(self, network: Network) -> Self:
        """The same link-bands, in a network that differs only in its processing gain."""
        changed = copy.copy(self)
        changed.network, changed._model = network, SpreadSpectrumLinks(network)
        return changed

    def node_entry(self, node_id: str) -> Entry:
        """A node in the shape of the result."""
        return {"id": node_id}

    def __len__(self) -> int:
        return len(self.keys)

    def name(self, link_band: int) -> str:
        sender, receiver, band = self.keys[link_band]
        return f"{sender} -> {receiver}" + (f" on band {band}" if self.network.bands > 1 else "")

    def node_power(self, power_w: Floats) -> Floats:
        """The sum over each node's link-bands."""
        return np.bincount(self.sender, power_w, len(self.network.ids)).astype(float)

    def interference_w(self, power_w: Floats) -> Floats:
        """All that each link-band's receiver hears but its signal, noise included."""
        heard = self.active.heard_w(self.network, power_w)
        interference = heard - self.gain * power_w
        for link_band in np.flatnonzero(interference < 1e-6 * heard):  # cancellation ate its digits
            others = (self.band == self.band[link_band]) & (np.arange(len(self)) != link_band)
            gain = self.network.gain(int(self.band[link_band]))[:, self.receiver[link_band]]
            interference[link_band] = gain[self.sender[others]] @ power_w[others]
            interference[link_band] += self.noise_w[link_band]
        return interference

    def despread_sinr(self, power_w: Floats) -> Floats:
        """K SINR."""
        signal = self.network.radio.processing_gain * self.gain * power_w
        return signal / self.interference_w(power_w)

    def capacity_mbps(self, power_w: Floats) -> Floats:
        return self._model.despread_mbps(self.despread_sinr(power_w))

    def interference_cost(self, price: Floats) -> Floats:
        """What a watt on each link-band costs the others, at a price per watt of interference."""
        interference_cost = np.zeros(len(self))
        for band in np.unique(self.band):
            on = self.band == band
            at_receiver = np.bincount(self.receiver[on], price[on], len(self.network.ids))
            interference_cost[on] = (self.network.gain(int(band)) @ at_receiver)[self.sender[on]]
        return np.maximum(interference_cost - self.gain * price, 0.0)
