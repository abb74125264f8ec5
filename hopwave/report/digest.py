"""One pass over a sample of a run's recorded rounds, for the map and the charts."""

from bisect import bisect_left
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hopwave.explain.links import link_states
from hopwave.explain.outcome import result_at
from hopwave.explain.round_state import Replay, RoundState
from hopwave.records import Run
from hopwave.report.network import MapFrame, frame_of
from hopwave.result import Entry

_WORK = 50_000  # links, transmissions and routes, summed over the sampled rounds
_FEWEST_ROUNDS, _MOST_ROUNDS = 10, 100


class Audited(NamedTuple):
    """A round whose allocation was valid."""

    round: int
    objective: float
    gap: float | None  # to the first yardstick, once the network is the one that it is for


class Yardstick(NamedTuple):
    """A value that the objective is set beside. A local search's is never called the optimum."""

    name: str
    value: float
    only_for: str | None  # what it holds fixed


class RunDigest:
    """A run's end, and the map's frame and audited objective of each sampled round."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.replay = Replay(run)
        self.end = self.replay.at()
        self.result = result_at(run, self.end)
        self.links = link_states(self.end)
        self.frames: list[MapFrame] = []
        self.audited: list[Audited] = []
        self.invalid: list[int] = []  # the rounds that fail the audit, of those looked at
        for round_number in self._sample():
            self._take(self.replay.at(round_number))
        self._take(self.end)
        self.samples: list[Entry] = self.result.tracking["samples"] if self.result.tracking else []
        if self.samples and self.end.judge:
            self._add_samples()

    @property
    def status(self) -> str:
        return self.result.status if self.end.final else self.run.state

    @property
    def messages(self) -> int | None:
        totals = self.run.history["messages"]
        if self.end.final:
            return self.result.messages
        return int(totals[-1]) if totals.size else None

    @cached_property
    def yardsticks(self) -> list[Yardstick]:
        """The optimum, or without it the bound, and the best known. Gaps are to the first."""
        result = self.result
        if result.tracking or self.run.scenario.scene.keeps_changing:
            return []  # they would be for the last round alone
        values = {"optimum": result.optimum, "best known": result.best_known}
        if result.optimum is None:
            values["bound"] = result.bound
        return [
            Yardstick(name, value, None if name == "best known" else result.optimum_of)
            for name, value in values.items()
            if value is not None
        ]

    @cached_property
    def last_event(self) -> int:
        rounds = (event.round for event in self.run.timeline.events)
        return max((number for number in rounds if number <= self.end.round), default=0)

    @cached_property
    def cut_flows(self) -> dict[int, list[str]]:
        """The flows that are cut off at the start and after events, by rising round."""
        rounds = sorted(
            {0, *(e.round for e in self.run.timeline.events if e.round <= self.end.round)}
        )
        if len(rounds) > _MOST_ROUNDS:
            rounds = [*rounds[:_MOST_ROUNDS], rounds[-1]]
        return {number: list(self.replay.network(number).cut_flows) for number in rounds}

    def _take(self, state: RoundState) -> None:
        self.frames.append(frame_of(state))
        if state.judge is None:
            return
        if state.objective is None:
            self.invalid += [state.round] if state.trouble else []
            return
        gap = None
        if self.yardsticks and state.round >= self.last_event:
            level = self.yardsticks[0].value
            ahead = (state.objective > level) == state.judge.maximise
            gap = 0.0 if ahead else state.judge.gap(state.network, state.objective, level)
        self.audited.append(Audited(state.round, state.objective, gap))

    def _add_samples(self) -> None:
        valid = (Audited(s["round"], s["objective"], None) for s in self.samples if s["valid"])
        self.audited = sorted({point.round: point for point in (*valid, *self.audited)}.values())
        self.invalid = sorted(
            {*self.invalid, *(s["round"] for s in self.samples if not s["valid"])}
        )

    def _sample(self) -> list[int]:
        """Rounds before the end: evenly through those recorded, and either side of each event."""
        recorded = self.replay.rounds[:-1]
        size = 1 + len(self.links) + len(self.end.budgets.sent) + len(self.end.routes)
        wanted = min(_MOST_ROUNDS, max(_FEWEST_ROUNDS, _WORK // size))
        if len(recorded) <= wanted:
            return recorded
        if self.run.scenario.scene.keeps_changing:  # evenly in time, since late rounds differ too
            times = np.linspace(recorded[0], recorded[-1], wanted)
            places = {bisect_left(recorded, round(time)) for time in times}
        else:
            places = set(np.linspace(0, len(recorded) - 1, wanted).round().astype(int).tolist())
        for event in self.run.timeline.events[: wanted // 2]:
            after = bisect_left(recorded, event.round)
            places.update(place for place in (after - 1, after) if 0 <= place < len(recorded))
        return [recorded[place] for place in sorted(places)]
