"""From how an emulation ended to an audited result."""

import contextlib
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from coordinator.job import Outcome, Snapshot
from hopwave.auditing import checked_objective, fill
from hopwave.plugins.options import unchecked_settings
from hopwave.plugins.reading import assemble_plugin, check_power_limits, objective_fault
from hopwave.problems.problem import Allocation, AuditError, Problem
from hopwave.result import Result, history_arrays
from topologies.model.network import Network

_WHY_NOT_CONVERGED = {
    "finished": "the nodes finished",
    "stuck": "the nodes gave up",
    "out of rounds": "the nodes had not settled on a valid answer",
    "interrupted": "the run was interrupted",
    "nodes lost": "node processes died, and this run cannot go on without them",
}


@dataclass(frozen=True)
class Evaluator:
    """Reads and audits what the nodes report. It never changes it."""

    protocol_name: str
    problem: Problem | None
    is_plugin: bool  # the protocol is a user's, whose reports have the common shape
    method: str | None = None

    def accepts(self, network: Network, snapshot: Snapshot) -> bool:
        allocation, _, fault = self._examine(network, snapshot)
        return fault is None and allocation.trouble is None

    def objective(self, network: Network, snapshot: Snapshot) -> float | None:
        """The audited one; None for an allocation that is not valid."""
        return self._examine(network, snapshot)[1]

    def result(self, outcome: Outcome) -> tuple[Result, Allocation]:
        network = outcome.network
        allocation, objective, fault = self._examine(network, outcome.last)
        if self.problem is None and fault is None:
            claimed = outcome.history[-1].objective
            objective = None if math.isnan(claimed) else float(f"{claimed:.12g}")
        result = self.blank(network)
        result.objective = objective
        result.rounds, result.messages = outcome.rounds, outcome.messages
        result.control_bytes, result.in_flight = outcome.last.control_bytes, outcome.in_flight
        result.metrics = _summed(outcome.last.metrics.values())
        result.failures = [{"round": e.round, "fail_node": e.fail_node} for e in outcome.failures]
        result.history = history_arrays(outcome.history)
        fill(result, network, allocation)
        result.assumptions += allocation.assumptions
        if self.problem and allocation.best:
            with contextlib.suppress(AuditError):
                result.best_objective = checked_objective(self.problem, network, allocation.best)
        if outcome.ending == "settled":
            result.status = "converged"
        elif allocation.proves_infeasible and fault is not None:
            result.status, result.reason = "infeasible", allocation.trouble
        else:
            result.reason = f"{_WHY_NOT_CONVERGED[outcome.ending]} at round {outcome.rounds}"
            if detail := allocation.trouble or fault:
                result.reason += f": {detail}"
        return result, allocation

    def blank(self, network: Network) -> Result:
        """A result with nothing found yet."""
        problem = network.options.name if self.problem else None
        result = Result(protocol=self.protocol_name, problem=problem, status="not-converged")
        result.method, result.own_protocol = self.method, self.is_plugin
        fill(result, network, None)
        if self.problem:
            result.assumptions = self.problem.assumptions(network)
        else:
            result.assumptions = list(unchecked_settings(network.scenario))
        return result

    def _examine(
        self, network: Network, snapshot: Snapshot
    ) -> tuple[Allocation, float | None, str | None]:
        """The allocation, its objective, and the rule that it breaks."""
        if not network.ids:
            return Allocation(), None, "no node is up"
        if self.is_plugin or self.problem is None:
            allocation = assemble_plugin(
                network, snapshot.reports, snapshot.air, audited=self.problem is not None
            )
            malformed = allocation.trouble
            allocation.trouble = objective_fault(snapshot.objectives) or malformed
            if malformed or (allocation.trouble and self.problem is None):
                return allocation, None, allocation.trouble
        else:
            allocation = self.problem.assemble(network, snapshot.reports)
        try:
            if self.problem is None:
                check_power_limits(network, allocation)
                return allocation, None, None
            return allocation, checked_objective(self.problem, network, allocation), None
        except AuditError as error:
            return allocation, None, str(error)


def _summed(by_node: Collection[Mapping[str, float]]) -> dict[str, float | None]:
    """None where a sum is not finite."""
    names = sorted({name for metrics in by_node for name in metrics})
    sums = {name: sum(metrics.get(name, 0.0) for metrics in by_node) for name in names}
    return {name: total if math.isfinite(total) else None for name, total in sums.items()}
