"""One pass over a sample of a run's recorded rounds, for the map and the charts."""

from bisect import bisect_left
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hopwave.explain.links import link_states
from hopwave.explain.round_state import Replay, RoundState
from hopwave.records import Run
from hopwave.report.network import MapFrame, frame_of

_WORK = 50_000  # links, transmissions and routes, summed over the sampled rounds
_FEWEST_ROUNDS, _MOST_ROUNDS = 10, 100


class Audited(NamedTuple):
    """A round whose allocation was valid."""

    round: int
    objective: float
    gap: float | None  # only once the network is the one that the optimum is for


class RunDigest:
    """A run's end, and the map's frame and audited objective of each sampled round."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.replay = Replay(run)
        self.result = self.replay.result or {}
        self.end = self.replay.at()
        self.links = link_states(self.end)
        self.frames: list[MapFrame] = []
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

    def _take(self, state: RoundState) -> None:
        self.frames.append(frame_of(state))
        if state.objective is None or state.problem is None:
            return
        gap = None
        if self.optimum is not None and state.round >= self.last_event:
            gap = state.problem.gap(state.network, state.objective, self.optimum)
        self.audited.append(Audited(state.round, state.objective, gap))

    def _sample(self) -> list[int]:
        """Rounds before the end: evenly through those recorded, and either side of each event."""
        recorded = self.replay.rounds[:-1]
        size = 1 + len(self.links) + len(self.end.budgets.sent) + len(self.end.routes)
        wanted = min(_MOST_ROUNDS, max(_FEWEST_ROUNDS, _WORK // size))
        if len(recorded) <= wanted:
            return recorded
        places = set(np.linspace(0, len(recorded) - 1, wanted).round().astype(int).tolist())
        for event in self.run.timeline.events[: wanted // 2]:
            after = bisect_left(recorded, event.round)
            places.update(place for place in (after - 1, after) if 0 <= place < len(recorded))
        return [recorded[place] for place in sorted(places)]
