"""The physics of the problem. A channel is one link on one band that it is active on."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from topologies.model.network import Floats, Network
from topologies.model.power_feasibility import ActiveLinks

Sets = Mapping[str, Collection[int]]
"""Each node's sub-bands."""


class Channels:
    """The active channels of a network: for these sub-band sets, or on one band without any.

    `all_bands` puts every link on every band, for bounds that hold whatever the sets are.
    """

    def __init__(
        self, network: Network, sets: Sets | None = None, *, all_bands: bool = False
    ) -> None:
        self.network = network
        self.sets = sets
        without_sets = range(network.bands if all_bands else 1)
        self.keys = [
            (sender, receiver, band)
            for sender, receiver in network.links
            for band in (
                without_sets if sets is None else sorted({*sets[sender]} - {*sets[receiver]})
            )
        ]
        position = {link: place for place, link in enumerate(network.links)}
        rows = [(network.index[a], network.index[b], q, position[a, b]) for a, b, q in self.keys]
        columns = np.array(rows, dtype=np.intp).reshape(-1, 4).T
        self.sender, self.receiver, self.band, self.link = columns
        self.active = ActiveLinks(self.sender, self.receiver, self.band, network.bands)
        self.gain = self.active.gains(network)
        self.noise_w: Floats = network.noise_w[self.receiver] / network.bands
        self.nat_mbps = network.radio.bandwidth_mhz / (network.bands * math.log(2))
        """The capacity that one unit of ln(K SINR) gives."""

    def __len__(self) -> int:
        return len(self.keys)

    def name(self, channel: int) -> str:
        sender, receiver, band = self.keys[channel]
        return f"{sender} -> {receiver}" + ("" if self.sets is None else f" on band {band}")

    def node_power(self, power_w: Floats) -> Floats:
        """The sum over each node's channels."""
        return np.bincount(self.sender, power_w, len(self.network.ids)).astype(float)

    def interference_w(self, power_w: Floats) -> Floats:
        """All that each channel's receiver hears but its signal, noise included."""
        heard = self.active.heard_w(self.network, power_w)
        interference = heard - self.gain * power_w
        for channel in np.flatnonzero(interference < 1e-6 * heard):  # cancellation ate its digits
            others = (self.band == self.band[channel]) & (np.arange(len(self)) != channel)
            gain = self.network.gain(int(self.band[channel]))[:, self.receiver[channel]]
            interference[channel] = gain[self.sender[others]] @ power_w[others]
            interference[channel] += self.noise_w[channel]
        return interference

    def despread_sinr(self, power_w: Floats) -> Floats:
        """K SINR."""
        signal = self.network.radio.processing_gain * self.gain * power_w
        return signal / self.interference_w(power_w)

    def capacity_mbps(self, power_w: Floats) -> Floats:
        sinr = self.despread_sinr(power_w)
        if self.network.options.capacity == "shannon":
            return self.nat_mbps * np.log1p(sinr)
        with np.errstate(divide="ignore"):
            return self.nat_mbps * np.log(sinr)

    def harm(self, price: Floats) -> Floats:
        """What a watt on each channel costs the others, at a price per watt of interference."""
        harm = np.zeros(len(self))
        for band in np.unique(self.band):
            on = self.band == band
            at_receiver = np.bincount(self.receiver[on], price[on], len(self.network.ids))
            harm[on] = (self.network.gain(int(band)) @ at_receiver)[self.sender[on]]
        return np.maximum(harm - self.gain * price, 0.0)
