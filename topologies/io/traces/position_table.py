"""A table with a row for each time and node: plain CSV, or SUMO's floating car data."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from itertools import islice
from typing import NamedTuple

from topologies.errors import InputError
from topologies.io.numerals import is_number, read_angle, read_number
from topologies.io.tables import DELIMITERS, Row, Table, folded
from topologies.io.traces.ways import Point, Way, checked_position, checked_time
from topologies.model.diagnostics import error_at, listing, quote
from topologies.model.scenario import Origin

_PER_SECOND = {"": 1.0, "s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e3, "min": 1 / 60}
_TIMES = ("time", "t", "timesteptime", "simtime", "timestamp", "datetime", "timestep", "seconds")
_TIME = {name + unit: rate for name in _TIMES for unit, rate in _PER_SECOND.items()}
_MOVERS = ("node", "vehicle", "person", "container", "agent", "user", "ue", "device", "host")
_NODE = ("nodeid", "node", "id", *(m + end for m in _MOVERS for end in ("id", "")), "name")
_AXIS = r"(?:pos|position|coord|loc)?{}(?:pos|position|coord|coordinate)?|{}(?:ing)?"
_X, _Y = (
    re.compile(f"(?:{_AXIS.format(*words)})(?:m|metres|meters)?")
    for words in (("x", "east"), ("y", "north"))
)
_LONGITUDE, _LATITUDE = (
    re.compile(f"(?:{words})(?:deg)?") for words in ("longitude|lon|lng|long", "latitude|lat")
)
_NO_VALUE = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})
_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)")
_UNIX_TIME_S = 1e9  # 2001, or 32 years into a run
_ROWS_TRIED = 100


class _Mover(NamedTuple):
    """The columns of one kind of node. SUMO gives vehicles and persons their own."""

    name: int
    x: int
    y: int
    in_degrees: bool = False


class _Layout(NamedTuple):
    header: Row | None
    time: int
    per_second: float
    movers: list[_Mover]


@dataclass
class _Samples:
    line: int
    rows: list[Point] = field(default_factory=list)

    def points(self, x: float | None, y: float | None) -> list[Point]:
        return sorted(self.rows, key=lambda point: point[0])


def read(text: str, source: str, origin: Origin | None) -> dict[str, Way]:
    """By its name, each node's positions."""
    table, layout = _table_in(text, source)
    if origin is None and any(mover.in_degrees for mover in layout.movers):
        cause = "its positions are in degrees, so the scenario needs an `origin`"
        raise error_at(source, layout.header and layout.header.line, cause)
    nodes: dict[str, _Samples] = {}
    is_clock = False
    for row in _body(table, layout.header):
        try:
            for name, point in _samples(row, table, layout, origin):
                (nodes.get(name) or nodes.setdefault(name, _Samples(row.line))).rows.append(point)
                is_clock |= ":" in row.cells[layout.time]
        except ValueError as error:
            cause = re.sub("say which with --decimal.*", "write it with four decimals", str(error))
            raise error_at(source, row.line, cause) from None
    first_s = min((point[0] for node in nodes.values() for point in node.rows), default=0.0)
    if is_clock or first_s >= _UNIX_TIME_S:
        for node in nodes.values():
            node.rows = [(round(time_s - first_s, 6), x, y) for time_s, x, y in node.rows]
    return dict(nodes)


def _body(table: Table, header: Row | None) -> Iterator[Row]:
    """Without comments, and without the header where files were joined."""
    for row in table.rows(header.line if header else 0):
        is_comment = row.cells[0].startswith("#") and not any(map(is_number, row.cells[1:4]))
        if not (is_comment or (header and row.cells == header.cells)):
            yield row


def _samples(
    row: Row, table: Table, layout: _Layout, origin: Origin | None
) -> Iterator[tuple[str, Point]]:
    width = layout.header.width if layout.header else 5
    if len(row.cells) > width:
        raise ValueError(f"this row has {len(row.cells)} values, and the table {width} columns")
    cells = row.cells + [""] * (width - len(row.cells))

    def value(what: str, column: int, reader: Callable[[str], float]) -> float:
        if not cells[column]:
            raise ValueError(f"{what} is missing")
        try:
            return reader(cells[column])
        except ValueError as error:
            raise ValueError(f"{what}: {error}") from None

    def metres(text: str) -> float:
        return checked_position(read_number(text, table.decimal_mark))

    for mover in layout.movers:
        is_whole = row.width > max(mover.x, mover.y) or not cells[mover.name]
        if is_whole and _NO_VALUE.issuperset((cells[mover.x].lower(), cells[mover.y].lower())):
            continue  # no fix at this time, or a step of SUMO's with no vehicle
        if not cells[mover.name]:
            raise ValueError("the node is missing")
        time_s = value("the time", layout.time, partial(_seconds, table, layout.per_second))
        if origin and mover.in_degrees:
            east = value("the longitude", mover.x, partial(read_angle, hemispheres="EW"))
            north = value("the latitude", mover.y, partial(read_angle, hemispheres="NS"))
            x, y = _projected(east, north, origin)
        else:
            x, y = value("x", mover.x, metres), value("y", mover.y, metres)
        yield cells[mover.name], (time_s, x, y)


