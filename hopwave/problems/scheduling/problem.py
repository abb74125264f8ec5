"""What the scheduling problems have in common: their objectives, checks and effort."""

import math
from abc import abstractmethod
from importlib import import_module
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from threadpoolctl import threadpool_limits

from hopwave.problems.problem import Allocation, Problem, Solution
from hopwave.problems.scheduling.audit import OnAir, audit
from hopwave.problems.scheduling.demand import Demand
from hopwave.problems.scheduling.description import SolverOptions
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.metric import Metric
from hopwave.problems.scheduling.radio_bound import radio_ceiling
from topologies.errors import InputError
from topologies.model.diagnostics import listing
from topologies.model.network import Link, Network

if TYPE_CHECKING:
    from hopwave.problems.scheduling.generation import Solver

SOLVED = 1e-4  # the most relative distance from the bound at which a plan is called the optimum
SOLVE_EFFORT = 300.0
REFERENCE_EFFORT = 45.0


class SchedulingProblem(Problem):
    """Rates for flows, over links whose capacities come from slots."""

    maximise = True
    objective_label = "utility"
    default_metric: ClassVar[str] = "utility"
    solver_module: ClassVar[str]
    """Its `solve` is a `Solver`. It is imported late, since an audit needs no solver library."""

    most_reference_links: ClassVar[float] = math.inf
    """With more links in use than this, a run's optimum is not even tried."""

    @abstractmethod
    def check_slot(self, network: Network, on_air: list[OnAir]) -> None:
        """Raise AuditError unless one slot's transmissions can offer the rates that they state."""

    def alpha(self, network: Network) -> float:
        """The fairness of the `utility` metric; 1 is proportional."""
        return 1.0

    def metric(self, network: Network) -> Metric:
        weights = np.array([flow.weight for flow in network.flows])
        return Metric(
            SolverOptions.of(network).metric or self.default_metric, self.alpha(network), weights
        )

    def objective_name(self, network: Network) -> str:
        metric = self.metric(network)
        if metric.name != "utility":
            return "smallest rate, Mbit/s" if metric.name == "max-min" else "sum of rates, Mbit/s"
        if metric.logarithmic:
            return "utility, sum of weight x ln(Mbit/s)"
        return f"alpha-fair utility, alpha {metric.alpha:g}"

    def gap_of(self, network: Network) -> str | None:
        return "the weighted geometric-mean rate" if self.metric(network).logarithmic else None

    def check(self, network: Network, *, running: bool) -> None:
        name, options = network.options.name, SolverOptions.of(network)
        if running and options.routing == "free":
            raise InputError(
                f"protocol.routing: the nodes of {name} keep to fixed routes; "
                "only `hopwave solve` takes `routing: free`"
            )
        if running and options.routing == "airtime" and network.scenario.scene.moving:
            raise InputError(
                f"protocol.routing: the nodes of {name} find routes of least airtime from gains "
                "that they are told, and under mobility they are told none; use `routing: fixed`"
            )
        if running and options.metric is not None:
            raise InputError(
                f"protocol.metric: the nodes of {name} maximise its own objective; "
                "only `hopwave solve` takes `metric`"
            )

    def obstacle(self, network: Network) -> str | None:
        metric = self.metric(network)
        if not metric.needs_every_flow:
            return None
        working = self._working_links(network)
        for flow in Demand(network, working, metric).blocked:
            link = next(link for link in pairwise(network.path(flow)) if link not in working)
            routing = SolverOptions.of(network).routing
            chooses = routing == "free" or (routing == "airtime" and flow.path is None)
            needs = "has no way around" if chooses else "needs"
            return (
                f"flow {flow.id} {needs} the link {link[0]} -> {link[1]}, "
                f"which {self._defect(network, link)}"
            )
        return None

    def blocked_flows(self, network: Network) -> list[str]:
        demand = self._demand(network)
        return [flow.id for flow in demand.blocked]

    def audit(self, network: Network, allocation: Allocation) -> float:
        return audit(network, allocation, self.metric(network), self.check_slot)

    def solve(self, network: Network, method: str | None = None) -> Solution:
        return self._solve(network, method, SOLVE_EFFORT)

    def reference(self, network: Network, found: Allocation) -> Solution | None:
        used = {link for flow in network.flows for link in pairwise(network.path(flow))}
        if len(used) > self.most_reference_links:
            return None
        return self._solve(network, None, REFERENCE_EFFORT)

    def optimum_of(self, network: Network, found: Allocation | None) -> str | None:
        return listing(self._held_fixed(network)) or None

    def gap(self, network: Network, objective: float, optimum: float) -> float:
        metric = self.metric(network)
        if metric.logarithmic and network.flows:
            return -math.expm1((objective - optimum) / metric.weights.sum())
        return super().gap(network, objective, optimum)

    def proven_gap(self, network: Network, objective: float, bound: float) -> float | None:
        if self.metric(network).logarithmic:
            return max(0.0, self.gap(network, objective, bound))
        return super().proven_gap(network, objective, bound)

    def _solve(self, network: Network, method: str | None, effort: float) -> Solution:
        if reason := self.obstacle(network):
            return Solution("infeasible", reason=reason)
        demand = self._demand(network)
        if not demand.flows:
            return Solution("converged", demand.allocation({}, []), 0.0, exact=method is None)
        solver: Solver = import_module(self.solver_module).solve
        with threadpool_limits(1):  # the matrices are small, and threads would only spin
            outcome, slots = solver(demand, method, Effort(effort))
        allocation = demand.allocation(outcome.plan.carried, slots)
        if demand.blocked and demand.metric.name == "max-min":
            return Solution("converged", allocation, 0.0, exact=method is None)
        if method is None and outcome.shortfall > SOLVED and network.radio.rate_table:
            outcome.ceiling = min(outcome.ceiling, radio_ceiling(demand))
        ceiling = max(outcome.ceiling, outcome.plan.level)  # they can cross by rounding
        bound = demand.metric.objective_at(ceiling) if math.isfinite(ceiling) else None
        prices = None if method else demand.by_link(outcome.prices)
        if method is not None or outcome.shortfall <= SOLVED:
            return Solution("converged", allocation, bound, exact=method is None, prices=prices)
        reason = "the search ended before it proved a bound"
        if bound is not None:
            reason = f"the search ended with rates up to {outcome.shortfall:.2%} short of its bound"
        return Solution("not-converged", allocation, bound, reason, exact=False, prices=prices)

    def _demand(self, network: Network) -> Demand:
        return Demand(network, self._working_links(network), self.metric(network))

    def _held_fixed(self, network: Network) -> list[str]:
        """What another scenario on the same nodes could choose better."""
        routing = SolverOptions.of(network).routing
        if routing == "airtime" and not any(flow.path for flow in network.flows):
            return ["the routes of least airtime"]
        return [] if routing == "free" else ["the flows' fixed routes"]

    def _working_links(self, network: Network) -> list[Link]:
        """The links that can carry something."""
        gain, index = network.gain(), network.index
        return [(a, b) for a, b in network.links if gain[index[a], index[b]] > 0]

    def _defect(self, network: Network, link: Link) -> str:
        return "has a gain of 0"
