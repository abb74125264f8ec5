"""What Xi and Yeh's two methods do alike: the start, the exchange of marginal costs, and stopping.

In each round a node takes one step of every algorithm, on the last values that it heard. Equation
numbers are those of the node-based paper.
"""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from node.config import NodeConfig
from node.protocol import Protocol, State, Turn
from node.protocols.gradient_paper.balance import Balance, BalancedStart, SecondSurvey
from node.protocols.gradient_paper.link_model import LinkModel
from node.protocols.gradient_paper.messages import ByBand, Sensed, Survey, Update, on_band, pack
from node.protocols.gradient_paper.radio import PaperRadio
from node.protocols.gradient_paper.routing import ARRIVED, FlowRouting, NextHop
from node.protocols.gradient_paper.sensing import is_measured, sensed
from node.protocols.gradient_paper.start import NetworkConstants, StartSearch
from node.radio import Pilot
from node.toolkit.flood import Flood
from node.toolkit.newest import NewestValues

# Steps are tiny long before the optimum, so their size says nothing. The nodes settle when the
# residual of Theorem 1's optimality conditions, summed over the network, is this share of the cost.
SETTLED_RESIDUAL = 0.01

SWEEP_ROUNDS = 2  # for each node, between a destination's passes: time to cross the longest route

NO_START = (
    "method paper cannot start: it needs a point of finite cost, and {} (method fast needs no such "
    "point)"
)
_OVERLOADED = {
    StartSearch: "full power on routes of fewest hops overloads a link",
    BalancedStart: "routes of fewest hops overload a link at equal and at balanced powers",
}


