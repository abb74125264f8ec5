"""One node's price iterations: sums along the routes, the sources' rates, and its report."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from node.config import NodeConfig
from node.protocols.fixed_routes.finder import RouteFinder
from node.protocols.flow_control.headroom import Headroom
from node.protocols.flow_control.messages import PartialSum, Tallies
from node.protocols.flow_control.pricing import Floats, Pricing, SenderPrices

STEADY_ITERATIONS = 3  # in a row at equilibrium, before a sender is settled
SETTLED_HEADROOM = 1e-3  # in ln(capacity)


class PriceIteration:
    """One node's price iterations. Its report is one iteration old, and within capacity."""

    def __init__(
        self, config: NodeConfig, routes: RouteFinder, earlier: "PriceIteration | None"
    ) -> None:
        """`earlier` is the last epoch's, whose prices serve on if the node's flows are the same."""
        self.config, self._flows = config, routes.crossings
        self._alpha: float = config.options["alpha"]
        self.iteration_steps = max(routes.longest - 1, 1)
        self._sent = [flow for flow in self._flows.values() if flow.next is not None]
        self._receivers = list(dict.fromkeys(flow.next for flow in self._sent if flow.next))
        self._link_of = np.array([self._receivers.index(flow.next or "") for flow in self._sent])
        self._log_weights = np.log([flow.weight for flow in self._sent])
        self.pricing: Pricing | None = None
        self.snrs = np.zeros(0)  # of its links at full power, as `pricing` has them
        self._own: dict[str | None, PartialSum] = {}  # by receiver
        self._route_sums: dict[str, PartialSum] = {}  # by flow, so far in this iteration
        self._log_rates = np.zeros(0)  # of `_sent`, at the last iteration's prices
        self._steady = 0
        self._earlier_pricing = earlier.pricing if earlier and earlier._sent == self._sent else None
        self._headroom = Headroom() if config.gains_drift or config.noisy_readings else None
        self.answer: dict[str, Any] = {}
        self.settled = not self._sent
        self.objective = 0.0

    @property
    def has_answer(self) -> bool:
        return bool(self.answer) or not self._sent

    def step(
        self, number: int, heard: Mapping[str, Tallies], snrs: Mapping[str, float]
    ) -> dict[str, dict[str, PartialSum]]:
        """Take one step's sums and the links' SNRs. Returns the sums to send next, by neighbour."""
        passed_on: dict[str, dict[str, PartialSum]] = defaultdict(dict)
        for peer, tallies in heard.items():
            for flow_id, partial in tallies.items():
                flow = self._flows[flow_id]
                self._route_sums[flow_id] = _joined(self._route_sums[flow_id], partial)
                onward = flow.next if peer == flow.previous else flow.previous
                if onward is not None and onward != flow.destination:
                    passed_on[onward][flow_id] = _joined(self._own[flow.next], partial)
        if self._sent and number % self.iteration_steps == 0:
            self._reprice(np.array([max(snrs[to], 1e-200) for to in self._receivers]))
            return self._start_iteration()
        return passed_on

    def first_pricing(self, snrs: Floats) -> Pricing:
        return self._earlier_pricing or self.guess(snrs)

    def guess(self, snrs: Floats) -> SenderPrices:
        """Initial prices, assuming that the links of a route have equal prices."""
        log_hops = np.log([flow.hops for flow in self._sent])
        log_demands = self._by_link((self._log_weights - log_hops) / self._alpha)
        return SenderPrices(snrs, self.config.bandwidth_mhz, self._alpha, log_demands)

    def tallies(self, log_prices: Floats, excess: Floats) -> Iterator[PartialSum]:
        """What each link adds to its routes' sums."""
        return zip(log_prices.tolist(), excess.tolist(), strict=True)

    def source_rates(self, route_sums: Floats) -> Floats:
        """ln of each flow's rate, by (3.10)."""
        return np.asarray((self._log_weights - route_sums[0]) / self._alpha)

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

    def _reprice(self, snrs: Floats) -> None:
        self.snrs, pricing = snrs, self.pricing
        if pricing is None:
            self.pricing = pricing = self.first_pricing(snrs)
            excess = np.zeros(len(self._receivers))
        else:
            route_sums = np.array(list(self._route_sums.values())).T
            if len(self._log_rates):
                within = self._log_rates - route_sums[1]
                self._publish(
                    pricing, self._headroom.held_back(within) if self._headroom else within
                )
            self._log_rates = self.source_rates(route_sums)
            log_loads = self._by_link(self._log_rates)
            log_price_share = (pricing.log_prices[self._link_of] - route_sums[0]).max()
            pricing.set_snrs(snrs)
            distance = pricing.update(log_loads, log_price_share)
            self._steady = self._steady + 1 if distance < pricing.equilibrium else 0
            self.settled = self._steady >= STEADY_ITERATIONS
            excess = log_loads - pricing.log_capacities
            if self._headroom:
                spare = self._headroom.for_links(pricing.log_capacities)
                excess = excess + spare
                self.settled &= bool(np.max(spare) < SETTLED_HEADROOM)
        tallies = self.tallies(pricing.log_prices, excess)
        self._own = dict(zip(self._receivers, tallies, strict=True))

    def _by_link(self, logarithms: Any) -> Any:
        """ln of each link's sum over its flows."""
        sums = np.full(len(self._receivers), -np.inf)
        np.logaddexp.at(sums, self._link_of, logarithms)
        return sums

    def _publish(self, pricing: Pricing, log_rates: Any) -> None:
        """Write the report, from rates already divided by the worst overload on their routes."""
        own = np.array([flow.previous is None for flow in self._sent])
        ids = [flow.flow for flow in self._sent if flow.previous is None]
        powers, offers = pricing.powers * self.config.max_power_w, np.exp(pricing.log_capacities)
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
    return high + math.log1p(math.exp(low - high)), *map(max, one[1:], other[1:])
