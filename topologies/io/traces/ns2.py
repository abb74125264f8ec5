"""ns-2's movement format, as setdest, BonnMotion and SUMO's traceExporter write it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from topologies.io.numerals import read_number
from topologies.io.traces.ways import Point, Way, checked_position, checked_time
from topologies.model.diagnostics import error_at, quote
from topologies.model.limits import LATEST_S, MAX_TABLE_LINES, too_many

_MOVEMENT = re.compile(r"^[ \t]*\$(?:ns_?[ \t]+at|god_|\w+\([^\s()]+\))[ \t]", re.MULTILINE)
_TIMED = re.compile(r'\$ns_?\s+at\s+(\S+)\s+(?:"([^"]*)"|\{([^{}]*)\})')
_ORDER = re.compile(r"\\?\$\w+\(([^\s()$]+)\)\s+(setdest|set\s+[XYZ]_)(\s.*|)")
_OF_NO_EFFECT = re.compile(r"\\?\$god_\s|set\s+god_\s|\$\S+\s+random-motion\s+0$")
_FORMS = '$node_(0) set X_ 5, or $ns_ at 2 "$node_(0) setdest X Y SPEED"'
_DIGITS = 9  # of computed times and positions; more would only lengthen a saved scenario

Place = dict[str, float]  # by axis, those that are stated


class _Order(NamedTuple):
    time_s: float
    place: Place
    speed_mps: float | None  # None for a jump


@dataclass
class _Orders:
    source: str
    name: str
    line: int
    start: Place = field(default_factory=dict)
    timed: list[_Order] = field(default_factory=list)

    def points(self, x: float | None, y: float | None) -> Iterator[Point]:
        for time_s, place in self._places(x, y):
            yield round(time_s, _DIGITS), round(place["X"], _DIGITS), round(place["Y"], _DIGITS)

    def _places(self, x: float | None, y: float | None) -> Iterator[tuple[float, Place]]:
        """An order ends the one before, wherever that has brought the node."""
        orders = sorted(self.timed, key=lambda order: order.time_s)
        here = {axis: v for axis, v in zip("XYZ", (x, y, 0.0), strict=True) if v is not None}
        here |= self.start
        while orders and orders[0].time_s == 0 and orders[0].speed_mps is None:
            here |= orders.pop(0).place
        if len(here) < 3:
            cause = f"node {self.name} has no start: set its X_ and Y_, or its x and y in `nodes`"
            raise error_at(self.source, self.line, cause)
        yield 0.0, here
        ends = [*(order.time_s for order in orders[1:]), LATEST_S]
        for (time_s, place, speed_mps), end_s in zip(orders, ends, strict=False):
            yield time_s, here
            goal = here | place
            if speed_mps is None:
                here = goal
                yield time_s, here
            elif speed_mps > 0 and goal != here:
                travel_s = math.dist([*here.values()], [*goal.values()]) / speed_mps
                if time_s + travel_s > end_s:
                    share = (end_s - time_s) / travel_s
                    goal = {axis: v + share * (goal[axis] - v) for axis, v in here.items()}
                here = goal
                yield min(time_s + travel_s, end_s), here


def is_movement(text: str) -> bool:
    return _MOVEMENT.search(text) is not None


def read(text: str, source: str) -> dict[str, Way]:
    """By the name in `$node_(...)`, each node's orders."""
    if text.count("\n") > MAX_TABLE_LINES:
        raise error_at(source, None, too_many("lines", MAX_TABLE_LINES))
    nodes: dict[str, _Orders] = {}
    for line, written in enumerate(text.split("\n"), start=1):
        for command in filter(None, map(str.strip, written.partition("#")[0].split(";"))):
            try:
                _note(command, nodes, source, line)
            except ValueError as error:
                raise error_at(source, line, str(error)) from None
    return dict(nodes)


def _note(command: str, nodes: dict[str, _Orders], source: str, line: int) -> None:
    timed = _TIMED.fullmatch(command)
    inner = (timed[2] or timed[3] or "").strip() if timed else command
    if _OF_NO_EFFECT.match(inner):
        return
    if not (order := _ORDER.fullmatch(inner)):
        raise ValueError(f"{quote(command)} is no movement; a line is like {_FORMS}")
    name, verb, values = order[1], order[2], [read_number(word) for word in order[3].split()]
    time_s = checked_time(read_number(timed[1])) if timed else 0.0
    node = nodes.get(name) or nodes.setdefault(name, _Orders(source, name, line))
    if verb == "setdest":
        if len(values) not in (3, 4):  # BonnMotion adds a z in three dimensions
            raise ValueError(f"setdest takes x, y and a speed, not {len(values)} numbers")
        if values[-1] < 0:
            raise ValueError(f"a speed must be at least 0, not {values[-1]:g}")
        place = dict(zip("XYZ", map(checked_position, values[:-1]), strict=False))
        node.timed.append(_Order(time_s, place, values[-1]))
        return
    if len(values) != 1:
        raise ValueError(f"set {verb[-2:]} takes one number, not {len(values)}")
    place = {verb[-2]: checked_position(values[0])}
    if not timed:
        node.start |= place
    elif node.timed and node.timed[-1].time_s == time_s and node.timed[-1].speed_mps is None:
        node.timed[-1].place.update(place)  # one jump, stated axis by axis
    else:
        node.timed.append(_Order(time_s, place, None))
