"""A run with a person at the terminal: progress, Ctrl-C and the closing summary."""

import contextlib
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from hopwave.cli.progress import ProgressWatcher
from hopwave.cli.summary import finish
from hopwave.running import PreparedRun


def attend(run: PreparedRun, out: Path | None, *, optimum: bool, as_json: bool) -> NoReturn:
    folder = run.create_folder(out)
    scenario = run.job.scenario
    progress = ProgressWatcher()
    if not run.obstacle:
        progress.notice(
            f"running {scenario.name} ({run.what_runs}), {len(scenario.nodes)} nodes, "
            f"into {folder.path}"
        )
    # What a user's protocol or a solver prints must not mix with the result.
    with _stopping_gently(run, progress), contextlib.redirect_stdout(sys.stderr):
        try:
            result = run.execute(optimum=optimum, watcher=progress)
        finally:
            progress.line.clear()
    finish(result, scenario, as_json=as_json, settings=run.job.settings)


@contextlib.contextmanager
def _stopping_gently(run: PreparedRun, progress: ProgressWatcher) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM keeps what the nodes have; the second waits for nothing."""

    def on_signal(*_: object) -> None:
        if run.job.interrupt.is_set() or progress.is_solving:
            raise KeyboardInterrupt
        run.job.interrupt.set()

    previous = {s: signal.signal(s, on_signal) for s in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
