"""Link prices, source rates and water-filling (Soldati's thesis, sections 3.3.1 and 3.3.2).

Prices change once per iteration. An iteration sums each route's prices from both ends, one hop per
step, so that every sender on the route learns the route's price and with it the flow's rate. The
steps are synchronised, so faults slow the iterations but do not change them.
"""

import math
from collections import defaultdict
from itertools import count
from typing import Annotated, Any, NamedTuple

import numpy as np

from node.config import NodeConfig
from node.protocol import State, Turn
from node.protocols.fixed_routes.finder import RouteFinder
from node.protocols.fixed_routes.routed import RoutedProtocol
from node.protocols.flow_control.pricing import SenderPrices
from node.toolkit.messages import Down, Epoch, Note, Step, Up
from node.toolkit.synchroniser import Synchroniser, Waiting

EQUILIBRIUM = 3e-5  # the relative gap between load and capacity that counts as converged
STEADY_ITERATIONS = 3  # in a row within that gap, before a sender is settled

PartialSum = tuple[float, float]
"""Over a stretch of a route: ln of the sum of its prices, and its largest ln(load / capacity)."""


class Prices(NamedTuple):
    """Partial sums of route prices, passed between two neighbours that share a flow."""

    epoch: Epoch
    step: Step
    tallies: Annotated[
        dict[str, PartialSum],
        "by flow, over the sender's side of its route: ln of the sum of the prices, "
        "and the last iteration's largest ln(load / capacity)",
    ]
    noise_w: Annotated[float | None, "the sender's noise, in the first step only"]


class FlowControl(RoutedProtocol):
    """Alpha-fair rates over links that share their sender's power."""

    messages = (*RoutedProtocol.messages, Prices, Up, Down, Note)
    uses_radio = False

    _iteration: "PriceIteration | None" = None

    def forget(self, turn: Turn) -> None:
        self._iteration, self.objective = None, 0.0

    def program(self, sync: Synchroniser) -> Waiting[None]:
        self._iteration = iteration = PriceIteration(self.config, self.routes)
        flows = self.routes.crossings.values()
        sharing = {end for flow in flows for end in (flow.previous, flow.next)}
        peers = [name for name in sync.neighbours if name in sharing]
        sums: dict[str, dict[str, PartialSum]] = {}
        for number in count():
            self.objective = iteration.objective
            self.state = State.SETTLED if iteration.settled else State.RUNNING
            if not peers:
                return
            stamp, noise_w = sync.next_step(), None if number else self.config.noise_w
            for peer in peers:
                sync.send([peer], Prices(*stamp, sums.get(peer, {}), noise_w))
            sums = iteration.step(number, (yield from sync.collect(peers)))

    def report(self) -> dict[str, Any]:
        return {**self.route_report(), **self._iteration.answer} if self._iteration else {}


