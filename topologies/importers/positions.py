"""Nodes' positions and heights, in whichever form their records hold them."""

import math
import re
import shlex
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from topologies.importers import names
from topologies.importers.equipment import height_of
from topologies.importers.records import Record
from topologies.importers.survey import SiteSurvey
from topologies.io.values import described
from topologies.model.limits import FARTHEST_M

Place = tuple[float, float]

_FLOOR_M = 3.0
_LOWEST_M, _HIGHEST_M = -500.0, 9000.0  # of land
_WKT_POINT = re.compile(r"(?:SRID=\d+;)?POINT ?Z? ?(\(.*\))", re.IGNORECASE)
_COORDINATE = re.compile(r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?")


def add_positions(
    survey: SiteSurvey,
    records: Sequence[tuple[str, Record]],
    *,
    strict: bool = False,
    xy_if_degrees: str | None = None,
) -> None:
    """`xy_if_degrees` is the order of x and y, where the format has a habit of degrees in them."""
    orders = {_unpack_point(record) for _, record in records}
    for node_id, record in records:
        _set_place(survey, node_id, degrees_of(record, survey, strict, node_id))
    planar = {node_id: _metres_of(record) for node_id, record in records}
    places = {node_id: place for node_id, place in planar.items() if place}
    if places and survey.in_degrees:
        survey.assume("positions are the latitudes and longitudes, not x and y")
    elif places and survey.settings.gains != "quality":
        xy = survey.settings.xy or _stated_xy(records, places, "lon-lat" in orders)
        xy = xy or _likely_xy(survey, records, places, xy_if_degrees)
        for node_id, (x, y) in places.items() if xy else ():
            place: Place | None = (x, y)
            if xy != "metres":
                angles = {"lon": x, "lat": y} if xy == "lon-lat" else {"lat": x, "lon": y}
                place = degrees_of(Record(angles, survey.error), survey, False, node_id)
            _set_place(survey, node_id, place)
    _add_heights(survey, {i: record for i, record in records if survey.sites[i].place})


def degrees_of(
    record: Record, survey: SiteSurvey, strict: bool, node_id: str | None = None
) -> Place | None:
    """(longitude, latitude). Unless `strict`, an impossible one is noted and left out."""
    north = record.angle(*names.LATITUDE, hemispheres="NS")
    east = record.angle(*names.LONGITUDE, hemispheres="EW")
    if north is None and east is None:
        return None
    if north is None or east is None or abs(north) > 90 or abs(east) > 180:
        if strict:
            raise record.error(
                "a position needs a latitude from -90 to 90 and a longitude from -180 to 180; "
                f"{'here' if node_id is None else 'for ' + survey.name_of(node_id)} they are "
                f"{described(north)} and {described(east)}"
            )
        survey.drop("position(s) that are incomplete or not on the globe", node_id)
        return None
    if north == east == 0:
        survey.drop("position(s) at 0° N, 0° E, which stands for unknown", node_id)
        return None
    survey.in_degrees = True
    return east, north


def _set_place(survey: SiteSurvey, node_id: str, place: Place | None) -> None:
    survey.sites[node_id] = survey.sites[node_id]._replace(place=place)


def _unpack_point(record: Record) -> str | None:
    """Give each coordinate of a `pos`, `geometry` or the like its own name. Returns their order."""
    if record.which(*names.LATITUDE, *names.EAST):
        return None
    for name in filter(record.which, names.POINT):
        value = record.values[name]
        if coordinates := _coordinates(value):
            # GeoJSON and WKT put the longitude first; people who type a pair, the latitude.
            is_typed = name.startswith("coord") and isinstance(value, str) and value[0] != "["
            is_geometry = isinstance(value, Mapping) or "POINT" in str(value).upper()
            if (name in names.LAT_LON_POINT or is_typed) and not is_geometry:
                record.unpack(name, zip(("lat", "lon", "alt"), coordinates, strict=False))
                return "lat-lon"
            is_planar = name in names.PLANAR_POINT and not is_geometry
            keys = ("x", "y", "z" if is_planar else "alt")
            record.unpack(name, zip(keys, coordinates, strict=False))
            return None if is_planar else "lon-lat"
    return None


def _coordinates(value: Any) -> list[Any]:
    """Two or three, or none if the value is no point."""
    if isinstance(value, Mapping):
        value = value.get("coordinates")
    if isinstance(value, str) and len(value) < 200:
        text = point[1] if (point := _WKT_POINT.fullmatch(value.strip())) else value
        parts = re.split(r"[,;\s]+", text.strip("()[] "))
        value = parts if all(map(_COORDINATE.fullmatch, parts)) else None
    if not isinstance(value, list | tuple | np.ndarray) or len(value) not in (2, 3):
        return []
    return [] if any(isinstance(part, list) for part in value) else list(value)


def _scale(name: str) -> float:
    return next((size for unit, size in names.LENGTHS.items() if name.endswith(unit)), 1.0)


def _length(record: Record, choices: tuple[str, ...]) -> float | None:
    if (name := record.which(*choices)) is None:
        return None
    farthest = FARTHEST_M / _scale(name)
    return (record.number(name, low=-farthest, high=farthest) or 0.0) * _scale(name)


def _upward(
    survey: SiteSurvey, node_id: str, record: Record, choices: tuple[str, ...]
) -> float | None:
    """In metres. People write anything here, and a network can do without it."""
    if (name := record.which(*choices)) is None:
        return None
    written, scale = str(record.values[name]).lower(), _scale(name)
    if name in names.FLOOR:
        survey.assume(f"a floor is {_FLOOR_M:g} m high")
        scale = _FLOOR_M
    elif written.endswith(("m", "ft")):
        scale = _scale(written)
    value = record.number_if_any(name, unit="m|ft|st|nd|rd|th|f")
    value = 0.0 if written in ("g", "gf", "ground") else value
    record.mark_used(name)
    if value is None or not _LOWEST_M <= value * scale <= _HIGHEST_M:
        survey.drop(f"height(s) that are no number from {_LOWEST_M:g} to {_HIGHEST_M:g} m", node_id)
        return None
    return value * scale


def _metres_of(record: Record) -> Place | None:
    east, north = _length(record, names.EAST), _length(record, names.NORTH)
    if east is None or north is None:
        if east is not None or north is not None:
            raise record.error("only one of x and y is given")
        return None
    return east, north


def _middle(places: Mapping[str, Place]) -> list[float]:
    return [statistics.median(axis) for axis in zip(*places.values(), strict=True)]


def _stated_xy(
    records: Sequence[tuple[str, Record]], places: Mapping[str, Place], from_geometry: bool
) -> str | None:
    if from_geometry:  # which may be in a projection
        east, north = _middle(places)
        return "lon-lat" if abs(east) <= 180 and abs(north) <= 90 else "metres"
    columns = {record.which(*names.EAST) or "" for _, record in records}
    return "metres" if any(name.endswith(tuple(names.LENGTHS)) for name in columns) else None


def _likely_xy(
    survey: SiteSurvey,
    records: Sequence[tuple[str, Record]],
    places: Mapping[str, Place],
    xy_if_degrees: str | None,
) -> str | None:
    """Nodes that all but coincide as metres were not meant as metres."""
    middle = _middle(places)
    spread = statistics.median(math.dist(place, middle) for place in places.values())
    whole = all(value.is_integer() for place in places.values() for value in place)
    if survey.lists_links and all(_is_laid_out(record) for _, record in records):
        survey.assume("x and y, which a layout program wrote, are not positions (see --xy)")
        return None
    if spread >= 2 or whole or max(map(abs, middle)) > 180:
        survey.assume("x and y are metres")
        return "metres"
    if max(map(abs, middle)) <= 1.5 and survey.lists_links:
        survey.assume("x and y, which span about 1, are a drawing and not positions (see --xy)")
        return None
    if max(map(abs, middle)) > 90:  # only a longitude can be
        xy_if_degrees = xy_if_degrees and ("lon-lat" if abs(middle[0]) > 90 else "lat-lon")
    if xy_if_degrees is None:
        raise survey.error(
            f"x and y, near ({middle[0]:g}, {middle[1]:g}) and close together, could be degrees or "
            "metres; say which with --xy lon-lat, --xy lat-lon or --xy metres"
        )
    x, y = ("latitude", "longitude") if xy_if_degrees == "lat-lon" else ("longitude", "latitude")
    survey.assume(f"x is the {x} and y the {y} (see --xy)")
    return xy_if_degrees


def _is_laid_out(record: Record) -> bool:
    """d3 adds an index, and a velocity or a previous position."""
    return "index" in record.values and record.which("vx", "px") is not None


def _add_heights(survey: SiteSurvey, records: Mapping[str, Record]) -> None:
    """A height is above the ground, whose altitude is added where the file gives it."""
    if survey.is_plan:
        _note_unused_altitudes(survey, records)
    ground = {} if survey.is_plan else _altitudes(survey, records)
    for node_id, record in records.items():
        is_drawn = record.which("width") is not None  # so `height` is that of its box
        height = height_of(survey, record) if survey.is_plan else None
        if height is None:
            height = _upward(survey, node_id, record, (*names.HEIGHT[is_drawn:], *names.FLOOR))
        if node_id in ground:
            height = (height or 0.0) + ground[node_id]
        if height is not None:
            survey.sites[node_id] = survey.sites[node_id]._replace(height_m=round(height, 6))


def _note_unused_altitudes(survey: SiteSurvey, records: Mapping[str, Record]) -> None:
    """The laws of path loss take heights above the ground, and know no terrain."""
    for record in records.values():
        if name := record.which(*names.ALTITUDE):
            record.mark_used(name)
            if record.number_if_any(name, unit="m|ft"):
                option = shlex.quote(f"height={record.spellings.get(name, name)}")
                survey.assume(
                    "altitudes are unused, since a plan's ground is flat (if they are heights "
                    f"above it, say --column {option})"
                )


def _altitudes(survey: SiteSurvey, records: Mapping[str, Record]) -> dict[str, float]:
    """A node without one stands among the others, not at sea level."""
    given = {i: _upward(survey, i, record, names.ALTITUDE) for i, record in records.items()}
    known = {i: value for i, value in given.items() if value}  # receivers write 0 for unknown
    if not known:
        return {}
    usual = statistics.median(known.values())
    if usual < 50:  # so low that 0 may be meant
        known |= {i: 0.0 for i, value in given.items() if value == 0}
    if len(known) < len(records):
        survey.assume(f"a node without an altitude is at the others' median, {usual:g} m")
    return {node_id: known.get(node_id, usual) for node_id in records}
