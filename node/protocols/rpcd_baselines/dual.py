"""Dual decomposition (Xiao, Johansson and Boyd): link prices separate routing from power."""

import math

import numpy as np

from node.protocol import Turn
from node.protocols.rpcd.bound import best_load, water_level
from node.protocols.rpcd.messages import Floats, Poll
from node.protocols.rpcd.radio import PlanRadio
from node.protocols.rpcd_baselines.exchange import MOST_RISE, SubgradientRouter

PRICE_STEP = 0.2
LEAST_SHARE = 1e-3
"""No destination's share of a coded link's price falls below this, so that it can recover."""


class DualDecomposition(SubgradientRouter):
    """Streams take shortest paths, links water-fill, and link prices follow the excess demand.

    A cheapest path is all or nothing, so `flow` and `price` are averages that favour later steps.
    """

    def __init__(self, radio: PlanRadio, random: np.random.Generator) -> None:
        super().__init__(radio, random)
        graph = self.graph
        self._link_price = radio.working_heard_w * graph.path_loss / graph.nat_mbit
        self._shares = self._normalised(graph.live[:-1].astype(float))
        self._buffer_price = self.buffer_price.copy()

    def step(self, turn: Turn, poll: Poll) -> None:
        graph, streams = self.graph, self.graph.streams
        self.steps += 1
        step = PRICE_STEP / math.sqrt(self.steps)
        held = self.receive()
        load_shares = self._shares * streams.spread(streams.airtime)
        distance, flow = self._route(held, self._link_price[..., None] * load_shares)

        scale_w = graph.path_loss * self.radio.working_heard_w
        offered = self._supplied_load(scale_w) * (1 - poll.backoff)
        overload = ((flow[:-1] * load_shares).sum(axis=-1) - offered) / self.unit_mbit.max()
        self._link_price = np.clip(
            self._link_price * np.exp(np.clip(step * overload, -1.0, 1.0)),
            scale_w / graph.nat_mbit,
            MOST_RISE * scale_w / graph.nat_mbit,
        )
        if streams.width > 1:
            pull = np.exp(np.minimum(step * flow[:-1] / self.unit_mbit, 1.0))
            shares = np.maximum(self._shares * pull, LEAST_SHARE) * graph.live[:-1]
            self._shares = self._normalised(shares)
        self.send(turn, flow, distance + self._buffer_price)

        weight = 3 / (self.steps + 2)
        self.flow += weight * (flow - self.flow)
        self.price += weight * (distance - self.price)
        self.buffer_price += weight * (self._buffer_price - self.buffer_price)
        self._buffer_price = self.next_buffer_price(self._buffer_price, held, step, poll.backoff)
        self.radio.working_w = graph.limited_power(streams.load(self.flow[:-1]), scale_w)

    def _route(self, held: Floats, link_cost: Floats) -> tuple[Floats, Floats]:
        """One step of Bellman-Ford, and all that is `held` sent the cheapest way on."""
        graph = self.graph
        length = np.where(graph.live, self.head_price, np.inf)
        length[:-1] += link_cost
        distance = np.zeros(held.shape)
        for frame in reversed(range(graph.frames)):
            onward = distance[frame + 1] + self._buffer_price[frame + 1]
            length[-1, frame] = np.where(graph.live[-1, frame], onward, np.inf)
            least = length[:, frame].min(axis=0)
            distance[frame] = np.where(np.isfinite(least), least, 0.0)
        chosen = graph.cheapest(length)
        for frame in range(graph.frames):
            held[frame + 1] += held[frame] * chosen[-1, frame]
        return distance, chosen * held[:-1]

    def _supplied_load(self, scale_w: Floats) -> Floats:
        """The power subproblem: water-filling over each frame's links."""
        graph, link_price = self.graph, self._link_price
        load = best_load(graph, link_price, np.ones(graph.frames), scale_w)
        if (graph.power(load, scale_w).sum(axis=0) > graph.node_limit_w).any():
            watt_price = np.maximum(water_level(graph, link_price, scale_w), 1.0)
            load = best_load(graph, link_price, watt_price, scale_w)
        return load

    def _normalised(self, shares: Floats) -> Floats:
        streams = self.graph.streams
        total = streams.spread(streams.grouped(shares).sum(axis=-1))
        return shares / np.where(total > 0, total, 1.0)
