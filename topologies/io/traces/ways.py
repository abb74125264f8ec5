"""What the readers of traces share."""

from collections.abc import Iterable
from typing import Protocol

from topologies.model.limits import FARTHEST_M, LATEST_S

Point = tuple[float, float, float]  # a time, x and y


class Way(Protocol):
    """What a trace says of one node."""

    line: int  # the first that names it

    def points(self, x: float | None, y: float | None) -> Iterable[Point]:
        """In order of time, for a node that the scenario puts at `x` and `y`."""


def whole_number(name: str) -> int | None:
    """The number that a node's name is, if it is whole and not negative."""
    try:
        number = float(name)
    except ValueError:
        return None
    return int(number) if number.is_integer() and 0 <= number < 2**53 and "_" not in name else None


def checked_time(seconds: float) -> float:
    if not 0 <= seconds <= LATEST_S:
        raise ValueError(f"a time must be from 0 to {LATEST_S:g} s, not {seconds:g}")
    return seconds


def checked_position(metres: float) -> float:
    if abs(metres) > FARTHEST_M:
        raise ValueError(f"a position must be within ±{FARTHEST_M:g} m, not {metres:g}")
    return metres
