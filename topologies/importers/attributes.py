"""Nodes and links in formats that leave their attributes' names to the user.

Every name here is folded: see `records.folded`.
"""

import math
import re
import statistics
from collections.abc import Iterable, Mapping
from typing import Any

from topologies.importers.records import Record, folded
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import Site, SiteSurvey
from topologies.io.values import described
from topologies.model.diagnostics import quote
from topologies.model.limits import FARTHEST_M, SMALLEST
from topologies.model.network import Link
from topologies.model.scenario import Radio
from topologies.model.units import from_db, from_dbm


def _with_units(names: str, units: str) -> tuple[str, ...]:
    return tuple(name + unit for name in names.split() for unit in ("", *units.split()))


_DEGREES = "deg degrees dd decimal wgs84 n e"
LATITUDE = _with_units("latitude lat gpslatitude gpslat", _DEGREES)
LONGITUDE = _with_units("longitude lon lng long gpslongitude gpslon", _DEGREES)
_LENGTHS = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "ft": 0.3048, "feet": 0.3048}
EAST = _with_units("x posx xpos xcoord xcoordinate easting east", " ".join(_LENGTHS))
NORTH = _with_units("y posy ypos ycoord ycoordinate northing north", " ".join(_LENGTHS))
LABEL = ("label", "name", "hostname", "title")
_POWER_DBM = ("maxpowerdbm", "txpowerdbm", "powerdbm")
_POWER_W = ("maxpowerw", "txpowerw", "powerw")
_RSSI = _with_units("rssi meanrssi signal", "dbm")
_QUALITY = _with_units("quality linkquality tq lq pdr", "percent")
_KIND = ("type", "linktype", "medium")
SITE_VALUES = (*LATITUDE, *LONGITUDE, *EAST, *NORTH, *_POWER_DBM, *_POWER_W, "noisew", "noisedbm")
LINK_VALUES = (
    *_RSSI, *_QUALITY, *_KIND, "gain", "gaindb", "pathlossdb", "etx", "cost", "weight", "oneway"
)  # fmt: skip

_WIRED = re.compile(
    r"vpn|tunnel|cable|wired|ethernet|fib(er|re)|wireguard|fastd|l2tp|copper|dsl"
    r"|^(other|lan|wan|eth\d*|gre|wire)$"
)


def is_wired(kind: str) -> bool:
    return _WIRED.search(kind.lower()) is not None


def degrees_of(record: Record, survey: SiteSurvey, strict: bool) -> tuple[float, float] | None:
    """(longitude, latitude). Unless `strict`, an impossible one is noted and left out."""
    north = record.angle(*LATITUDE, hemispheres="NS")
    east = record.angle(*LONGITUDE, hemispheres="EW")
    if north is None and east is None:
        return None
    if north is None or east is None or abs(north) > 90 or abs(east) > 180:
        if strict:
            raise record.error(
                "a position needs a latitude from -90 to 90 and a longitude from -180 to 180; "
                f"here they are {described(north)} and {described(east)}"
            )
        survey.dropped["position(s) that are incomplete or not on the globe"] += 1
        return None
    if north == east == 0:
        survey.dropped["position(s) at 0° N, 0° E, which stands for unknown"] += 1
        return None
    survey.in_degrees = True
    return east, north


def add_sites(
    survey: SiteSurvey,
    records: Iterable[tuple[str, Record]],
    settings: ImportSettings,
    *,
    strict: bool = False,
    xy_if_degrees: str | None = None,
) -> None:
    """Add nodes with the positions, labels and powers that their records hold.

    `xy_if_degrees` is the order of x and y, where the format has a habit of degrees in them.
    """
    planar: dict[str, tuple[float, float] | None] = {}
    has_unit = False
    for node_id, record in records:
        if strict and node_id in survey.sites:
            raise record.error(f"the node id {quote(node_id)} is repeated")
        label = record.label(*LABEL)
        place = degrees_of(record, survey, strict)
        power, noise = (
            _watts(record, _POWER_W, _POWER_DBM),
            _watts(record, ("noisew",), ("noisedbm",)),
        )
        survey.add_site(Site(node_id, None if label == node_id else label, place, power, noise))
        planar[node_id] = _metres_of(record)
        has_unit = has_unit or (record.which(*EAST) or "").endswith(tuple(_LENGTHS))
    places = {node_id: place for node_id, place in planar.items() if place}
    if places and survey.in_degrees:
        survey.assume("positions are the latitudes and longitudes, not x and y")
    elif places and settings.gains != "quality":
        xy = settings.xy or (
            "metres" if has_unit else _meaning_of_xy(survey, places, xy_if_degrees)
        )
        _place(survey, places, xy)


def _watts(record: Record, linear: tuple[str, ...], dbm: tuple[str, ...]) -> float | None:
    decibels = record.number(*dbm, low=-250, high=250)
    return record.number(*linear, low=SMALLEST) if decibels is None else from_dbm(decibels)


def _metres_of(record: Record) -> tuple[float, float] | None:
    found = []
    for names in (EAST, NORTH):
        if name := record.which(*names):
            scale = next(
                (size for unit, size in reversed(_LENGTHS.items()) if name.endswith(unit)), 1.0
            )
            found.append(
                (record.number(name, low=-FARTHEST_M / scale, high=FARTHEST_M / scale) or 0.0)
                * scale
            )
    if len(found) == 1:
        raise record.error("only one of x and y is given")
    return (found[0], found[1]) if found else None