class PriceIteration:
    """One node's price iterations. Its report is one iteration old, and within capacity."""

    def __init__(self, config: NodeConfig, routes: RouteFinder) -> None:
        self._config, self._flows = config, routes.crossings
        self._alpha: float = config.options["alpha"]
        self._iteration_steps = max(routes.longest - 1, 1)
        self._sent = [flow for flow in self._flows.values() if flow.next is not None]
        self._receivers = list(dict.fromkeys(flow.next for flow in self._sent if flow.next))
        self._link_of = np.array([self._receivers.index(flow.next or "") for flow in self._sent])
        self._log_weights = np.log([flow.weight for flow in self._sent])
        self._pricing: SenderPrices | None = None
        self._own: dict[str | None, PartialSum] = {}  # by receiver
        self._route_sums: dict[str, PartialSum] = {}  # by flow, so far in this iteration
        self._log_rates = np.zeros(0)  # of `_sent`, at the last iteration's prices
        self._steady = 0
        self.answer: dict[str, Any] = {}
        self.settled = not self._sent
        self.objective = 0.0

    def step(self, number: int, heard: dict[str, Prices]) -> dict[str, dict[str, PartialSum]]:
        """Take one step's messages. Returns the partial sums to send next, by neighbour."""
        passed_on: dict[str, dict[str, PartialSum]] = defaultdict(dict)
        for peer, message in heard.items():
            for flow_id, partial in message.tallies.items():
                flow = self._flows[flow_id]
                self._route_sums[flow_id] = _joined(self._route_sums[flow_id], partial)
                onward = flow.next if peer == flow.previous else flow.previous
                if onward is not None and onward != flow.destination:
                    passed_on[onward][flow_id] = _joined(self._own[flow.next], partial)
        if self._sent and number % self._iteration_steps == 0:
            self._reprice(heard)
            return self._start_iteration()
        return passed_on

    def _start_iteration(self) -> dict[str, dict[str, PartialSum]]:
        """A route's partial sums start at its first and last senders, and travel both ways."""
        opening: dict[str, dict[str, PartialSum]] = defaultdict(dict)
        self._route_sums = {flow.flow: self._own[flow.next] for flow in self._sent}
        for flow in self._sent:
            if flow.previous is None and flow.next and flow.next != flow.destination:
                opening[flow.next][flow.flow] = self._own[flow.next]
            elif flow.previous is not None and flow.next == flow.destination:
                opening[flow.previous][flow.flow] = self._own[flow.next]
        return opening

    def _reprice(self, heard: dict[str, Prices]) -> None:
        if self._pricing is None:
            self._pricing = self._first_pricing(heard)
            excess = np.zeros(len(self._receivers))
        else:
            route_prices, worst_excess = np.array(list(self._route_sums.values())).T
            if len(self._log_rates):
                self._publish(self._pricing, self._log_rates - worst_excess)
            self._log_rates = (self._log_weights - route_prices) / self._alpha
            log_loads = self._by_link(self._log_rates)
            log_price_share = (self._pricing.log_prices[self._link_of] - route_prices).max()
            distance = self._pricing.update(log_loads, log_price_share)
            self._steady = self._steady + 1 if distance < EQUILIBRIUM else 0
            self.settled = self._steady >= STEADY_ITERATIONS
            excess = log_loads - self._pricing.log_capacities
        tallies = zip(self._pricing.log_prices.tolist(), excess.tolist(), strict=True)
        self._own = dict(zip(self._receivers, tallies, strict=True))

    def _first_pricing(self, heard: dict[str, Prices]) -> SenderPrices:
        """Initial prices, assuming that the links of a route have equal prices."""
        config = self._config
        gains = np.array([config.gain_to(receiver) for receiver in self._receivers])
        noises = np.array([heard[receiver].noise_w for receiver in self._receivers])
        log_hops = np.log([flow.hops for flow in self._sent])
        log_demands = self._by_link((self._log_weights - log_hops) / self._alpha)
        snrs = np.maximum(gains * config.max_power_w / noises, 1e-200)
        return SenderPrices(snrs, config.bandwidth_mhz, self._alpha, log_demands)

    def _by_link(self, logarithms: Any) -> Any:
        """ln of each link's sum over its flows."""
        sums = np.full(len(self._receivers), -np.inf)
        np.logaddexp.at(sums, self._link_of, logarithms)
        return sums

    def _publish(self, pricing: SenderPrices, log_rates: Any) -> None:
        """Write the report, from rates already divided by the worst overload on their routes."""
        own = np.array([flow.previous is None for flow in self._sent])
        ids = [flow.flow for flow in self._sent if flow.previous is None]
        powers, offers = pricing.powers * self._config.max_power_w, np.exp(pricing.log_capacities)
        self.answer = {
            "rates": dict(zip(ids, np.exp(log_rates[own]).tolist(), strict=True)),
            "powers": dict(zip(self._receivers, powers.tolist(), strict=True)),
            "offers": dict(zip(self._receivers, offers.tolist(), strict=True)),
        }
        weights, power = np.exp(self._log_weights[own]), 1 - self._alpha
        with np.errstate(over="ignore"):
            utilities = np.exp(power * log_rates[own]) / power if power else log_rates[own]
        self.objective = float(weights @ utilities)


def _joined(one: PartialSum, other: PartialSum) -> PartialSum:
    high, low = (one[0], other[0]) if one[0] > other[0] else (other[0], one[0])
    return high + math.log1p(math.exp(low - high)), max(one[1], other[1])
