"""One pass over a sample of a run's recorded rounds, for the map and the charts."""

from bisect import bisect_left
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hopwave.explain.links import link_states
from hopwave.explain.moment import Moment, Replay
from hopwave.problems.registry import problem_named
from hopwave.records import Run
from hopwave.report.network import Frame, frame_of

_WORK = 50_000  # links, transmissions and routes, summed over the sampled rounds
_FEWEST_ROUNDS, _MOST_ROUNDS = 10, 100


class Audited(NamedTuple):
    """A round whose allocation was valid."""

    round: int
    objective: float
    gap: float | None  # only once the network is the one that the optimum is for


class Survey:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.replay = Replay(run)
        self.result = self.replay.result or {}
        self.end = self.replay.at()
        self.links = link_states(self.end)
        self.frames: list[Frame] = []
        self.audited: list[Audited] = []
        for round_number in self._sample():
            self._take(self.replay.at(round_number))
        self._take(self.end)

    @property
    def status(self) -> str:
        return str(self.result.get("status", self.run.state))

    @property
    def optimum_name(self) -> str:
        """A local search's answer is never called the optimum."""
        return "optimum" if self.result.get("best_known") is None else "best known"

    @property
    def optimum(self) -> float | None:
        """The central solver's value, whichever name it has."""
        return self._number("optimum" if self.optimum_name == "optimum" else "best_known")

    @property
    def gap(self) -> float | None:
        return self._number("gap" if self.optimum_name == "optimum" else "gap_to_best_known")

    def _number(self, key: str) -> float | None:
        value = self.result.get(key)
        return value if isinstance(value, int | float) else None

    @cached_property
    def last_event(self) -> int:
        rounds = (event.round for event in self.run.timeline.events)
        return max((number for number in rounds if number <= self.end.round), default=0)

    def _take(self, moment: Moment) -> None:
        self.frames.append(frame_of(moment))
        if moment.objective is None or moment.problem is None:
            return
        gap = None
        if self.optimum is not None and moment.round >= self.last_event:
            gap = problem_named(moment.problem).gap(moment.network, moment.objective, self.optimum)
        self.audited.append(Audited(moment.round, moment.objective, gap))

    def _sample(self) -> list[int]:
        """Rounds before the end: evenly through those recorded, and either side of each event."""
        recorded = self.replay.rounds[:-1]
        size = 1 + len(self.links) + len(self.end.air.sent) + len(self.end.routes)
        wanted = min(_MOST_ROUNDS, max(_FEWEST_ROUNDS, _WORK // size))
        if len(recorded) <= wanted:
            return recorded
        places = set(np.linspace(0, len(recorded) - 1, wanted).round().astype(int).tolist())
        for event in self.run.timeline.events[: wanted // 2]:
            after = bisect_left(recorded, event.round)
            places.update(place for place in (after - 1, after) if 0 <= place < len(recorded))
        return [recorded[place] for place in sorted(places)]
