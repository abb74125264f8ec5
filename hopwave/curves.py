"""The audited objective of a run, round by round."""

import math
from collections.abc import Callable
from typing import NamedTuple

from coordinator.job import Snapshot
from hopwave.comparing import gap_to_best_known
from hopwave.problems.problem import Problem
from hopwave.result import Result
from topologies.model.network import Network

_POINTS_PER_DECADE = 30


class CurvePoint(NamedTuple):
    """The objective and the gaps are None where the allocation was not valid."""

    round: int
    objective: float | None
    gap: float | None
    control_bytes: int
    gap_to_best_known: float | None
    proven_gap: float | None


def is_sampled(round_number: int) -> bool:
    """The same rounds in every run, so that curves can be averaged; even on a log scale."""
    if round_number == 1:
        return True
    before, now = (_POINTS_PER_DECADE * math.log10(r) for r in (round_number - 1, round_number))
    return math.floor(now) > math.floor(before)


class Curve:
    """Audits the nodes' reports as a run goes. Nothing that it finds reaches the nodes."""

    def __init__(
        self, problem: Problem, audited: Callable[[Network, Snapshot], float | None]
    ) -> None:
        self._problem, self._audited = problem, audited
        self._samples: dict[int, tuple[float | None, int]] = {}

    def wants(self, round_number: int) -> bool:
        return is_sampled(round_number)

    def take(self, network: Network, snapshot: Snapshot) -> None:
        self._samples[snapshot.round] = self._audited(network, snapshot), snapshot.control_bytes

    def points(self, result: Result, network: Network, last_change: int) -> list[CurvePoint]:
        """The result's optimum is the last network's, so earlier rounds have no gap.

        Where the channel keeps changing, only the rounds of `tracking` have one.
        """
        if network.scenario.scene.keeps_changing:
            last_change = result.rounds
        samples = {**self._samples, result.rounds: (result.objective, result.control_bytes or 0)}
        problem, points = self._problem, []
        for round_number, (objective, sent) in samples.items() if result.rounds else ():
            gap = to_best_known = proven = None
            if objective is not None and round_number >= last_change:
                if result.optimum is not None:
                    gap = float(problem.gap(network, objective, result.optimum))
                if result.best_known is not None:
                    to_best_known = gap_to_best_known(
                        problem, network, objective, result.best_known
                    )
                if result.bound is not None:
                    proven = problem.proven_gap(network, objective, result.bound)
            points.append(CurvePoint(round_number, objective, gap, sent, to_best_known, proven))
        by_round = {point.round: point for point in points}
        for sample in result.tracking["samples"][:-1] if result.tracking else ():
            values = (sample.get(key) for key in CurvePoint._fields)
            by_round[sample["round"]] = CurvePoint._make(values)
        return [by_round[number] for number in sorted(by_round)]
