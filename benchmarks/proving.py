"""What it costs to prove the gap of a large `gradient` run, and how tight the proof is."""

import time
from collections.abc import Iterator

import hopwave
from benchmarks.figure import Figure
from coordinator.job import Watcher
from hopwave.api import prepare

_FLOWS = 50


class _Clock(Watcher):
    """Notes when the nodes have ended and the comparison starts."""

    solving_from = 0.0

    def solving(self) -> None:
        self.solving_from = time.perf_counter()


def measure(seed: int = 1) -> Iterator[Figure]:
    for nodes in (400, 1000):
        scenario = hopwave.generate("random", nodes=nodes, flows=_FLOWS, seed=seed)
        clock, began = _Clock(), time.perf_counter()
        result = prepare(scenario, {"seed": seed}).execute(watcher=clock)
        proving, running = time.perf_counter() - clock.solving_from, clock.solving_from - began
        yield Figure(f"the bound on {nodes} nodes", proving, running, "s", "the run", most=0.05)
        gap = 1.0 if result.proven_gap is None else result.proven_gap
        yield Figure("its proven gap", 100 * gap, 0.5, "%", "the target", most=1)
