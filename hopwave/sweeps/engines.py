"""A sweep's runs on this machine's processes."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from loky import ProcessPoolExecutor

from coordinator.backends.local import ONE_THREAD
from coordinator.errors import EmulationError
from hopwave.sweeps.cell import SweepCode, run_cell
from hopwave.sweeps.plan import Cell
from hopwave.sweeps.rows import Row, failed_row

Finished = Generator[tuple[Cell, Row], None, None]
"""Each run and its row, as they finish."""

_TRIES = 2  # a process may be killed through no fault of its run


def on_local_processes(cells: Sequence[Cell], code: SweepCode, jobs: int) -> Finished:
    """A pool for each process, so that a process that dies takes just one run with it."""
    waiting = deque((cell, 1) for cell in cells)
    pools = [_new_pool() for _ in range(min(jobs, len(cells)))]
    idle = list(range(len(pools)))
    running: dict[Future[Row | str], tuple[int, Cell, int]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                slot, (cell, attempt) = idle.pop(), waiting.popleft()
                try:
                    future = pools[slot].submit(run_cell, cell, code)
                except BrokenExecutor:
                    pools[slot] = _new_pool()
                    future = pools[slot].submit(run_cell, cell, code)
                running[future] = slot, cell, attempt
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                slot, cell, attempt = running.pop(future)
                idle.append(slot)
                if future.exception() is None:
                    if isinstance(row := future.result(), str):
                        raise EmulationError(
                            f"the sweep stops, since a process of it {row}; the same command "
                            "runs the code as it now stands"
                        )
                    yield cell, row
                elif attempt < _TRIES:
                    waiting.appendleft((cell, attempt + 1))
                else:
                    yield cell, failed_row(f"its process died in each of {_TRIES} tries")
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _new_pool() -> Any:
    return ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=ONE_THREAD)


def _serve(parent: int) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the sweep itself
    threading.Thread(target=end_with_parent, daemon=True).start()