def _seconds(table: Table, per_second: float, text: str) -> float:
    if ":" not in text:
        seconds = read_number(text, table.decimal_mark) / per_second
        if per_second == 1 and 1e3 * _UNIX_TIME_S <= seconds < 1e4 * _UNIX_TIME_S:
            raise ValueError(f"{text} looks like milliseconds; if so, name the column time_ms")
        return checked_time(seconds)
    if clock := _CLOCK.fullmatch(text):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        forms = "seconds, 14:05:30 or 2025-03-01T14:05:30"
        raise ValueError(f"{quote(text)} is not written as {forms}") from None
    return checked_time(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _projected(east: float, north: float, origin: Origin) -> tuple[float, float]:
    import numpy as np

    from topologies.model.geometry import project

    if abs(north) > 90 or abs(east) > 180:
        raise ValueError(f"{north:g}° N {east:g}° E is not on the globe")
    centre = complex(origin.longitude, origin.latitude)
    (place,) = project(np.array([complex(east, north)]), centre).round(3).tolist()
    return place.real, place.imag


def _table_in(text: str, source: str) -> tuple[Table, _Layout]:
    tables = [Table(text, source, delimiter) for delimiter in DELIMITERS]
    for table in tables:
        if header := table.find_row(lambda cells: not _lacking(_names(cells))):
            names = _names(header.cells)
            if len(names) < len(header.cells):
                header = header._replace(cells=header.cells[1:], width=header.width - 1)
            time = next(name for name in _TIME if name in names)
            movers = list(_movers(names))
            for column in (names.index(time), *(k for mover in movers for k in mover[:3])):
                if names.count(names[column]) > 1:
                    cause = f"two columns are named {quote(header.cells[column])}"
                    raise error_at(source, header.line, cause)
            return table, _Layout(header, names.index(time), _TIME[time], movers)
    for table in tables:
        if layout := _without_header(table):
            return table, layout
    raise _no_table(tables)


def _names(cells: list[str]) -> list[str]:
    """numpy writes `# time node x y`, where the mark is no column."""
    return [folded(cell) for cell in cells[cells[0] in ("#", "%") and len(cells) == 5 :][:500]]


def _movers(names: list[str]) -> Iterator[_Mover]:
    def column(pattern: re.Pattern[str], prefix: str) -> int | None:
        fits = (name.startswith(prefix) and pattern.fullmatch(name, len(prefix)) for name in names)
        return next((k for k, found in enumerate(fits) if found), None)

    for prefix in ("", *_MOVERS):
        own = (prefix + "id", prefix) if prefix else _NODE
        name = next((names.index(word) for word in own if word in names), None)
        for patterns in ((_X, _Y), (_LONGITUDE, _LATITUDE)):
            x, y = (column(pattern, prefix) for pattern in patterns)
            if name is not None and x is not None and y is not None:
                yield _Mover(name, x, y, patterns[0] is _LONGITUDE)
                break


def _lacking(names: list[str]) -> list[str]:
    """The columns that a header would still need."""
    lacking = ["time"] * _TIME.keys().isdisjoint(names)
    if not any(_movers(names)):
        lacking += ["node"] * set(_NODE).isdisjoint(names)
        lacking += [k for k, axis in (("x", _X), ("y", _Y)) if not any(map(axis.fullmatch, names))]
    return lacking


def _without_header(table: Table) -> _Layout | None:
    """Time, node, x, y and perhaps z. A node that is no number may come first."""
    try:
        rows = [row.cells for row in islice(_body(table, None), _ROWS_TRIED)]
    except InputError:
        return None
    if not rows or len(rows[0]) not in (4, 5) or not all(map(is_number, rows[0][2:])):
        return None
    for time, name in ((0, 1), (1, 0)):
        if is_number(rows[0][time]) or re.search("[0-9]:[0-9]{2}:", rows[0][time]):
            return _Layout(None, time, 1.0, [_Mover(name, 2, 3)])
    return None


def _no_table(tables: list[Table]) -> InputError:
    wanted = "a trace is ns-2 movement, or a table with the columns time, node, x and y in metres"
    for table in tables:
        if header := table.find_row(lambda cells: len(_lacking(_names(cells))) <= 2):
            lacking = listing(_lacking(_names(header.cells)), "or")
            found = listing(map(quote, header.cells), most=8)
            return error_at(table.source, header.line, f"no {lacking} is among {found}; {wanted}")
    return error_at(tables[0].source, None, wanted)