def _meaning_of_xy(
    survey: SiteSurvey, places: Mapping[str, tuple[float, float]], xy_if_degrees: str | None
) -> str | None:
    """Nodes that all but coincide as metres were not meant as metres."""
    axes = list(zip(*places.values(), strict=True))
    middle = [statistics.median(axis) for axis in axes]
    spread = statistics.median(math.dist(place, middle) for place in places.values())
    whole = all(value.is_integer() for axis in axes for value in axis)
    if spread >= 2 or whole or max(map(abs, middle)) > 180:
        survey.assume("x and y are metres")
        return "metres"
    if max(map(abs, middle)) <= 1.5 and survey.lists_links:
        survey.assume("x and y, which span about 1, are a drawing and not positions (see --xy)")
        return None
    if xy_if_degrees is None:
        raise survey.error(
            f"x and y, near ({middle[0]:g}, {middle[1]:g}) and close together, could be degrees or "
            "metres; say which with --xy lon-lat, --xy lat-lon or --xy metres"
        )
    survey.assume("x is the latitude and y the longitude (see --xy)")
    return xy_if_degrees


def _place(survey: SiteSurvey, places: Mapping[str, tuple[float, float]], xy: str | None) -> None:
    if xy is None:
        return
    for node_id, (x, y) in places.items():
        place: tuple[float, float] | None = (x, y)
        if xy != "metres":
            angles = {"lon": x, "lat": y} if xy == "lon-lat" else {"lat": x, "lon": y}
            place = degrees_of(Record(angles, survey.error), survey, strict=False)
        survey.sites[node_id] = survey.sites[node_id]._replace(place=place)


def add_links(
    survey: SiteSurvey, records: Iterable[tuple[Link, Record, bool]], cost_is: str | None = None
) -> None:
    """Add (ends, record, one way) with the type, quality and gain that each record holds.

    `cost_is` is `etx`, `cost` or `quality`, where the file says what its costs or weights are.
    """
    radio = []
    for ends, record, one_way in records:
        kind = record.text(*_KIND)
        if kind and is_wired(kind):
            survey.drop_wired(kind)
        else:
            radio.append((ends, record, one_way or bool(record.flag("oneway"))))
    costs = [record.number("cost", "weight", low=0) for _, record, _ in radio]
    from_costs = _costs_as_quality(survey, costs, cost_is)
    stated = [record.number(*_QUALITY, low=0, high=255) for _, record, _ in radio]
    in_percent = any((record.which(*_QUALITY) or "").endswith("percent") for _, record, _ in radio)
    best = max((value for value in stated if value is not None), default=0.0)
    is_tq = any(record.which(*_QUALITY) == "tq" for _, record, _ in radio)
    full = 100 if in_percent else 1 if best <= 1 else 255 if is_tq or best > 100 else 100
    if any(value is not None for value in stated):
        survey.quality_from = "as the file gives it"
    elif any(record.which("etx") for _, record, _ in radio):
        survey.quality_from = "1/sqrt(ETX)"
    if full != 1:
        survey.assume(f"link quality is out of {full}")
    for (ends, record, one_way), value, fallback in zip(radio, stated, from_costs, strict=True):
        etx = record.number("etx", low=0)
        quality = (
            min(value / full, 1.0) if value is not None else etx_quality(etx) if etx else fallback
        )
        if survey.add_link(ends, quality, one_way=one_way):
            gain = _gain_of(record, survey.sites[ends[0]], survey)
            if gain is not None:
                survey.add_gain(ends, max(gain, survey.gains.get(ends, 0.0)))


def etx_quality(etx: float) -> float:
    """ETX is 1 / (forward delivery x reverse delivery); both are taken as equal."""
    return 1 / math.sqrt(max(etx, 1.0))


def _costs_as_quality(
    survey: SiteSurvey, costs: list[float | None], cost_is: str | None
) -> list[float | None]:
    known = [cost for cost in costs if cost]
    if not known:
        return [None] * len(costs)
    least, most = min(known), max(known)
    if cost_is == "quality" or (cost_is is None and most <= 1):
        survey.quality_from = "its weight or cost, where more is better"
        return [None if cost is None else cost / most if most > 1 else cost for cost in costs]
    unit = 1.0 if cost_is == "etx" and least < 256 else least  # some daemons scale their ETX
    survey.quality_from = (
        "1/sqrt(ETX)" if cost_is == "etx" else "sqrt(least cost or weight / its own)"
    )
    return [etx_quality(cost / unit) if cost else None for cost in costs]


def _gain_of(record: Record, sender: Site, survey: SiteSurvey) -> float | None:
    if (gain := record.number("gain", low=SMALLEST)) is not None:
        return gain
    if (decibels := record.number("gaindb", low=-290, high=290)) is not None:
        return from_db(decibels)
    if (loss := record.number("pathlossdb", low=0, high=290)) is not None:
        return from_db(-loss)
    if rssi := record.number(*_RSSI, low=-200, high=0):  # drivers write 0 for unknown
        survey.assume("each RSSI is in dBm, and was measured at the sender's full power")
        return from_dbm(rssi) / (sender.max_power_w or survey.power_w)
    return None


def flattened(values: Mapping[str, Any], *nested: str) -> dict[str, Any]:
    """The values, with those of the mappings under `nested` among them."""
    flat = dict(values)
    for name in nested:
        if isinstance(flat.get(name), Mapping):
            flat = {**flat[name], **flat}
    return flat


def add_radio(survey: SiteSurvey, record: Record) -> None:
    """Take the radio's keys from a graph's own attributes, where an export wrote them."""
    for key in Radio.model_fields:
        value = record.number(folded(key), low=0)
        if value is not None and "processing_gain" not in key:  # it suited another set of links
            survey.radio.setdefault(key, value)
