"""An endless run beside the optimum of the same moment, in sampled rounds of its second half."""

import math
from collections.abc import Callable, Iterable
from statistics import fmean
from typing import Any

from threadpoolctl import threadpool_limits

from coordinator.job import Snapshot
from hopwave.comparing import gap_to_best_known
from hopwave.evaluation import Evaluator
from hopwave.problems.problem import Allocation, Entry, Problem, Solution
from hopwave.solving import solution_result
from topologies.model.network import Network

_GOLDEN = (math.sqrt(5) - 1) / 2


def sampled_rounds(rounds: int, count: int) -> set[int]:
    """One in each equal part of the second half, and the last.

    They are unevenly spaced, so that they cannot keep step with a protocol's own cycle.
    """
    first, half = rounds // 2, rounds - rounds // 2
    if count >= half:
        return set(range(first + 1, rounds + 1))
    edges = [first + half * part // count for part in range(count + 1)]
    spans = ((edges[k] + 1, edges[k + 1] - edges[k]) for k in range(count - 1))
    return {low + int(k * _GOLDEN % 1 * width) for k, (low, width) in enumerate(spans)} | {rounds}


class Tracker:
    """While the nodes run it only keeps their reports. Nothing that it finds reaches them."""

    def __init__(self, evaluator: Evaluator, rounds: int, count: int) -> None:
        self._evaluator = evaluator
        self._wanted = sampled_rounds(rounds, count)
        self._taken: dict[int, tuple[Network, Snapshot]] = {}
        self._found: list[tuple[Network, Allocation]] = []
        self.samples: list[Entry] = []

    def wants(self, round_number: int) -> bool:
        return round_number in self._wanted

    def take(self, network: Network, snapshot: Snapshot) -> None:
        self._taken[snapshot.round] = network, snapshot

    def audit(self) -> None:
        """Make the samples, without their optima."""
        for number in sorted(self._taken):
            network, snapshot = self._taken.pop(number)
            found, objective, fault = self._evaluator.look(network, snapshot)
            if self._evaluator.problem is None and fault is None:
                objective = math.fsum(snapshot.objectives.values())
            self._found.append((network.afresh(), found))
            self.samples.append(
                {
                    "round": number,
                    "valid": fault is None,
                    "objective": objective,
                    "optimum": None,
                    "gap": None,
                    "control_bytes": snapshot.control_bytes,
                    **({"reason": fault} if fault else {}),
                    **({"cut_flows": len(network.cut_flows)} if network.cut_flows else {}),
                }
            )

    def compare(self, problem: Problem, progress: Callable[[int, int], None]) -> None:
        """Give each sample its own optimum. An interruption keeps those that have theirs."""
        before: Solution | None = None
        for done, sample in enumerate(self.samples):
            progress(done, len(self.samples))
            network, found = self._found.pop(0)
            if not network.ids:
                continue
            try:
                with threadpool_limits(1):
                    solution = problem.moving_optimum(network, found, sample["valid"], before)
                if solution is not None:
                    sample.update(_beside(problem, network, sample["objective"], solution))
                    before = solution if solution.allocation else before
            except Exception as error:  # whatever a solver does, the other samples keep theirs
                sample["solver_error"] = " ".join(str(error).split()) or type(error).__name__

    def summary(self) -> dict[str, Any]:
        """The result's `tracking`."""
        samples = self.samples
        gaps = _known(sample["gap"] for sample in samples)
        tracking = {
            "mean_gap": fmean(gaps) if gaps else None,
            "worst_gap": max(gaps, default=None),
            "valid_share": fmean(sample["valid"] for sample in samples) if samples else None,
        }
        if cut := sum("cut_flows" in sample for sample in samples):
            tracking["cut_share"] = cut / len(samples)
        if any("gap_to_best_known" in sample for sample in samples):
            to_best = _known(sample.get("gap_to_best_known", sample["gap"]) for sample in samples)
            tracking["mean_gap_to_best_known"] = fmean(to_best)
        return {**tracking, "samples": samples}


def _beside(
    problem: Problem, network: Network, objective: float | None, solution: Solution
) -> Entry:
    central = solution_result(problem, network, solution)
    if central.status == "infeasible":
        return {"infeasible": True}
    if (best := central.objective) is None:
        return {}
    if central.exact and central.status == "converged":
        gap = None if objective is None else float(problem.gap(network, objective, best))
        return {"optimum": best, "gap": gap}
    if objective is None:
        return {"best_known": best}
    gap = gap_to_best_known(problem, network, objective, best)
    return {"best_known": best, "gap_to_best_known": gap}


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]
