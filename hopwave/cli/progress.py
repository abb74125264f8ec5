"""A run's live progress."""

import math
import time

from coordinator.job import HistoryRow, Watcher
from hopwave.cli.terminal import StatusLine, complain


class ProgressWatcher(Watcher):
    def __init__(self) -> None:
        self.is_solving = False
        self.line = StatusLine()
        self._shown: tuple[float, HistoryRow] | None = None

    def progress(self, row: HistoryRow) -> None:
        now = time.monotonic()
        then, before = self._shown = self._shown or (now, row)
        if self.line.is_due(then):
            self._shown = now, row
            self.line.show(progress_line(before, row, now - then))

    def solving(self) -> None:
        self.is_solving = True
        if self.line.redraws:
            self.line.show("solving centrally, to compare (Ctrl-C skips it)")

    def tracking(self, done: int, samples: int) -> None:
        if self.line.redraws:
            self.line.show(f"solving sampled round {done + 1} of {samples} (Ctrl-C skips the rest)")

    def notice(self, text: str) -> None:
        self.line.clear()
        complain(text)


def progress_line(before: HistoryRow, row: HistoryRow, seconds: float) -> str:
    objective = "none" if math.isnan(row.objective) else f"{row.objective:.6g}"
    rate = (row.messages - before.messages) / seconds
    return (
        f"round {row.round}  nodes' own estimate {objective}  "
        f"{row.settled}/{row.live} settled  {rate:,.0f} messages/s"
    )
