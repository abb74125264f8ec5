"""The network, as a user's problem sees it."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, cast

import numpy as np

from hopwave.problems.budgets import LinkBudgets, Sent
from hopwave.problems.link_model import LinkModel
from topologies.model import network as model
from topologies.model.description import no_such_band
from topologies.model.network import Floats, Link
from topologies.model.scenario import Flow, Scenario
from topologies.radio.mobility import nodes_at

Ratio = TypeVar("Ratio", float, Floats)


class Network:
    """The whole network in one round, without the nodes that are down. Units are W and Mbit/s."""

    ids: list[str]
    """The live nodes, in the scenario's order."""

    links: list[Link]
    """Every directed link between live nodes, as (sender, receiver)."""

    flows: list[Flow]
    """The flows that still have a route, each with the scenario's keys as attributes."""

    max_power_w: dict[str, float]
    """Each node's power limit."""

    noise_w: dict[str, float]
    """Each node's noise over the whole band. One band has `1 / bands` of it."""

    bandwidth_mhz: float
    bands: int
    processing_gain: float
    sinr_target: float

    rate_table: tuple[tuple[float, float], ...]
    """(least SINR, Mbit/s over the whole band) for each rate, both rising; empty without one."""

    params: dict[str, Any]
    """The scenario's `protocol.params`."""

    scenario: Scenario
    """With this round's positions, and the rates that its events have left."""

    time_s: float
    """The round's time. The gains are those of that moment, as a built-in audit takes them."""

    def __init__(self, network: model.Network) -> None:
        self._network, radio = network, network.radio
        self.ids, self.links = list(network.ids), list(network.links)
        self.flows = list(network.flows)
        self.max_power_w = dict(zip(self.ids, network.max_power_w.tolist(), strict=True))
        self.noise_w = dict(zip(self.ids, network.noise_w.tolist(), strict=True))
        self.bandwidth_mhz, self.bands = radio.bandwidth_mhz, network.bands
        self.processing_gain, self.sinr_target = radio.processing_gain, radio.sinr_target
        self.rate_table = radio.rate_table
        self.params = copy.deepcopy(network.options.params)
        self.scenario, self.time_s = network.scenario, network.time_s
        if self.scenario.scene.moving:
            nodes = nodes_at(self.scenario.scene, self.time_s)
            self.scenario = self.scenario.model_copy(update={"nodes": nodes})

    def gain(self, sender: str, receiver: str, band: int = 0) -> float:
        """From any live node to any other. A node's gain to itself is 0."""
        return float(self._matrix(band)[self._place(sender), self._place(receiver)])

    def gain_matrix(self, band: int = 0) -> Floats:
        """Indexed [from, to], in the order of `ids`."""
        return self._matrix(band).copy()

    def link_gain_matrix(self, links: Iterable[Link] | None = None, band: int = 0) -> Floats:
        """At [k, l], the gain from link l's sender to link k's receiver; unset, over `links`."""
        chosen = list(self.links if links is None else links)
        senders, receivers = ([self._place(link[end]) for link in chosen] for end in (0, 1))
        return self._matrix(band)[np.ix_(senders, receivers)].T

    def sinrs(self, power_w: Mapping[Link, float], band: int = 0) -> dict[Link, float]:
        """Each link's SINR if these powers were on one band at once, without `processing_gain`."""
        self._check_band(band)
        for sender, receiver in power_w:
            self._place(sender), self._place(receiver)
        sent = [Sent(link, band, 0, 1.0, power, 0.0) for link, power in power_w.items()]
        budgets = LinkBudgets(LinkModel(self._network), sent)
        heard = zip((one.link for one in budgets.sent), budgets.sinr.tolist(), strict=True)
        return dict.fromkeys(power_w, 0.0) | dict(heard)

    def capacity_mbps(self, sinr: Ratio) -> Ratio:
        """Shannon's, on one band: its width times log2(1 + sinr)."""
        capacity = LinkModel(self._network).shannon_mbps(sinr)
        return cast(Ratio, capacity if capacity.ndim else float(capacity))

    def rate_mbps(self, sinr: Ratio) -> Ratio:
        """On one band: its part of the table's highest rate that is reached; else Shannon's."""
        rate = LinkModel(self._network).capacity_mbps(np.asarray(sinr, dtype=float))
        return cast(Ratio, rate if rate.ndim else float(rate))

    def _matrix(self, band: int) -> Floats:
        self._check_band(band)
        return self._network.gain(band)

    def _check_band(self, band: int) -> None:
        if not 0 <= band < self._network.bands:
            raise ValueError(no_such_band(band, self._network.bands))

    def _place(self, node_id: str) -> int:
        if (place := self._network.index.get(str(node_id))) is None:
            raise ValueError(f"{node_id!r} is not a live node")
        return place
