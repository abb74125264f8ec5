"""The time limit of a `solve`, which any solver can ask for between its steps.

Without one, solvers count work and not time, so that a busy machine gives the same answer.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import monotonic


@dataclass
class TimeLimit:
    ends_at: float  # on the monotonic clock
    reached: bool = False  # some step was left out or cut short for it


_CURRENT: ContextVar[TimeLimit | None] = ContextVar("time_limit", default=None)


@contextmanager
def time_limit(seconds: float) -> Iterator[TimeLimit]:
    """Give the enclosed solving this long, which may be infinite, in place of any outer limit."""
    limit = TimeLimit(monotonic() + seconds)
    token = _CURRENT.set(limit)
    try:
        yield limit
    finally:
        _CURRENT.reset(token)


def seconds_left() -> float:
    """Infinite without a limit."""
    limit = _CURRENT.get()
    return max(limit.ends_at - monotonic(), 0.0) if limit else math.inf


def out_of_time() -> bool:
    """Whether to stop. The result then says so."""
    limit = _CURRENT.get()
    if limit is None or seconds_left() > 0:
        return False
    limit.reached = True
    return True
