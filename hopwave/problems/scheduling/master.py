"""The restricted master problem: the best rates over the paths and columns known so far."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from hopwave.problems.scheduling.demand import Demand, Path
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.region import Column, column_matrix, offers_of, uses_of
from topologies.model.network import Floats

NEGLIGIBLE = 1e-8  # a part of a mixture, or of a flow, that is only the solver's noise
IDLE_STEPS = 4  # a path or column may be dropped once it has been unused for this long
ROOM_PER_LINK = 8  # for columns, and again for paths
STEEPEST_FALL = 0.2  # of a flow's rate in one Newton step, where alpha is at most 1
EFFORT_PER_ENTRY = 8e-7  # per entry of the constraints and interior-point iteration


@dataclass
class RatePlan:
    """Amounts of columns, and rates on paths that those can carry."""

    mixture: dict[Column, float]
    carried: dict[Path, float]
    level: float


class Master:
    """Each `step` is a linear program or, for a utility, one Newton step as a quadratic program.

    Rates are scaled by the last step's, so every `alpha` gives a well-scaled program. The solver
    is an interior-point one, whose central prices keep column generation from zigzagging.
    """

    def __init__(
        self, demand: Demand, limits: Floats, columns: Iterable[Column], effort: Effort
    ) -> None:
        self.demand, self.limits, self._effort = demand, limits, effort
        self.columns = dict.fromkeys(columns, 0)  # the values count the steps since the last use
        self.paths = dict.fromkeys(demand.paths, 0)
        self.prices: Floats = np.zeros(len(demand.links))
        self.multipliers: Floats = np.zeros(len(limits))
        self.stride = 0.0  # how far the last step moved the rates, relatively
        self._lasting = list(self.columns)
        self._scale = self._opening_rates()

    def add(self, columns: Iterable[Column], paths: Iterable[Path]) -> None:
        """Take in these. Idle ones still steady the prices, so they go only when crowded."""
        room = ROOM_PER_LINK * len(self.demand.links)
        self.columns = _thinned(self.columns, room) | dict.fromkeys([*self._lasting, *columns], 0)
        self.paths = _thinned(self.paths, room + len(self._scale)) | dict.fromkeys(paths, 0)

    def step(self) -> RatePlan:
        """Solve once, and set `prices` and `multipliers`."""
        columns, paths = list(self.columns), list(self.paths)
        owners = np.array([flow for flow, _ in paths])
        offers, uses = self._offers(columns), uses_of(columns, len(self.limits))
        loads = self._routing(paths) @ sparse.diags_array(self._scale[owners])
        link_scale = 1 / offers.max(axis=1).toarray().ravel()
        by_link = sparse.diags_array(link_scale)
        curvature, slope, rates_of, least = self._model()
        flows = len(self._scale)
        constraints = sparse.block_array(
            [
                [column_matrix(flows, owners[:, None].tolist()), None, -rates_of],
                [by_link @ loads, -(by_link @ offers), None],
                [None, uses, None],
            ]
        )
        found, duals = self._solve(
            np.concatenate([np.zeros(len(paths) + len(columns)), curvature]),
            np.concatenate([np.zeros(len(paths) + len(columns)), slope]),
            constraints,
            np.concatenate([np.zeros(flows + len(link_scale)), self.limits]),
            np.concatenate([np.zeros(len(paths) + len(columns)), least]),
        )
        self.prices = duals[flows : flows + len(link_scale)] * link_scale
        self.multipliers = duals[flows + len(link_scale) :][: len(self.limits)]
        parts, amounts, relative = np.split(found, [len(paths), len(paths) + len(columns)])
        _age(self.paths, parts > 1e-5 * np.bincount(owners, parts)[owners])
        _age(self.columns, amounts > 1e-6)
        plan = self._fitted(columns, amounts, paths, parts * self._scale[owners])
        if self.demand.metric.name == "utility":
            self.stride = float(np.sqrt(curvature @ (relative - 1) ** 2 / curvature.sum()))
            self._scale = np.maximum(self._scale * relative, 1e-100)
        elif self.demand.metric.name == "max-min" and plan.level > 0:
            self._scale = np.full(flows, plan.level)
        return plan

    def simplified(self, plan: RatePlan) -> RatePlan:
        """As good a plan, with few columns and paths: an interior point uses a little of all."""
        paths, carried = list(plan.carried), np.array(list(plan.carried.values()))
        owners = np.array([flow for flow, _ in paths])
        whole = np.bincount(owners, carried)[owners]
        if self.demand.metric.name == "throughput":
            whole = whole.max()
        carried[carried < NEGLIGIBLE * whole] = 0.0
        columns, loads = list(plan.mixture), self._routing(paths) @ carried
        used = np.flatnonzero(loads)
        covers = sparse.diags_array(1 / loads[used]) @ self._offers(columns)[used]
        least_time = linprog(
            np.append(np.zeros(len(columns)), 1.0),
            sparse.block_array(
                [[-covers, None], [uses_of(columns, len(self.limits)), -self.limits[:, None]]]
            ),
            np.append(-np.ones(len(used)), np.zeros(len(self.limits))),
            options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
        )
        if not least_time.success or not least_time.x[-1] > 0:
            return plan
        simple = self._fitted(columns, least_time.x[:-1], paths, carried)
        simple.mixture = {column: amount for column, amount in simple.mixture.items() if amount}
        return simple if simple.level >= plan.level * (1 - 1e-6) else plan

    def _model(self) -> tuple[Floats, Floats, Any, Floats]:
        """The cost's diagonal Hessian and slope, the rates from its variables, and their floors."""
        metric, flows = self.demand.metric, len(self._scale)
        if metric.name == "max-min":
            return np.zeros(1), -np.ones(1), sparse.csc_array(np.ones((flows, 1))), np.zeros(1)
        if metric.name == "throughput":
            return np.zeros(flows), -np.ones(flows), sparse.eye_array(flows), np.zeros(flows)
        log_stakes = np.log(metric.weights) + (1 - metric.alpha) * np.log(self._scale)
        stakes = flows * np.exp(log_stakes - np.logaddexp.reduce(log_stakes))
        least = np.full(flows, STEEPEST_FALL ** (1 / max(metric.alpha, 1)))
        return metric.alpha * stakes, -(1 + metric.alpha) * stakes, sparse.eye_array(flows), least

    def _solve(
        self, curvature: Floats, slope: Floats, constraints: Any, sides: Floats, least: Floats
    ) -> tuple[Floats, Floats]:
        """The variables and the rows' prices. One row for each flow comes first, as an equation."""
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1  # so that it is repeatable
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
        rows = sparse.vstack([constraints, -sparse.eye_array(len(least))], format="csc")
        flows = len(self._scale)
        solved = clarabel.DefaultSolver(
            sparse.diags_array(curvature, format="csc"),
            slope,
            rows,
            np.concatenate([sides, -least]),
            [clarabel.ZeroConeT(flows), clarabel.NonnegativeConeT(rows.shape[0] - flows)],
            settings,
        ).solve()
        self._effort.spend(EFFORT_PER_ENTRY * rows.nnz * (solved.iterations + 10))
        # However the solver ended, the plan is made to fit and any prices give a true bound.
        return np.fmax(solved.x, least), np.fmax(solved.z, 0.0)

    def _fitted(
        self, columns: list[Column], amounts: Floats, paths: list[Path], carried: Floats
    ) -> RatePlan:
        """Scale away the solver's small violations."""
        amounts = np.maximum(amounts, 0.0)
        amounts /= max((uses_of(columns, len(self.limits)) @ amounts / self.limits).max(), 1e-300)
        routing = self._routing(paths)
        overload = routing @ carried / np.maximum(self._offers(columns) @ amounts, 1e-200)
        worst = np.maximum.reduceat(overload[routing.indices], routing.indptr[:-1])
        carried = carried / np.maximum(worst, 1.0)
        rates = np.bincount([flow for flow, _ in paths], carried, len(self.demand.flows))
        return RatePlan(
            dict(zip(columns, amounts.tolist(), strict=True)),
            dict(zip(paths, carried.tolist(), strict=True)),
            self.demand.metric.level(rates.astype(float)),
        )

    def _opening_rates(self) -> Floats:
        """Rates that fit: equal amounts of the columns, and each link split equally."""
        columns = list(self.columns)
        crowding = (uses_of(columns, len(self.limits)).sum(axis=1) / self.limits).max()
        routing = self._routing(self.demand.paths)
        each = self._offers(columns).sum(axis=1) / crowding / np.maximum(routing.sum(axis=1), 1)
        rates: Floats = np.minimum.reduceat(each[routing.indices], routing.indptr[:-1])
        if self.demand.metric.name == "utility":
            return rates
        common = rates.min() if self.demand.metric.name == "max-min" else rates.max()
        return np.full_like(rates, common)

    def _offers(self, columns: list[Column]) -> Any:
        return offers_of(columns, len(self.demand.links))

    def _routing(self, paths: list[Path]) -> Any:
        return column_matrix(len(self.demand.links), [links for _, links in paths])


def _age(idle_steps: dict[Any, int], in_use: Iterable[bool]) -> None:
    for key, used in zip(idle_steps, in_use, strict=True):
        idle_steps[key] = 0 if used else idle_steps[key] + 1


def _thinned(idle_steps: dict[Any, int], room: int) -> dict[Any, int]:
    """Without the longest idle, as far as they exceed the room."""
    surplus = sorted(idle_steps, key=idle_steps.__getitem__)[room:]
    dropped = {key for key in surplus if idle_steps[key] >= IDLE_STEPS}
    return {key: idle for key, idle in idle_steps.items() if key not in dropped}
