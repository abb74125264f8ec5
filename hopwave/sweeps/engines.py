"""Where a sweep's runs happen. Each engine yields (cell, row) as runs finish."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from loky import ProcessPoolExecutor

from coordinator.backends.local import ONE_THREAD
from coordinator.errors import EmulationError
from hopwave.sweeps.cell import Row, failed_row, run_cell
from hopwave.sweeps.plan import Cell
from hopwave.version import __version__
from topologies.errors import InputError

Finished = Generator[tuple[Cell, Row], None, None]

_TRIES = 2  # a process may be killed through no fault of its run
_CONNECT_SECONDS = 10


def on_local_processes(cells: Sequence[Cell], jobs: int) -> Finished:
    """A pool for each process, so that a process that dies takes just one run with it."""
    waiting = deque((cell, 1) for cell in cells)
    pools = [_new_pool() for _ in range(min(jobs, len(cells)))]
    idle = list(range(len(pools)))
    running: dict[Future[Row], tuple[int, Cell, int]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                slot, (cell, attempt) = idle.pop(), waiting.popleft()
                try:
                    future = pools[slot].submit(run_cell, cell, __version__)
                except BrokenExecutor:
                    pools[slot] = _new_pool()
                    future = pools[slot].submit(run_cell, cell, __version__)
                running[future] = slot, cell, attempt
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                slot, cell, attempt = running.pop(future)
                idle.append(slot)
                if future.exception() is None:
                    yield cell, future.result()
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


def on_dask(cells: Sequence[Cell], address: str, say: Callable[[str], None]) -> Finished:
    """Dask gives a dead worker's runs to another."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'hopwave[cluster]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers ({error})") from None
    with client:
        if not client.nthreads():
            say(f"the scheduler at {address} has no workers yet; waiting for some")
        futures = {client.submit(run_cell, cell, __version__, pure=False): cell for cell in cells}
        for future in as_completed(futures, loop=client.loop):
            try:
                row = future.result()
            except KilledWorker:
                row = failed_row("each worker that tried it died")
            except Exception as error:
                raise EmulationError(
                    f"the cluster failed ({type(error).__name__}: {error}); every worker needs "
                    "this version of hopwave, and the same command resumes the sweep"
                ) from None
            yield futures.pop(future), row
