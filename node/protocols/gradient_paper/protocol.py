"""Xi and Yeh, "Node-Based Distributed Optimal Control of Wireless Networks", sections IV and V.

In each round a node takes one step of routing (RT), power allocation (PA) and power control (PC),
on the last values that it heard.
"""

import math
from typing import Any

from node.config import NodeConfig
from node.protocol import Protocol, State, Turn
from node.protocols.gradient_paper.link_model import LinkModel
from node.protocols.gradient_paper.messages import Survey, Update
from node.protocols.gradient_paper.power import PaperTransmitter
from node.protocols.gradient_paper.routing import FlowRouting, NextHop
from node.protocols.gradient_paper.start import NetworkConstants, StartSearch
from node.toolkit.flood import Flood
from node.toolkit.newest import NewestValues

# Steps are tiny long before the optimum, so their size says nothing. The nodes settle when the
# residual of Theorem 1's optimality conditions, summed over the network, is this share of the cost.
SETTLED_RESIDUAL = 0.01

NO_START = (
    "method paper cannot start: it needs a point of finite cost, and full power on routes of "
    "fewest hops overloads a link (method fast needs no such point)"
)


class PaperGradient(Protocol):
    """Scaled gradient projection with blocked sets and the paper's scaling matrices."""

    messages = (Survey, Update)
    events = frozenset()  # the scaling matrices depend on the starting cost, which events change
    default_rounds = 30_000

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self._model = LinkModel(config)
        self._transmitter = PaperTransmitter(config, self._model)
        self._start = StartSearch(config, self._transmitter)
        self._heard: NewestValues[Update] = NewestValues()
        self._flooded = Flood()

    def step(self, turn: Turn) -> None:
        for _, update in self._heard.read(turn, Update):
            self._flooded.merge(update.bulletins)
        self._start.step(turn, [name for name in self.config.neighbours if name not in self._heard])
        if constants := self._start.constants:
            if math.isinf(constants.cost):
                self.state = State.STUCK
            else:
                self._iterate(turn, constants, list(self._start.flows.values()))
        turn.transmit(self._transmitter.transmissions())

    def report(self) -> dict[str, Any]:
        links, flows = self._transmitter.links, self._start.flows
        return {
            "powers": [(sent.to, 0, sent.power_w) for sent in self._transmitter.transmissions()],
            "admitted": {name: flow.rate for name, flow in flows.items() if flow.own},
            "flow_routing": {
                name: [(links[key].receiver, 0, share) for key, share in flow.fractions.items()]
                for name, flow in flows.items()
            },
            "gave_up": NO_START if self.state is State.STUCK else None,
        }

    def _iterate(self, turn: Turn, constants: NetworkConstants, flows: list[FlowRouting]) -> None:
        me, links = self.config.id, self._transmitter.links
        heard_all = len(self._heard) == len(self.config.neighbours)
        if heard_all:
            self._take_reports(flows)
        self._transmitter.measure(flows, 2 * constants.cost)
        curvatures = [self._model.traffic_curvature(k.capacity, constants.cost) for k in links]
        self.objective = sum(flow.overflow_cost for flow in flows) + sum(
            self._model.stated_cost(link.cost, link.traffic) for link in links
        )

        incoming, residual = {}, math.inf
        if heard_all:
            for reading in turn.readings:
                term = self._heard[reading.sender].outgoing[me][0] / reading.interference_w
                incoming[reading.sender] = (reading.other_senders_w + reading.noise_w, term)
            if len(self._flooded) == constants.nodes:
                residual = self._route(constants, flows, curvatures) + self._power(constants)
            price = sum(term for _, term in incoming.values())  # MSG
            cost = sum(link.cost for link in links) + sum(s.overflow_cost for s in flows)
            self._flooded[me] = (turn.round, price, max(curvatures, default=0.0), cost, residual)
        outgoing = {
            link.receiver: (
                link.sinr_slope,
                tuple(s.traffic * s.fractions.get(key, 0) for s in flows),
            )
            for key, link in enumerate(links)
        }
        marginals = tuple(flow.marginal for flow in flows)
        turn.broadcast(Update(turn.round, incoming, outgoing, marginals, self._flooded))

        entries = self._flooded.values()
        near = sum(entry[4] for entry in entries) <= SETTLED_RESIDUAL * sum(
            entry[3] for entry in entries
        )
        self.state = State.SETTLED if near and math.isfinite(residual) else State.RUNNING

    def _take_reports(self, flows: list[FlowRouting]) -> None:
        me = self.config.id
        inflows = [self._heard[sender].outgoing[me][1] for sender in self.config.in_neighbours]
        for number, flow in enumerate(flows):
            flow.traffic = flow.rate + sum(inflow[number] for inflow in inflows)
        for link in self._transmitter.links:
            if report := self._heard[link.receiver].incoming.get(me):
                link.outside_w = report[0]

    def _route(
        self, constants: NetworkConstants, flows: list[FlowRouting], own: list[float]
    ) -> float:
        links, residual = self._transmitter.links, 0.0
        greatest = max(entry[2] for entry in self._flooded.values())
        for number, flow in enumerate(flows):
            if flow.fractions:
                next_hops = [
                    NextHop(link.marginal, curvature, self._heard[link.receiver].marginals[number])
                    for link, curvature in zip(links, own, strict=True)
                ]
                flow.evaluate(next_hops, constants.nodes)
                residual += flow.residual()
                flow.route(next_hops, greatest, constants.cost)
        return math.inf if math.isnan(residual) else residual

    def _power(self, constants: NetworkConstants) -> float:
        """δγ by (8), then a step of PA and one of PC."""
        config, transmitter = self.config, self._transmitter
        if not transmitter.links:
            return 0.0
        prices = {origin: entry[1] for origin, entry in self._flooded.items()}
        for link in transmitter.links:
            # A link's own term cancels most of δη η in (8). Both come from one message, or a
            # round's difference between them would be magnified by the SINR.
            incoming = self._heard[link.receiver].incoming
            if config.id not in incoming:
                return math.inf
            prices[link.receiver] = sum(
                term * (1 - link.share if sender == config.id else 1.0)
                for sender, (_, term) in incoming.items()
            )
        price_sum = -sum(config.gain_to(origin) * price for origin, price in prices.items())
        indicator = transmitter.power_w * price_sum + sum(
            link.sinr_slope for link in transmitter.links
        )
        curvature = self._model.power_curvature(0.0, constants.cost, self._model.nat_mbps)
        scale = constants.nodes * constants.links * curvature / 2
        return transmitter.allocate() + transmitter.control(indicator, scale)
