"""GeoJSON (RFC 7946), and the `crs` of its older form, which QGIS still writes."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

from topologies.importers.maps import Feature, Position, read_features
from topologies.importers.records import JsonRecord, Record
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.io.values import described

TYPES = ("FeatureCollection", "Feature")
_WEB_MERCATOR = ("3857", "900913", "3785", "102100")
_MERCATOR_RADIUS_M = 6_378_137


def read_geojson(roots: Iterable[JsonRecord], survey: SiteSurvey, settings: ImportSettings) -> None:
    """Each of `roots` is a collection or a feature."""
    features, system = [], None
    for root in roots:
        system = root.child("crs").child("properties").text("name", "code") or system
        members = root.children("features") if "features" in root.values else [root]
        features += [_feature(member) for member in members]
    if system and re.split(r"\D", system)[-1] in _WEB_MERCATOR:
        features = [feature.moved(_from_mercator) for feature in features]
    elif settings.xy == "lat-lon":
        features = [
            feature.moved(lambda at: Position(at.north, at.east, at.up)) for feature in features
        ]
    places = [place for feature in features for place in feature.positions()]
    off_globe = [place for place in places if max(abs(place.east), abs(place.north)) > 180]
    in_metres = settings.xy == "metres"
    if 2 * len(off_globe) > len(places) and not in_metres:
        if system is None:
            raise survey.error(
                f"coordinates such as {off_globe[0].east:g}, {off_globe[0].north:g} are not "
                "degrees, and no crs names their system; if they are metres, say --xy metres"
            )
        survey.assume(f"the coordinates, in {system}, are metres")
        in_metres = True
    read_features(features, "GeoJSON", survey, settings, in_metres)


def _feature(member: JsonRecord) -> Feature:
    feature = Feature(member.with_values(member.child("properties").values), member.text("id"))
    for geometry in _geometries(member.child("geometry")):
        kind, found = geometry.id("type"), geometry.values.get("coordinates")
        parts = _listed(found, geometry) if kind.startswith("Multi") else [found]
        for part in filter(None, parts):
            if kind.endswith("Point"):
                feature.points.append(_position(part, geometry))
            elif kind.endswith("LineString"):
                feature.lines.append([_position(at, geometry) for at in _listed(part, geometry)])
            elif kind.endswith("Polygon"):
                feature.areas += 1
            else:
                raise geometry.error(f"type: {described(kind)} is no GeoJSON geometry")
    return feature


def _geometries(geometry: JsonRecord) -> Iterator[JsonRecord]:
    if "geometries" in geometry.values:
        for member in geometry.children("geometries"):
            yield from _geometries(member)
    elif geometry.values:
        yield geometry


def _listed(found: Any, geometry: Record) -> list[Any]:
    if not isinstance(found, list):
        raise geometry.error(f"coordinates: must be a list, not {described(found)}")
    return found


def _position(found: Any, geometry: Record) -> Position:
    return Position.of(_listed(found, geometry), geometry.error)


def _from_mercator(at: Position) -> Position:
    north = math.asin(math.tanh(at.north / _MERCATOR_RADIUS_M))
    return Position(math.degrees(at.east / _MERCATOR_RADIUS_M), math.degrees(north), at.up)
