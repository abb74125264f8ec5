"""From how an emulation ended to an audited result."""

import contextlib
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from coordinator.job import Outcome, Snapshot
from hopwave.auditing import checked_objective, describe_objective, fill
from hopwave.plugins.judging import OwnProblem, ProblemCrash
from hopwave.plugins.options import unchecked_settings
from hopwave.plugins.reading import assemble_plugin, check_power_limits, objective_fault
from hopwave.problems.link_model import LinkModel
from hopwave.problems.problem import Allocation, AuditError, Problem
from hopwave.result import Result, history_arrays
from hopwave.signalling import signalling_of
from topologies.model.network import Network
from topologies.radio.validity import channel_assumptions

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
    built_in: Problem | None  # the built-in problem that the protocol solves
    is_plugin: bool  # the protocol is a user's, whose reports have the common shape
    method: str | None = None
    own: OwnProblem | None = None  # a user's problem, which then gives the objective

    @property
    def problem(self) -> Problem | None:
        """What the result is audited against."""
        return self.own or self.built_in

    def accepts(self, network: Network, snapshot: Snapshot) -> bool:
        """A protocol stops where it would under its own problem, whatever else judges it."""
        allocation, _, fault = self._examine(network, snapshot, self.built_in or self.own)
        return fault is None and allocation.trouble is None

    def objective(self, network: Network, snapshot: Snapshot) -> float | None:
        """The audited one; None for an allocation that is not valid."""
        return self.verdict(network, snapshot)[0]

    def verdict(self, network: Network, snapshot: Snapshot) -> tuple[float | None, str | None]:
        """A passing round's objective, or why it has none. Looking must not end a run."""
        return self.look(network, snapshot)[1:]

    def look(
        self, network: Network, snapshot: Snapshot
    ) -> tuple[Allocation, float | None, str | None]:
        """The round's allocation, and its verdict."""
        try:
            return self._examine(network, snapshot, self.problem)
        except ProblemCrash as crash:
            return Allocation(), None, " ".join(str(crash).split())

    def result(self, outcome: Outcome, round_ms: float) -> tuple[Result, Allocation]:
        network = outcome.network
        allocation, objective, fault = self._examine(network, outcome.last, self.problem)
        if self.problem is None and fault is None:
            claimed = outcome.history[-1].objective
            objective = None if math.isnan(claimed) else float(f"{claimed:.12g}")
        result = self.blank(network)
        result.objective = objective
        result.rounds, result.messages = outcome.rounds, outcome.messages
        result.control_bytes, result.in_flight = outcome.last.control_bytes, outcome.in_flight
        link_model = self.built_in.link_model if self.built_in else LinkModel
        result.signalling = signalling_of(outcome, link_model, round_ms)
        result.channel = result.channel and {**result.channel, "round_ms": round_ms}
        result.metrics = _summed(outcome.last.metrics.values())
        result.failures = [{"round": e.round, "fail_node": e.fail_node} for e in outcome.failures]
        result.history = history_arrays(outcome.history)
        fill(result, network, allocation)
        result.assumptions += allocation.assumptions
        is_still = not network.scenario.scene.keeps_changing  # or else the best was another's
        if self.built_in and allocation.best and is_still and not self.own:
            with contextlib.suppress(AuditError):
                result.best_objective = checked_objective(self.built_in, network, allocation.best)
        if outcome.ending == "completed":
            result.status = "completed"
            result.reason = fault and f"the last round's allocation is not valid: {fault}"
        elif outcome.ending == "settled" and fault is None and allocation.collapse and not self.own:
            result.reason = f"the nodes stopped at round {outcome.rounds}: {allocation.collapse}"
        elif outcome.ending == "settled" and fault is None:
            result.status = "converged"
        elif outcome.ending == "settled":
            result.reason = (
                f"the nodes settled at round {outcome.rounds}, on an answer that is not valid for "
                f"{result.problem}: {fault}"
            )
        elif outcome.ending == "out of rounds" and fault is None and allocation.progress:
            result.reason = f"the run ended at round {outcome.rounds}: {allocation.progress}"
        elif allocation.proves_infeasible and fault is not None and not self.own:
            result.status, result.reason = "infeasible", allocation.trouble
        else:
            result.reason = f"{_WHY_NOT_CONVERGED[outcome.ending]} at round {outcome.rounds}"
            details = [allocation.trouble, fault] if self.own else [allocation.trouble or fault]
            if detail := "; ".join(dict.fromkeys(filter(None, details))):
                result.reason += f": {detail}"
        return result, allocation

    def blank(self, network: Network) -> Result:
        """A result with nothing found yet."""
        result = Result(protocol=self.protocol_name, status="not-converged")
        result.method, result.own_protocol = self.method, self.is_plugin
        fill(result, network, None)
        describe_objective(result, network, self.problem)
        if self.built_in:
            result.assumptions = self.built_in.assumptions(network)
            if self.own:
                result.assumptions.append(
                    f"{self.protocol_name} pursues its own objective "
                    f"({self.built_in.objective_name(network)}); {self.own.name} only judges it."
                )
        elif not self.own:
            result.assumptions = list(unchecked_settings(network.scenario))
        result.assumptions += channel_assumptions(network)
        return result

    def obstructed(self, network: Network, obstacle: str) -> Result:
        """The result of a run that is spared. The proof is about the built-in problem only."""
        result = self.blank(network)
        if self.own:
            result.reason = f"the protocol did not run: {obstacle}"
        else:
            result.status, result.reason = "infeasible", obstacle
        return result

    def _examine(
        self, network: Network, snapshot: Snapshot, problem: Problem | None
    ) -> tuple[Allocation, float | None, str | None]:
        """The allocation, its objective, and the rule that it breaks."""
        if not network.ids:
            return Allocation(), None, "no node is up"
        if self.is_plugin or self.built_in is None:
            allocation = assemble_plugin(
                network, snapshot.reports, snapshot.air, audited=problem is not None
            )
            malformed = allocation.trouble
            allocation.trouble = objective_fault(snapshot.objectives) or malformed
            if malformed or (allocation.trouble and problem is None):
                return allocation, None, allocation.trouble
            if self.built_in:
                self.built_in.derive(network, allocation)
        else:
            allocation = self.built_in.assemble(network, snapshot.reports)
        try:
            if problem is None:
                check_power_limits(network, allocation)
                return allocation, None, None
            return allocation, checked_objective(problem, network, allocation), None
        except AuditError as error:
            return allocation, None, str(error)


def _summed(by_node: Collection[Mapping[str, float]]) -> dict[str, float | None]:
    """None where a sum is not finite."""
    names = sorted({name for metrics in by_node for name in metrics})
    sums = {name: sum(metrics.get(name, 0.0) for metrics in by_node) for name in names}
    return {name: total if math.isfinite(total) else None for name, total in sums.items()}
