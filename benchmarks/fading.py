"""What a fading channel, and the nodes' estimation of it, add to the time of a round."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.figure import Figure
from benchmarks.timing import medians
from coordinator.job import HistoryRow, Watcher
from hopwave.api import prepare

_ROUNDS = 400
_WARM_ROUNDS = 20  # by then the names have spread
_FADING = {"channel": {"fading": {"doppler_hz": 10}}}


class _CpuClock(Watcher):
    def __init__(self) -> None:
        self.laps: list[tuple[int, float]] = []

    def progress(self, row: HistoryRow) -> None:
        if row.round >= _WARM_ROUNDS:
            self.laps.append((row.round, time.process_time()))


def _cpu_ms_a_round(overrides: dict[str, Any]) -> float:
    """In one process, whose CPU time is then that of the nodes and the channel together."""
    clock = _CpuClock()
    length = {"rounds": _ROUNDS, "stop_early": False, "samples": 1}
    options = {"set": overrides, "mode": "virtual", **length}
    prepare("gradient-100", options).execute(optimum=False, watcher=clock)
    (first, began), (last, ended) = clock.laps[0], clock.laps[-1]
    return 1000 * (ended - began) / (last - first)


def measure() -> Iterator[Figure]:
    fading, still = medians(partial(_cpu_ms_a_round, _FADING), partial(_cpu_ms_a_round, {}))
    what = "a round of gradient-100 under fading"
    yield Figure(what, fading, still, "ms of CPU", "a still channel", most=1.5)
