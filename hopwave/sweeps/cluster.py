"""A sweep's runs on a Dask cluster."""

import contextlib
import logging
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from coordinator.errors import EmulationError
from hopwave.sweeps.cell import SweepCode, code_fault, run_cell
from hopwave.sweeps.engines import Finished
from hopwave.sweeps.plan import Cell
from hopwave.sweeps.rows import failed_row
from hopwave.version import __version__
from topologies.errors import InputError

_CONNECT_SECONDS = 10
_POLL_SECONDS, _COUNT_SECONDS = 0.05, 1.0
_NEEDS = "every worker needs this hopwave, and your own code at the same path"
_RESUME = "the finished runs are kept, and the same command resumes"


def on_dask(
    cells: Sequence[Cell], code: SweepCode, address: str, notice: Callable[[str], None]
) -> Finished:
    """Dask gives a dead worker's runs to another."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'hopwave[cluster]'") from None
    with _without_dask_logs():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers ({error})"
            ) from None
        try:
            _check_workers(client, code)
            yield from _finished(client, cells, code, notice)
        except (InputError, EmulationError):
            raise
        except Exception as error:
            cause = f"the cluster at {address} failed ({type(error).__name__}: {error})"
            if _has_gone(client):
                cause = f"the scheduler at {address} has gone"
            raise EmulationError(f"{cause}; {_RESUME}") from None
        finally:
            with contextlib.suppress(Exception):
                client.close(timeout=_CONNECT_SECONDS)


def _check_workers(client: Any, code: SweepCode) -> None:
    answers = client.run(_caller(), pickle.dumps((code_fault, code)), on_error="ignore")
    if faults := [f"the worker at {worker} {why}" for worker, why in answers.items() if why]:
        others = f" (and {len(faults) - 1} more cannot run the sweep)" if faults[1:] else ""
        raise InputError(f"{faults[0]}{others}; {_NEEDS}")


def _finished(
    client: Any, cells: Sequence[Cell], code: SweepCode, notice: Callable[[str], None]
) -> Finished:
    from distributed import KilledWorker, as_completed

    call = _caller()
    futures = {
        client.submit(call, pickle.dumps((run_cell, cell, code)), pure=False): cell
        for cell in cells
    }
    done = as_completed(futures, loop=client.loop)
    had_workers, counted_at = None, 0.0
    while futures:
        if done.has_ready():
            future = next(done)
            try:
                row = future.result()
            except KilledWorker:
                row = failed_row("each worker that tried it died")
            if isinstance(row, str):  # from a worker that joined after the check
                _check_workers(client, code)
                raise EmulationError(f"a worker {row}; {_NEEDS}")
            yield futures.pop(future), row
        elif client.status != "running":
            raise ConnectionError
        elif time.monotonic() - counted_at < _COUNT_SECONDS:
            time.sleep(_POLL_SECONDS)
        else:
            has_workers, counted_at = bool(client.nthreads()), time.monotonic()
            if not has_workers and had_workers is not False:
                notice(
                    f"the scheduler at {client.scheduler.address} has no workers "
                    f"{'left' if had_workers else 'yet'}; waiting for one to join, with "
                    f"{len(futures):,} of the runs to do"
                )
            had_workers = has_workers


def _caller() -> Callable[[bytes], Any]:
    """A function that calls a pickled one, and returns a sentence where hopwave is missing.

    A local function travels as its code, so the scheduler needs no hopwave to pass it on, and a
    worker that has none does not exit.
    """
    wanted = __version__

    def call(pickled: bytes) -> Any:
        try:
            from hopwave.version import __version__ as found

            if found != wanted:
                return f"has hopwave {found}, and the sweep {wanted}"
            function, *arguments = pickle.loads(pickled)
        except (ImportError, AttributeError) as error:
            return f"cannot import this hopwave ({error})"
        return function(*arguments)

    return call


def _has_gone(client: Any) -> bool:
    time.sleep(_COUNT_SECONDS)  # a call may fail before the client has noticed why
    return bool(client.status != "running")


@contextlib.contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs a traceback for each call that a lost scheduler leaves unanswered."""
    names = [name for name in logging.root.manager.loggerDict if name.startswith("distributed")]
    loggers = [logging.getLogger(name) for name in (*names, "tornado.application")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
