"""The paper's routing at fixed powers, by its projected subgradient method (section 5.2)."""

import math

import numpy as np

from node.protocol import Turn
from node.protocols.rpcd.messages import Floats, Poll
from node.protocols.rpcd.radio import PlanRadio
from node.protocols.rpcd_baselines.exchange import SubgradientRouter

FLOW_STEP = 2.0
PRICE_STEP = 0.3
TIE = 1e-3
"""Streams within this fraction of `unit_mbit` of their group's largest count as tied with it."""


class Subgradient(SubgradientRouter):
    """Algorithm 1. An `IteratedPlan` is its power step, and each attempt one outer step."""

    def __init__(self, radio: PlanRadio, random: np.random.Generator) -> None:
        super().__init__(radio, random)
        graph, usable = self.graph, radio.usable
        even_w = graph.node_limit_w * usable / np.maximum(usable.sum(axis=0), 1)
        radio.working_w = graph.within_limits(even_w)
        self._congestion = np.zeros(usable.shape)

    def restart(self, kept_w: Floats | None) -> None:
        """Route again within the capacities of the powers just found."""
        if kept_w is not None:
            self.radio.working_w = kept_w.copy()
            self.steps = 0

    def step(self, turn: Turn, poll: Poll) -> None:
        graph, streams = self.graph, self.graph.streams
        self.steps += 1
        step = 1 / math.sqrt(self.steps)
        held = self.receive()
        scale_w = graph.path_loss * self.radio.working_heard_w
        unit_price = self.unit_price()

        # The primal step on flows and buffers, eqs. (41) to (43).
        self.head_price[-1] = self.price[1:] + self.buffer_price[1:]
        marginal = (graph.power(streams.load(self.flow[:-1]), scale_w) + scale_w) / graph.nat_mbit
        gradient = self.head_price - self.price[:-1]
        gradient[:-1] += (marginal + self._congestion)[..., None] * self._load_shares()
        change = np.clip(gradient / unit_price[:-1], -1.0, 1.0) * self.unit_mbit
        self.flow = np.clip(self.flow - FLOW_STEP * step * change, 0.0, streams.mbit) * graph.live

        # The dual step on the multipliers, eqs. (45) and (46).
        held[1:] += self.flow[-1]
        surplus = (held[:-1] - self.flow.sum(axis=0)) * graph.live.any(axis=0)
        self.price[:-1] += PRICE_STEP * step * unit_price[:-1] * surplus / self.unit_mbit
        self.buffer_price = self.next_buffer_price(
            self.buffer_price, held, PRICE_STEP * step, poll.backoff
        )
        room = graph.capacity(self.radio.working_w * (1 - poll.backoff), scale_w)
        overload = (streams.load(self.flow[:-1]) - room) / self.unit_mbit.max()
        rise = PRICE_STEP * step * unit_price[:-1].max(axis=-1) * overload
        self._congestion = np.maximum(self._congestion + rise, 0.0)
        self.send(turn, self.flow, self.price + self.buffer_price)

    def _load_shares(self) -> Floats:
        """A subgradient of the load: only a group's largest streams add to it."""
        streams, flow = self.graph.streams, self.flow[:-1]
        level = streams.spread(streams.largest(flow))
        leading = np.where(self.graph.live[:-1] & (flow >= level - TIE * self.unit_mbit), 1.0, 0.0)
        leaders = np.maximum(streams.grouped(leading).sum(axis=-1), 1.0)
        return leading * streams.spread(streams.airtime / leaders)
