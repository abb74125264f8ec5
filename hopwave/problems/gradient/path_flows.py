"""Flows on the few paths that matter, which a search for prices balances step by step.

This is the exponential method of multipliers (Tseng and Bertsekas), with paths generated as they
become cheapest. Nothing here needs to be exact: a Lagrangian bound holds at any prices.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, minimize

from topologies.model.network import Floats
from topologies.model.power_feasibility import Indices

Path = tuple[int, ...]
"""Its arcs, in order."""

Cost = Callable[[Floats], tuple[float, Floats]]
"""From the amounts on some arcs to a convex cost and its slopes."""

_NEGLIGIBLE = 1e-5  # of a flow
_MOST_PATHS = 200  # that a flow is split into at the start
_BALANCING_STEPS = 40
_STEEPEST = 3.0


def gentle_exp(exponent: Floats) -> tuple[Floats, Floats]:
    """exp and its slope; continued as a parabola, so that a long trial step cannot overflow."""
    base = np.exp(np.minimum(exponent, _STEEPEST))
    beyond = np.maximum(exponent - _STEEPEST, 0.0)
    return base * (1 + beyond + beyond**2 / 2), base * (1 + beyond)


def decompose(
    tail: Indices, head: Indices, amounts: dict[int, float], start: int, end: int
) -> Iterator[tuple[Path, float]]:
    """Paths and their amounts that add up to most of one flow's amounts on arcs."""
    left, leaving = dict(amounts), defaultdict(list)
    for arc in left:
        leaving[int(tail[arc])].append(arc)
    least = _NEGLIGIBLE * max(left.values(), default=0.0)
    for _ in range(_MOST_PATHS):
        path: list[int] = []
        at, reached_after = start, {start: 0}
        while at != end and leaving[at]:
            path.append(max(leaving[at], key=left.__getitem__))
            at = int(head[path[-1]])
            if at in reached_after:  # a loop, which is taken out
                path = path[reached_after[at] :]
                break
            reached_after[at] = len(path)
        if not path:
            return
        amount = min(left[arc] for arc in path)
        for arc in path:
            left[arc] -= amount
            if left[arc] <= least:
                leaving[int(tail[arc])].remove(arc)
        if at == end:
            yield tuple(path), amount


class PathFlows:
    """An amount on each known path of each flow. Every flow needs a path before `balance`."""

    def __init__(self, flows: int, arcs: int) -> None:
        self._flows, self._arcs = flows, arcs
        self.amounts: dict[tuple[int, Path], float] = {}

    def add(self, flow: int, paths: Iterable[tuple[Path, float]]) -> None:
        for path, amount in paths:
            self.amounts[flow, path] = self.amounts.get((flow, path), 0.0) + amount

    def add_cheapest(self, paths: list[Path], rates: Floats) -> None:
        """Offer each flow a further path. It carries the rate of a flow that has nothing yet."""
        for flow, (path, sent) in enumerate(zip(paths, self.rates(), strict=True)):
            self.add(flow, [(path, 0.0 if sent else float(rates[flow]))])

    def rates(self) -> Floats:
        owners = np.array([flow for flow, _ in self.amounts], dtype=np.intp)
        return np.bincount(owners, list(self.amounts.values()), self._flows).astype(float)

    def carried(self, rates: Floats) -> sparse.csr_array:
        """[flow, arc]: the amounts, scaled to these rates."""
        owners, amounts, crossing = self._arrays()
        scaled = amounts * (rates / self.rates())[owners]
        ownership = (scaled, (owners, np.arange(len(owners))))
        return sparse.csr_array(ownership, shape=(self._flows, len(owners))) @ crossing

    def mean_prices(self, price: Floats) -> Floats:
        """[flow]: what a unit of it pays on its present paths."""
        paid: Floats = self.carried(np.ones(self._flows)) @ price
        return paid

    def used_arcs(self) -> Indices:
        """Those on some path, rising."""
        return np.unique(self._arrays()[2].indices).astype(np.intp)

    def balance(
        self, cost: Cost, curvature: Floats, worth: Floats, rates: Floats, give: Floats
    ) -> None:
        """Lower `cost`, of the amounts on `used_arcs`, less what the flows are worth.

        A further unit of a flow is worth `worth` at its rate in `rates`, and e times as much at
        `give` below that. `curvature` is a guess at the cost's, for each of those arcs.
        """
        owners, amounts, crossing = self._arrays()
        crossing = crossing[:, self.used_arcs()]
        loading = crossing.T.tocsr()
        size = float(worth @ rates)
        unit = np.sqrt(size / (crossing @ curvature + (worth / give)[owners]))

        def total(scaled: Floats) -> tuple[float, Floats]:
            value, slope = cost(loading @ (scaled * unit))
            lacking = rates - np.bincount(owners, scaled * unit, self._flows)
            loss, urgency = gentle_exp(lacking / give)
            gradient = crossing @ slope - (worth * urgency)[owners]
            return float(value + (worth * give) @ loss) / size, gradient * unit / size

        options = {"maxiter": _BALANCING_STEPS, "ftol": 1e-13, "gtol": 1e-9}
        found = minimize(
            total, amounts / unit, jac=True, method="L-BFGS-B", bounds=Bounds(0), options=options
        )
        balanced = found.x * unit
        # A flow that was priced out keeps its paths, so that it can come back.
        emptied = ~(np.bincount(owners, balanced, self._flows) > 1e-3 * rates)
        balanced = np.where(emptied[owners], amounts * (rates / self.rates())[owners], balanced)
        self.amounts = {
            key: amount
            for key, amount in zip(self.amounts, balanced.tolist(), strict=True)
            if amount > 0
        }

    def _arrays(self) -> tuple[Indices, Floats, sparse.csr_array]:
        """Each path's flow and amount, and [path, arc]: whether it crosses it."""
        owners = np.array([flow for flow, _ in self.amounts], dtype=np.intp)
        arcs = np.fromiter(chain.from_iterable(path for _, path in self.amounts), np.intp)
        starts = np.cumsum([0, *(len(path) for _, path in self.amounts)])
        crossing = sparse.csr_array((np.ones(len(arcs)), arcs, starts), (len(owners), self._arcs))
        return owners, np.array(list(self.amounts.values())), crossing