class ScaledProjection(Protocol):
    """Scaled gradient projection with blocked sets. A subclass calls `activate` before a step."""

    messages: ClassVar[tuple[type[Any], ...]] = (Survey, Update, Balance, SecondSurvey)
    events = frozenset()  # the scaling matrices depend on the starting cost, which events change
    default_rounds = 30_000
    routing: ClassVar[type[FlowRouting]] = FlowRouting

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.model = LinkModel(config)
        self._heard: NewestValues[Update] = NewestValues()
        self._flooded = Flood()

    def activate(self, bands_to: Mapping[str, Sequence[int]]) -> None:
        """Take the active bands of each outgoing link."""
        self.radio = PaperRadio(self.config, self.model, bands_to)
        # Sub-bands and shadowing often leave a link no capacity at equal powers.
        search = BalancedStart if self.config.bands > 1 or is_measured(self.config) else StartSearch
        self._start: StartSearch = search(self.config, self.radio, self.routing)

    @abstractmethod
    def adjust_radio(self, indicators: dict[int, float], constants: NetworkConstants) -> float:
        """Step the radio's variables, given each band's derivative of the cost in ln(power).

        Returns how far their optimality conditions were from holding, as a cost.
        """

    def step(self, turn: Turn) -> None:
        for _, update in self._heard.read(turn, Update):
            self._flooded.merge(update.bulletins)
        self._start.step(turn, [name for name in self.config.neighbours if name not in self._heard])
        if constants := self._start.constants:
            if math.isinf(constants.cost):
                self.state = State.STUCK
            else:
                self._iterate(turn, constants, list(self._start.flows.values()))
        turn.transmit(self.radio.transmissions())
        if is_measured(config := self.config):
            bands = sorted({reading.band for reading in turn.readings})  # where it has a price
            turn.send_pilots(Pilot(config.max_power_w, band, config.rank) for band in bands)

    def report(self) -> dict[str, Any]:
        hops, flows = list(self.radio.by_receiver.values()), self._start.flows
        gave_up = NO_START.format(_OVERLOADED[type(self._start)])
        return {
            "powers": [(sent.to, sent.band, sent.power_w) for sent in self.radio.transmissions()],
            "admitted": {name: flow.rate for name, flow in flows.items() if flow.own},
            "flow_routing": {
                name: [
                    (link.receiver, band, fraction * link.split)
                    for key, fraction in flow.fractions.items()
                    for band, link in hops[key].items()
                ]
                for name, flow in flows.items()
            },
            "gave_up": gave_up if self.state is State.STUCK else None,
        }

    def _iterate(self, turn: Turn, constants: NetworkConstants, flows: list[FlowRouting]) -> None:
        me, links, bands = self.config.id, self.radio.links, self.config.bands
        heard_all = len(self._heard) == len(self.config.neighbours)
        if heard_all:
            self._take_reports(flows)
        self.radio.measure(flows, 2 * constants.cost)
        for link in links:
            link.curvature = self.model.traffic_curvature(link.capacity, constants.cost)
        self.objective = sum(flow.overflow_cost for flow in flows) + sum(
            self.model.stated_cost(link.cost, link.traffic) for link in links
        )

        incoming: dict[str, tuple[Sensed, ByBand]] = {}
        residual = math.inf
        if heard_all:
            incoming, prices = self._receive(turn)
            if len(self._flooded) == constants.nodes:
                residual = self._route(constants, flows) + self._power(turn, constants)
            curvature = max((link.curvature for link in links), default=0.0)
            cost = sum(link.cost for link in links) + sum(s.overflow_cost for s in flows)
            self._flooded[me] = (turn.round, prices, curvature, cost, residual)
        outgoing = {
            receiver: (
                pack({band: link.sinr_slope for band, link in hop.items()}, bands),
                tuple(s.traffic * s.fractions.get(key, 0) for s in flows),
            )
            for key, (receiver, hop) in enumerate(self.radio.by_receiver.items())
        }
        marginals: tuple[tuple[Any, ...], ...] = tuple(flow.marginal for flow in flows)
        if constants.pilots:
            opened = (turn.round // (SWEEP_ROUNDS * constants.nodes), 0.0, False)
            marginals = tuple(
                (*s.marginal, opened if s.marginal is ARRIVED else s.sweep) for s in flows
            )
        turn.broadcast(Update(turn.round, incoming, outgoing, marginals, self._flooded))

        entries = self._flooded.values()
        near = sum(entry[4] for entry in entries) <= SETTLED_RESIDUAL * sum(
            entry[3] for entry in entries
        )
        self.state = State.SETTLED if near and math.isfinite(residual) else State.RUNNING

    def _receive(self, turn: Turn) -> tuple[dict[str, tuple[Sensed, ByBand]], ByBand]:
        """What this node tells each of its senders, and its interference price MSG."""
        me, bands = self.config.id, self.config.bands
        floors = sensed(self.config, [turn.readings])
        terms: dict[str, dict[int, float]] = defaultdict(dict)
        for reading in turn.readings:
            slope = on_band(self._heard[reading.sender].outgoing[me][0], reading.band)
            terms[reading.sender][reading.band] = slope / reading.interference_w
        prices = {q: sum(own[q] for own in terms.values() if q in own) for q in range(bands)}
        incoming = {name: (floors[name], pack(terms[name], bands)) for name in terms}
        return incoming, pack({band: price for band, price in prices.items() if price}, bands)

    def _take_reports(self, flows: list[FlowRouting]) -> None:
        me = self.config.id
        inflows = [self._heard[sender].outgoing[me][1] for sender in self.config.in_neighbours]
        for number, flow in enumerate(flows):
            flow.traffic = flow.rate + sum(inflow[number] for inflow in inflows)
        for receiver in self.radio.by_receiver:
            if report := self._heard[receiver].incoming.get(me):
                self.radio.take(receiver, report[0])

    def _route(self, constants: NetworkConstants, flows: list[FlowRouting]) -> float:
        residual, greatest = 0.0, max(entry[2] for entry in self._flooded.values())
        hops = [
            (
                sum(link.split * link.marginal for link in hop.values()),
                sum(link.split**2 * link.curvature for link in hop.values()),
                self._heard[receiver].marginals,
            )
            for receiver, hop in self.radio.by_receiver.items()
        ]
        for number, flow in enumerate(flows):
            if flow.fractions:
                next_hops = [
                    NextHop(slope, own, ahead[number][:4], *ahead[number][4:])
                    for slope, own, ahead in hops
                ]
                flow.evaluate(next_hops, constants.nodes)
                if constants.pilots:
                    flow.follow_sweep(next_hops)
                residual += flow.residual()
                flow.route(next_hops, greatest, constants.cost)
        return math.inf if math.isnan(residual) else residual

    def _power(self, turn: Turn, constants: NetworkConstants) -> float:
        me, radio = self.config.id, self.radio
        if not radio.links:
            return 0.0
        if any(me not in self._heard[receiver].incoming for receiver in radio.by_receiver):
            return math.inf
        indicators = {band: self._indicator(turn, constants, band) for band in radio.by_band}
        return self.adjust_radio(indicators, constants)

    def _indicator(self, turn: Turn, constants: NetworkConstants, band: int) -> float:
        """δγ by (8): the derivative of the network's cost in ln of this node's power on a band."""
        config, transmitter = self.config, self.radio.by_band[band]
        prices = {origin: on_band(entry[1], band) for origin, entry in self._flooded.items()}
        for link in transmitter.links:
            # A link's own term cancels most of δη η in (8). Both come from one message, or a
            # round's difference between them would be magnified by the SINR.
            prices[link.receiver] = sum(
                on_band(report[1], band) * (1 - link.share if sender == config.id else 1.0)
                for sender, report in self._heard[link.receiver].incoming.items()
            )
        if constants.pilots:
            gains = {
                n: turn.pilots.get((band, k), 0.0) / w for n, (k, w) in constants.pilots.items()
            }
            gains.update((link.receiver, link.gain) for link in transmitter.links)
        else:
            gains = {origin: config.gain_to(origin, band) for origin in prices}
        price_sum = -sum(gains[origin] * price for origin, price in prices.items())
        return transmitter.power_w * price_sum + sum(link.sinr_slope for link in transmitter.links)
