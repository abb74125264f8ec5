"""What both baselines share: flows go along the links, and prices against them."""

from typing import Annotated, NamedTuple

import numpy as np

from node.protocol import Turn
from node.protocols.rpcd.messages import Floats, Period, Sent
from node.protocols.rpcd.radio import PlanRadio
from node.protocols.rpcd.router import PlanRouter

BUFFER_STEP_FACTOR = 4.0
"""A buffer price starts at 0, not at a shortest-path estimate, so it takes longer steps."""

MOST_RISE = 1e12
"""Steps grow with the prices only this far, so that diverging prices stay finite."""


class Traffic(NamedTuple):
    """Along a link: what its sender routes over it."""

    sent: Sent
    period: Period
    mbit: Annotated[Floats, "per frame and stream"]


class Cost(NamedTuple):
    """Against a link: its receiver's marginal cost of delivery."""

    sent: Sent
    period: Period
    price: Annotated[Floats, "per frame and stream, in W/Mbit"]


class SubgradientRouter(PlanRouter):
    """A router that takes steps of size 1 / sqrt(n), in units of its own flows and prices."""

    def __init__(self, radio: PlanRadio, random: np.random.Generator) -> None:
        super().__init__(radio, random)
        graph, streams = self.graph, self.graph.streams
        self.steps = 0
        self.unit_mbit: Floats = streams.spread(np.minimum(streams.group_mbit, graph.nat_mbit))
        self.head_price: Floats = streams.airtime_share * graph.head_distance
        self._arriving = np.zeros((len(graph.senders), *graph.supply.shape))
        self._least_price = np.maximum(self.price, graph.least_marginal)

    def receive(self) -> Floats:
        """Update `head_price` on the links; return what the links and the source bring."""
        graph = self.graph
        for link, traffic in graph.from_senders(Traffic):
            self._arriving[link, graph.arrivals[link]] = traffic.mbit
        for link, cost in graph.from_receivers(Cost):
            self.head_price[link] = cost.price
        arriving: Floats = graph.supply + self._arriving.sum(axis=0)
        return arriving

    def send(self, turn: Turn, flow: Floats, price: Floats) -> None:
        graph = self.graph
        for link in graph.used_out:
            turn.send(graph.receivers[link], Traffic(turn.round, graph.period, flow[link]))
        for link in graph.used_in:
            cost = Cost(turn.round, graph.period, price[graph.arrivals[link]])
            turn.send(graph.senders[link], cost)

    def unit_price(self) -> Floats:
        """Per vertex, the scale of its prices."""
        unit: Floats = np.clip(self.price, self._least_price, MOST_RISE * self._least_price)
        return unit

    def next_buffer_price(
        self, buffer_price: Floats, held: Floats, step: float, backoff: float
    ) -> Floats:
        """A subgradient step on the multipliers of the buffer limit, eq. (8)."""
        graph, sharing = self.graph, self.graph.streams.sharing
        if not graph.buffer_binds.any():
            return buffer_price
        over = (held @ sharing - graph.buffer_mbit * (1 - backoff)) / self.unit_mbit
        unit = self.unit_price() @ sharing / sharing.sum(axis=0)
        raised: Floats = (
            np.maximum(buffer_price + BUFFER_STEP_FACTOR * step * unit * over, 0.0)
            * graph.buffer_binds
        )
        raised[-1] = 0.0
        return raised
