"""The thesis's Algorithm 1 (section 4.1.1) with global knowledge, and its central variants.

cross             adds the best group at the equilibrium prices, to a frame of equal slots
mean-value-cross  the same, at the mean of all prices so far
rolling           the same as `cross`, in a frame of `horizon` slots (section 4.4)
two-step          the best group within the heaviest matching (section 4.2)
greedy-two-step   the best group within the greedy matching
"""

import math
from collections import Counter
from collections.abc import Iterator

import networkx as nx
import numpy as np

from hopwave.problems.scheduling.demand import path_prices
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.generation import BoundedPlan, optimise
from hopwave.problems.scheduling.master import Master, RatePlan
from hopwave.problems.scheduling.region import Column, FixedColumns, offers_of
from hopwave.problems.scheduling.reuse import SpatialReuse
from hopwave.problems.stdma.description import StdmaOptions
from topologies.errors import InputError
from topologies.model.network import Floats

NEGOTIATIONS_PER_LINK = 9  # the thesis stops at 360 slots for 36 links
SETTLED_STRIDE = 0.02  # Newton's method leaves about the square of its last stride
MOST_STEPS = 30


def equilibrium(master: Master, columns: list[Column]) -> RatePlan:
    """The best rates over these columns alone. It leaves their prices in `master`."""
    for _ in range(MOST_STEPS):
        master.columns = dict.fromkeys(columns, 0)
        plan = master.step()
        master.add([], master.demand.cheapest_paths(master.prices))
        if master.stride < SETTLED_STRIDE:
            break
    return plan


class CrossDecomposition:
    def __init__(self, reuse: SpatialReuse, effort: Effort, method: str) -> None:
        self._reuse, self._demand, self._effort, self._method = reuse, reuse.demand, effort, method
        self._links = len(reuse.demand.links)
        self._slots = reuse.opening()  # the oldest first
        self._best_mbps = self._offered(self._slots)
        self._ceiling = math.inf
        options = StdmaOptions.of(reuse.demand.network)
        self._horizon = options.horizon if method == "rolling" else None
        if method == "rolling" and (self._horizon or 0) < self._links:
            raise InputError(
                "protocol.horizon: the method rolling needs a frame with a slot for each link in "
                f"use, so set it to {self._links} or more"
            )
        usual = max(NEGOTIATIONS_PER_LINK * self._links, 2 * (self._horizon or 0))
        self._negotiations = options.negotiations or usual

    def run(self) -> BoundedPlan:
        for _ in self.levels():
            pass
        plan = optimise(self._demand, FixedColumns([self._mean_slot()]), Effort(math.inf)).plan
        copies = Counter(self._slots)
        plan.mixture = {group: count / len(self._slots) for group, count in copies.items()}
        return BoundedPlan(plan, self._ceiling)

    def levels(self) -> Iterator[float]:
        """Negotiate every slot. Before each, it yields the level of the frame's best rates."""
        demand, reuse = self._demand, self._reuse
        master = Master(demand, reuse.limits, [self._mean_slot()], self._effort)
        prices = np.zeros(self._links)
        for _ in range(self._negotiations):
            if self._effort.spent:
                return
            yield equilibrium(master, [self._mean_slot()]).level
            prices = prices + master.prices if self._method == "mean-value-cross" else master.prices
            offer = reuse.offer(prices, master.multipliers)
            route_prices = path_prices(prices, demand.cheapest_paths(prices))
            self._ceiling = min(self._ceiling, demand.metric.ceiling(route_prices, offer.proven))
            if self._method.endswith("two-step"):
                candidates = np.isin(np.arange(self._links), self._matching(prices))
                offer = reuse.offer(np.where(candidates, prices, -prices.max()), master.multipliers)
            self._slots += offer.columns[:1]
            if self._horizon and len(self._slots) > self._horizon:
                self._drop_oldest()

    def _matching(self, prices: Floats) -> list[int]:
        """Step 1: links that share no node, chosen by price times rate."""
        worths, graph = prices * self._best_mbps, nx.Graph()
        greedy: list[int] = []
        busy: set[int] = set()
        for link in np.argsort(-worths, kind="stable").tolist():
            ends = int(self._demand.senders[link]), int(self._demand.receivers[link])
            if not graph.has_edge(*ends):  # of a pair's two directions, the dearer
                graph.add_edge(*ends, weight=worths[link], link=link)
            if busy.isdisjoint(ends):
                greedy.append(link)
                busy.update(ends)
        if self._method == "greedy-two-step":
            return greedy
        return [graph.edges[ends]["link"] for ends in nx.max_weight_matching(graph)]

    def _drop_oldest(self) -> None:
        """A link's last slot stays. With more slots than links, some slot is nobody's last."""
        held = Counter(link for slot in self._slots for link in slot.links)
        spare = (slot for slot in self._slots if all(held[link] > 1 for link in slot.links))
        self._slots.remove(next(spare))

    def _offered(self, slots: list[Column]) -> Floats:
        copies = Counter(slots)
        return np.asarray(offers_of(list(copies), self._links) @ np.array(list(copies.values())))

    def _mean_slot(self) -> Column:
        rates = self._offered(self._slots) / len(self._slots)
        return Column(tuple(range(self._links)), tuple(rates.tolist()))
