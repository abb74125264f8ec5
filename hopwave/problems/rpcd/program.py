"""The convex problem without interference, as a linear program that refines itself.

This is Wolfe's grid linearisation. A link arc's power is convex in its load, so a mix of a few
loads ("levels") overstates it: every solution of the linear program is a valid plan. The program's
prices then name each arc's best new level in closed form, and give a Lagrangian bound on the true
problem. Unlike an exponential cone, this loses nothing to cancellation at a low SINR.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from hopwave.problems.rpcd.graph import NEGLIGIBLE, Amounts, TimeGraph
from hopwave.problems.rpcd.model import Ints
from hopwave.problems.rpcd.rows import DELIVERED, FlowRows
from hopwave.problems.time_limit import out_of_time, seconds_left
from topologies.model.network import Floats

FIRST_LEVELS = (1 / 256, 1 / 16, 1 / 4, 1 / 2, 1.0)  # of an arc's largest load
FIRST_SHARES = (1 / 16, 1 / 6, 1 / 3)  # of a power limit that can bind
LEAST_LEVEL = 1e-7
MOST_REFINEMENTS = 80
COST_SCALE = 1e3  # the size at which the objective is kept, well above the solver's tolerances
LARGEST_COST = 1e9
FEASIBILITY = 1e-9


class RelaxedPlan(NamedTuple):
    """Amounts that keep every rule but those of interference."""

    amounts: Amounts
    loads: Floats
    cost: float  # at the weights that it was solved for
    bound: float  # no plan costs less


class Reach(NamedTuple):
    """The largest fraction of every message that can be delivered lies between these."""

    found: float
    bound: float


class Program:
    """Minimises the sum over link arcs of weight * (exp(load / B) - 1), from a warm start."""

    def __init__(self, graph: TimeGraph, capacity: Floats | None = None) -> None:
        """`capacity` is each link arc's most Mbit; unset, what its limit gives against noise."""
        self.graph = graph
        self.work = 0  # a count of effort that is the same on every machine
        arcs = len(graph.slot)
        everything = graph.loads([np.ones(len(stream.links)) for stream in graph.streams])
        if capacity is None:
            capacity = graph.mbit_per_nat * np.log1p(graph.link_limit_w / graph.unit_power_w)
        most_mbit = np.minimum(everything, capacity)
        self._most_nats = most_mbit / graph.mbit_per_nat
        self._rows = rows = FlowRows(graph, most_mbit)

        # After the flows' rows: one per arc for its mix, and one per power limit that can bind.
        can_bind = np.bincount(graph.tail, graph.quiet_powers(most_mbit) / graph.node_limit_w) > 1
        self._limited = can_bind[graph.tail]
        self._mix_row = len(rows.upper) + np.arange(arcs)
        self._limit_rows = len(rows.upper) + arcs + np.arange(can_bind.sum())
        self._limit_row = len(rows.upper) + arcs + np.cumsum(can_bind)[graph.tail] - 1
        upper = np.concatenate([rows.upper, np.ones(arcs + len(self._limit_rows))])
        lower = np.full(len(upper), -np.inf)
        lower[np.flatnonzero(rows.equal)] = 0.0

        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("primal_feasibility_tolerance", FEASIBILITY)
        highs.setOptionValue("small_matrix_value", 1e-12)
        highs.addRows(len(upper), lower, upper, 0, np.zeros(len(upper)), [], [])
        self._add_columns(rows.matrix, np.ones(rows.matrix.shape[1]))
        self._arc: Ints = np.empty(0, np.int64)
        self._level: Floats = np.empty(0)
        for level in FIRST_LEVELS:
            self._add_levels(np.arange(arcs), np.full(arcs, level))
        for share in FIRST_SHARES:
            levels = np.log1p(share * graph.node_limit_w / graph.unit_power_w) / self._most_nats
            useful = np.flatnonzero(self._limited & (levels > 1 / 2) & (levels < 1))
            self._add_levels(useful, levels[useful])
        self._cost_unit: float | None = None

    def minimise(
        self, weights: Floats, gap: float, steps: int = MOST_REFINEMENTS
    ) -> RelaxedPlan | None:
        """The best plan within a relative gap or so many steps; None if the levels hold none."""
        self._highs.changeColBounds(DELIVERED, 1.0, 1.0)
        best, bound = None, 0.0
        for _ in range(steps):
            costs = weights[self._arc] * self._sinr(self._arc, self._level) / self._level
            unit = self._cost_unit or float(np.quantile(costs, 0.1)) / COST_SCALE
            if not self._run(0.0, np.minimum(costs / unit, LARGEST_COST)):
                infeasible = self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
                if infeasible or out_of_time():
                    break
                self._cost_unit = unit * COST_SCALE  # the costs in use were too large to handle
                continue
            solution = self._highs.getSolution()
            values = np.array(solution.col_value)
            values[values < NEGLIGIBLE] = 0.0
            amounts = [values[columns] for columns in self._rows.link_columns]
            loads = self.graph.loads(amounts)
            cost = float(weights @ np.expm1(loads / self.graph.mbit_per_nat))
            if best is None or cost < best.cost:
                best = RelaxedPlan(amounts, loads, cost, 0.0)
            allowed = gap * cost / unit
            value, added = self._price(solution, weights / unit, None, allowed)
            bound = max(bound, value * unit)
            well_scaled = 0.1 < cost / unit / COST_SCALE < 10
            self._cost_unit = unit if well_scaled else cost / COST_SCALE
            if best.cost - bound <= gap * best.cost or (well_scaled and not added):
                break
        return best and best._replace(bound=min(bound, best.cost))

    def reach(self, gap: float) -> Reach:
        """How much can be delivered, to a relative gap, and finely enough to tell if it is all."""
        self._highs.changeColBounds(DELIVERED, 0.0, 1.0)
        found, bound, reward = 0.0, 1.0, COST_SCALE
        for _ in range(MOST_REFINEMENTS):
            if not self._run(-reward, np.zeros(len(self._arc))):
                break
            solution = self._highs.getSolution()
            found = max(found, solution.col_value[DELIVERED])
            if found >= 1 - FEASIBILITY:
                return Reach(1.0, 1.0)
            # Close to 1, only a small enough gap tells which side the truth is on.
            allowed = min(gap * found, (1 - found) / 2)
            value, added = self._price(
                solution, np.zeros(len(self._most_nats)), reward, allowed * reward
            )
            bound = min(bound, -value / reward)
            if not added or bound - found <= allowed:
                break
        return Reach(found, max(found, bound))

    def _sinr(self, arcs: Any, levels: Floats) -> Floats:
        sinr: Floats = np.expm1(levels * self._most_nats[arcs])
        return sinr

    def _add_columns(self, matrix: Any, upper: Floats) -> None:
        zeros = np.zeros(len(upper))
        self._highs.addCols(
            len(upper), zeros, zeros, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )

    def _add_levels(self, arcs: Ints, levels: Floats) -> None:
        """A level's column is the load that it carries, so its part of the mix is load / level."""
        graph, columns, limited = self.graph, np.arange(len(arcs)), self._limited[arcs]
        power = graph.unit_power_w[arcs] * self._sinr(arcs, levels) / graph.node_limit_w[arcs]
        values = np.concatenate([-np.ones(len(arcs)), 1 / levels, (power / levels)[limited]])
        rows = np.concatenate([arcs, self._mix_row[arcs], self._limit_row[arcs][limited]])
        matrix = sparse.csc_matrix(
            (values, (rows, np.concatenate([columns, columns, columns[limited]]))),
            shape=(self._highs.getNumRow(), len(arcs)),
        )
        self._add_columns(matrix, levels)
        self._arc = np.concatenate([self._arc, arcs])
        self._level = np.concatenate([self._level, levels])

    def _run(self, delivery_cost: float, level_costs: Floats) -> bool:
        highs = self._highs
        columns = self._rows.matrix.shape[1] + np.arange(len(level_costs))
        highs.changeColsCost(len(columns), columns, level_costs)
        highs.changeColCost(DELIVERED, delivery_cost)
        answers = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible
        for _ in range(2):
            if out_of_time():
                return False
            highs.setOptionValue("time_limit", highs.getRunTime() + seconds_left())
            highs.run()
            self.work += highs.getNumCol() + highs.getNumRow() * (
                highs.getInfo().simplex_iteration_count // 50
            )
            if highs.getModelStatus() in answers:
                break
            highs.clearSolver()  # the old basis was ill-conditioned for these costs
        return bool(highs.getModelStatus() == answers[0])

    def _price(
        self, solution: Any, weights: Floats, reward: float | None, allowed: float
    ) -> tuple[float, bool]:
        """The Lagrangian bound at the program's prices, and whether they called for new levels.

        The bound holds at any prices of the right sign, so it does not rest on the solver's
        accuracy. `reward` is for delivery where that may be partial. Levels are added until what
        the others could gain is less than `allowed`.
        """
        graph, rows = self.graph, self._rows
        duals = -np.array(solution.row_dual)
        prices = np.maximum(duals, 0.0)
        flow_prices = np.where(rows.equal, duals[: len(rows.upper)], prices[: len(rows.upper)])
        reduced = rows.matrix.T @ flow_prices
        bound = reduced[DELIVERED] if reward is None else min(0.0, reduced[DELIVERED] - reward)
        bound += np.minimum(reduced[DELIVERED + 1 :], 0.0).sum() - flow_prices @ rows.upper
        bound -= prices[self._limit_rows].sum()

        power_price = np.where(self._limited, prices[self._limit_row], 0.0) / graph.node_limit_w
        weights = weights + power_price * graph.unit_power_w
        load_price = prices[: len(weights)]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            nats = np.log(load_price / (weights * self._most_nats))
        levels = np.clip(np.nan_to_num(nats, nan=0.0), 0.0, self._most_nats) / self._most_nats
        profit = load_price * levels - weights * self._sinr(slice(None), levels)

        present = np.zeros(len(weights))
        arc, level = self._arc, self._level
        np.maximum.at(present, arc, load_price[arc] * level - weights[arc] * self._sinr(arc, level))
        gain = np.where(levels > 0, profit - present, 0.0)
        order = np.argsort(gain)
        wanted = np.sort(order[np.cumsum(gain[order]) > allowed / 4])
        if len(wanted):
            self._add_levels(wanted, np.maximum(levels[wanted], LEAST_LEVEL))
        return float(bound - profit.sum()), len(wanted) > 0
