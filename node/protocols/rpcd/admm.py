"""Routing by ADMM on the time-expanded graph.

Each arc has a flow x, which its sender owns, and a copy z of it at each end. The arc step chooses
x at least power, and the vertex step chooses the copies so that flow is conserved. The multipliers
λ of x = z become each vertex's marginal cost of delivery. With the arc's penalty ρ, its `point` at
an end is the over-relaxed flow ± λ / ρ, which the vertex step projects.
"""

import numpy as np

from node.protocol import Turn
from node.protocols.rpcd.interference import InterferencePricing
from node.protocols.rpcd.links import LinkProximalStep
from node.protocols.rpcd.messages import Floats, Offer, Poll, Reply
from node.protocols.rpcd.radio import PlanRadio
from node.protocols.rpcd.router import PlanRouter

RELAXATION = 1.5
SWEEPS = 2  # of a node's own arcs and vertices, between two messages
HOLD_PENALTY = 0.25  # a hold arc's penalty, relative to a link arc's
PENALTY_STEP = 0.2  # the fraction of the way to its target that a log penalty moves in a turn
FULL_STEP_TURNS = 300  # after which that fraction decays

IDLE_PENALTY = 25.0
"""An arc's penalty grows by this factor per unit of reduced cost, relative to its price.
Otherwise the many unused arcs absorb every imbalance, and prices rise slowly."""

INTERFERENCE_BACKOFF = 3e-3
"""The least backoff from the power limits with interference, to leave room for `HEADROOM`."""


