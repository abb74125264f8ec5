"""Notices and progress on standard error."""

import os
import shutil
import sys
import time

from hopwave.printing import printable

_REDRAW_SECONDS = 0.2
_PLAIN_SECONDS = 5.0


def complain(text: str) -> None:
    """Print a notice or an error, of one or more lines, on standard error."""
    _write("\n".join(map(printable, text.split("\n"))) + "\n")


class StatusLine:
    """Progress on standard error: one redrawn line on a terminal, else a line now and then."""

    def __init__(self) -> None:
        self.redraws = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._shown_at = -_PLAIN_SECONDS

    def is_due(self, since: float) -> bool:
        return time.monotonic() - since >= (_REDRAW_SECONDS if self.redraws else _PLAIN_SECONDS)

    def update(self, line: str) -> None:
        """Show the line, unless the last one is too fresh."""
        if self.redraws or self.is_due(self._shown_at):
            self.show(line)

    def show(self, line: str) -> None:
        self._shown_at = time.monotonic()
        if self.redraws:
            _write("\r\x1b[K" + printable(line)[: shutil.get_terminal_size().columns - 1])
        else:
            complain(line)

    def clear(self) -> None:
        if self.redraws:
            self.show("")


def _write(text: str) -> None:
    try:
        sys.stderr.write(text)
        sys.stderr.flush()
    except OSError:  # nobody reads it any more, which must not end a run
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
