"""A bound on the least power at any size, by steps on the prices and with no linear program.

The steps are the primal-dual method of Chambolle and Pock, with their diagonal step sizes and with
Lu and Yang's restarted Halpern averaging. They need not be exact, since a Lagrangian bound holds
at any prices. Interference only adds power, so it holds with interference too.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import wrightomega

from hopwave.problems.problem import Entry
from hopwave.problems.rpcd import model
from hopwave.problems.rpcd.graph import TimeGraph
from hopwave.problems.rpcd.rows import DELIVERED, FlowRows
from hopwave.problems.time_limit import out_of_time
from topologies.model.network import Floats

_STEPS_PER_RESTART = 100
_MOST_RESTARTS = 40
_ENOUGH = 2e-4  # the relative distance from the known cost at which the search ends
_ROUNDING = 1e-9  # of the terms' sizes, given away so that rounding cannot make a bound false


def least_power_bound(graph: TimeGraph, routes: Iterable[Entry] = (), known_w: float = 0) -> float:
    """`routes` are a valid plan's, to start from, and `known_w` is its power."""
    if not len(graph.slot):
        return 0.0
    search = _PriceSearch(graph, routes)
    best = 0.0
    for _ in range(_MOST_RESTARTS):
        best = max(best, search.bound())
        if 0 < known_w * (1 - _ENOUGH) <= best or out_of_time():
            return best
        search.advance(_STEPS_PER_RESTART)
    return max(best, search.bound())


class _PriceSearch:
    """Columns and rows are those of `FlowRows`. A load is in units of the largest message."""

    def __init__(self, graph: TimeGraph, routes: Iterable[Entry]) -> None:
        self._graph, self._arcs = graph, len(graph.slot)
        unit_mbit = max(map(model.size_of, graph.network.flows))
        self._nats = unit_mbit / graph.mbit_per_nat  # of a unit of load
        self._most_load = np.log1p(graph.link_limit_w / graph.unit_power_w) / self._nats
        self._rows = rows = FlowRows(graph, np.full(self._arcs, unit_mbit))
        self._by_row, self._by_column = rows.matrix.tocsr(), rows.matrix.T.tocsr()
        sizes = abs(self._by_row)
        self._row_step = 1 / np.maximum(np.asarray(sizes.sum(axis=1)).ravel(), 1e-12)
        self._column_step = 1 / np.maximum(np.asarray(sizes.sum(axis=0)).ravel(), 1e-12)
        self._column_step[DELIVERED] = 0.0
        self._surcharge = np.zeros(len(graph.owner))  # on a watt, where a node's limit binds

        self._amounts = rows.columns_of(graph.amounts(routes))
        self._prices = np.zeros(len(rows.upper))
        self._loads = (self._by_row @ self._amounts)[: self._arcs]
        self._prices[: self._arcs] = self._slopes(self._loads)
        self._prices = self._completed(self._prices)
        distances = self._distances(self._prices)
        for stream, distance, (vertices, places) in zip(
            graph.streams, distances, rows.conservation, strict=True
        ):
            self._prices[places] = -np.minimum(distance[vertices], distance[stream.end])
        ends = [distance[s.end] for s, distance in zip(graph.streams, distances, strict=True)]
        self._scale = float(np.mean(ends))  # of the prices, against that of the amounts

    def advance(self, steps: int) -> None:
        first_amounts, first_prices = amounts, prices = self._amounts, self._prices
        for step in range(steps):
            self._amounts, self._prices = self._step(amounts, prices)
            back = 1 / (step + 2)
            amounts = back * first_amounts + (1 - back) * (2 * self._amounts - amounts)
            prices = back * first_prices + (1 - back) * (2 * self._prices - prices)
        moved = np.linalg.norm((self._amounts - first_amounts) / np.sqrt(self._column_step + 1e-12))
        changed = np.linalg.norm((self._prices - first_prices) / np.sqrt(self._row_step))
        if moved > 0 and changed > 0:
            self._scale *= float(np.clip(changed / moved / self._scale, 0.1, 10)) ** 0.5
        graph = self._graph
        spent = graph.unit_power_w * np.expm1(self._nats * self._loads) / graph.node_limit_w
        use = np.bincount(graph.tail, spent, len(self._surcharge)).clip(0.5, 2)
        self._surcharge = np.maximum((1 + self._surcharge) * use - 1, 0.0)

    def bound(self) -> float:
        graph, rows, prices = self._graph, self._rows, self._completed(self._prices)
        distances = self._distances(prices)
        paths = sum(d[stream.end] for stream, d in zip(graph.streams, distances, strict=True))
        weights, price = self._weights(), prices[: self._arcs]
        loads = (np.log(price / (weights * self._nats)) / self._nats).clip(0, self._most_load)
        profit = price @ loads - weights @ np.expm1(self._nats * loads)
        limits = prices @ rows.upper + self._surcharge @ graph.network.max_power_w[graph.owner]
        bound = float(paths - profit - limits - _ROUNDING * (paths + price @ loads + limits))
        return bound if math.isfinite(bound) else 0.0

    def _weights(self) -> Floats:
        weights: Floats = self._graph.unit_power_w * (1 + self._surcharge[self._graph.tail])
        return weights

    def _slopes(self, loads: Floats) -> Floats:
        """What a further unit of load costs on each link arc."""
        slopes: Floats = self._weights() * self._nats * np.exp(self._nats * loads)
        return slopes

    def _step(self, amounts: Floats, prices: Floats) -> tuple[Floats, Floats]:
        rows, arcs, nats = self._rows, self._arcs, self._nats
        moved = (amounts - self._column_step / self._scale * (self._by_column @ prices)).clip(0, 1)
        step = self._row_step * self._scale
        raised = prices + step * (self._by_row @ (2 * moved - amounts) - rows.upper)
        # A link arc carries the load y at which its power's slope is the price less step * y.
        asked = raised[:arcs] / step[:arcs]
        exponent = np.log(self._weights() * nats**2 / step[:arcs]) + nats * asked
        self._loads = (asked - wrightomega(exponent) / nats).clip(0, self._most_load)
        raised[:arcs] -= step[:arcs] * self._loads
        return moved, np.where(rows.equal, raised, np.maximum(raised, 0.0))

    def _completed(self, prices: Floats) -> Floats:
        """Prices for the bound, which keeps conservation exactly and so leaves its prices out.

        No link arc is cheaper than its first bit, and a coded message's destinations share exactly
        its price.
        """
        rows, arcs = self._rows, self._arcs
        prices = np.where(rows.equal, 0.0, prices)
        prices[:arcs] = np.maximum(prices[:arcs], self._weights() * self._nats)
        coding, largest = rows.coding
        parts, prices[coding] = prices[coding], 0.0
        whole = (self._by_column @ prices)[largest]
        lacking = np.maximum(whole - np.bincount(largest, parts)[largest], 0.0)
        parts += lacking / np.bincount(largest)[largest]
        prices[coding] = whole * parts / np.bincount(largest, parts)[largest]
        return prices

    def _distances(self, prices: Floats) -> list[Floats]:
        """For each stream, the least price of a way from its start to each vertex."""
        rows, cost = self._rows, self._by_column @ prices
        columns = zip(self._graph.streams, rows.link_columns, rows.hold_columns, strict=True)
        return [self._graph.distances(s, cost[links], cost[holds]) for s, links, holds in columns]