class Admm(PlanRouter):
    """One node's vertices, and the arcs that leave them."""

    attempts = 3

    def __init__(self, radio: PlanRadio, random: np.random.Generator) -> None:
        super().__init__(radio, random)
        graph, streams = self.graph, self.graph.streams
        self._links = LinkProximalStep(graph)
        self._pricing = InterferencePricing(radio, self._links) if radio.interferes else None
        self._typical_mbit = np.sqrt(
            graph.nat_mbit * np.minimum(streams.group_mbit, graph.nat_mbit)
        )
        self._head_price = streams.airtime_share * graph.head_distance
        self._penalty = self._target_penalty()
        self._inv_rho: Floats = graph.live / streams.spread(self._penalty)
        self._tail_flow = np.zeros(graph.live.shape)
        self._head_flow = np.zeros(graph.live.shape)
        self._tail_point = -self.price[:-1] * self._inv_rho
        self._head_point = self._head_price * self._inv_rho
        self._in_point = np.zeros((len(graph.senders), *graph.supply.shape))
        self._in_inv_rho = np.zeros(self._in_point.shape)
        self._unheard = set(graph.used_in)
        self._backoff = 0.0
        self._iterations = 0

    def step(self, turn: Turn, poll: Poll) -> None:
        if self.graph.used_in or self.graph.used_out:
            self._backoff = poll.backoff
            self._route(turn)
        if self._pricing:
            self._pricing.exchange(turn)

    def restart(self, kept_w: Floats | None) -> None:
        self._iterations = 0
        if self._pricing:
            self._pricing.perturb(self.random)

    def _route(self, turn: Turn) -> None:
        graph = self.graph
        for link, offer in graph.from_senders(Offer):
            self._in_point[link, graph.arrivals[link]] = offer.point
            self._in_inv_rho[link, graph.arrivals[link]] = offer.give
            self._unheard.discard(link)
        for link, reply in graph.from_receivers(Reply):
            self._head_flow[link], self._head_price[link] = reply.flow, reply.price
        if not self._unheard:
            self._iterate(graph.mail.lag)
            self._reply(turn)
        for link in graph.used_out:
            offer = Offer(turn.round, graph.period, self._head_point[link], self._inv_rho[link])
            turn.send(graph.receivers[link], offer)
        self.radio.working_w = graph.limited_power(self._links.load, self._links.scale_w)

    def _reply(self, turn: Turn) -> None:
        graph, price = self.graph, self.price + self.buffer_price
        flow = self._in_point - price * self._in_inv_rho
        for link in graph.used_in:
            arrival = graph.arrivals[link]
            reply = Reply(turn.round, graph.period, flow[link, arrival], price[arrival])
            turn.send(graph.senders[link], reply)

    def _iterate(self, lag: float) -> None:
        graph = self.graph
        arriving = graph.supply + self._in_point.sum(axis=0), self._in_inv_rho.sum(axis=0)
        self._balance_vertices(*arriving)
        if graph.used_out or graph.live[-1].any():
            # ADMM converges under any delay while the penalty is fixed; so it moves less
            # when messages are slow, and less and less as time passes.
            self._iterations += 1
            step = PENALTY_STEP / lag / max(1.0, self._iterations / (FULL_STEP_TURNS * lag)) ** 2
            self._penalty *= (self._target_penalty() / self._penalty) ** step
            self._inv_rho = graph.live / graph.streams.spread(self._penalty)
            for _ in range(SWEEPS):
                self._move_arcs()
                self._balance_vertices(*arriving)

    def _target_penalty(self) -> Floats:
        """Per arc and group: about the curvature of the remaining cost, and more if unused."""
        streams, marginal = self.graph.streams, self._links.marginal[..., None]
        price = streams.largest(np.abs(self.price[:-1]))
        wanted = np.empty((len(self.flow), *price.shape))
        wanted[:-1] = marginal + 2 * price
        wanted[-1] = HOLD_PENALTY * (self.graph.least_marginal + 2 * price)
        drop = np.where(self.graph.live, self.price[:-1] - self._head_price, -np.inf)
        reduced_cost = -streams.largest(drop)
        if streams.width > 1:
            gains = streams.grouped(np.maximum(drop, 0.0)).sum(-1)
            reduced_cost = np.maximum(reduced_cost, 0.0) - gains
        reduced_cost[:-1] += streams.airtime * marginal
        idleness = np.clip(reduced_cost / (price + self.graph.least_marginal), 0.0, 0.5)
        wanted *= (1 + IDLE_PENALTY * idleness) / self._typical_mbit
        return wanted

    def _balance_vertices(self, arriving: Floats, arriving_inv_rho: Floats) -> None:
        """Project the arcs' points onto conservation, eq. (14), and the buffer limit, eq. (8)."""
        graph = self.graph
        inflow, in_inv_rho = arriving.copy(), arriving_inv_rho.copy()
        inflow[1:] += self._head_point[-1]
        in_inv_rho[1:] += self._inv_rho[-1]
        # The last vertex is a sink or unused, so its price stays 0.
        inflow, in_inv_rho = inflow[:-1], in_inv_rho[:-1]
        outflow, out_inv_rho = self._tail_point.sum(axis=0), self._inv_rho.sum(axis=0)
        passes = out_inv_rho > 0
        rho = passes / np.where(passes, in_inv_rho + out_inv_rho, 1.0)
        price = (inflow - outflow) * rho
        if graph.buffer_binds.any():
            sharing = graph.streams.sharing
            room = graph.buffer_mbit * (1 - self._backoff)
            held = (inflow - price * in_inv_rho) @ sharing
            over = np.maximum(held - room, 0.0) * graph.buffer_binds
            slope = (in_inv_rho * out_inv_rho * rho) @ sharing
            self.buffer_price[:-1] = over * (slope > 0) / np.where(slope > 0, slope, 1.0)
            price -= self.buffer_price[:-1] * in_inv_rho * rho
        self.price[:-1] = price
        self._tail_flow = self._tail_point + price * self._inv_rho
        self._head_price[-1] = self.price[1:] + self.buffer_price[1:]
        self._head_flow[-1] = self._head_point[-1] - self._head_price[-1] * self._inv_rho[-1]

    def _move_arcs(self) -> None:
        """The arc step, and each end's over-relaxed point for the next vertex step."""
        tail_pull, head_pull = self.price[:-1] * self._inv_rho, self._head_price * self._inv_rho
        flow = np.maximum(self._tail_flow + self._head_flow + tail_pull - head_pull, 0.0) / 2
        if self.graph.used_out:
            backoff = max(self._backoff, INTERFERENCE_BACKOFF * self.radio.interferes)
            flow[:-1] = self._links.solve(flow[:-1], self._penalty[:-1], backoff)
        self.flow = flow
        self._tail_point = RELAXATION * flow + (1 - RELAXATION) * self._tail_flow - tail_pull
        self._head_point = RELAXATION * flow + (1 - RELAXATION) * self._head_flow + head_pull
