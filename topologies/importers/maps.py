"""A map's features as a network: points are nodes, and lines between them are links."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from topologies.errors import InputError
from topologies.importers.ends import end_columns
from topologies.importers.lists import read_links, read_nodes
from topologies.importers.names import EAST, ENDS, IDS, LATITUDE, LONGITUDE, NORTH
from topologies.importers.records import Record
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.importers.words import is_inactive, is_wired
from topologies.model.geometry import in_space
from topologies.model.limits import FARTHEST_M, MAX_EXPORTED_NODES, too_many
from topologies.model.network import Floats, Link

_NEAR_M = 100.0  # a line drawn by hand misses its point
_NEAR_SHARE = 0.25  # of the line's length
_SAME_PLACE_M = 1.0
_REPLACED = frozenset({*EAST, *NORTH, *LATITUDE, *LONGITUDE})
_STYLE = re.compile(
    r"(stroke|fill|marker|icon|style|umap|storage)\w*|visibility|tessellate|extrude"
)
# `Building A` and `Lost Creek` are places, though they hold words of a status.
_PLACE_NAME = re.compile(
    r"building|^(lost|dead|broken|down|reserved|construction) \w", re.IGNORECASE
)
_GROUP = re.compile(r"(.{1,30}?)[ _-]?(?:link|line|path|connection|node|site)s?", re.IGNORECASE)


class Position(NamedTuple):
    east: float
    north: float
    up: float | None = None
    is_height: bool = False  # above the ground, and not an altitude

    @classmethod
    def of(cls, values: Sequence[Any], error: Callable[[str], InputError]) -> "Position":
        record = Record(
            dict(zip(("longitude", "latitude", "altitude"), values, strict=False)), error
        )
        east, north, up = (
            record.number(name, low=-FARTHEST_M, high=FARTHEST_M)
            for name in ("longitude", "latitude", "altitude")
        )
        if not 2 <= len(values) <= 4:
            raise error(
                "coordinates: a position is a longitude, a latitude and perhaps an altitude"
            )
        return cls(math.nan, math.nan) if east is None or north is None else cls(east, north, up)

    def is_known(self, in_metres: bool) -> bool:
        return not math.isnan(self.east) and (in_metres or self[:2] != (0, 0))


@dataclass
class Feature:
    record: Record  # its properties, with folded names
    id: str | None = None  # the one that the format gives it, beside any among its properties
    points: list[Position] = field(default_factory=list)
    lines: list[list[Position]] = field(default_factory=list)
    areas: int = 0
    folders: tuple[str, ...] = ()  # the innermost first

    def positions(self) -> list[Position]:
        return [*self.points, *(place for line in self.lines for place in line)]

    def moved(self, move: Callable[[Position], Position]) -> "Feature":
        lines = [list(map(move, line)) for line in self.lines]
        return replace(self, points=list(map(move, self.points)), lines=lines)

    def name(self, key: str) -> str:
        return normalize("NFC", self.record.id(key))  # macOS stores an accent apart from its letter

    def named_ends(self) -> Link | None:
        columns = end_columns(tuple(filter(self.record.which, self.record.values)))
        if columns is None or (self.points and columns not in ENDS):
            return None
        return self.name(columns[0]), self.name(columns[1])

    def is_site(self) -> bool:
        """A point on a line is a node with its links if the line ends there, and else a label."""
        if self.points:
            ends = {line[at][:2] for line in self.lines for at in (0, -1)}
            return not ends or self.points[0][:2] in ends
        return not (self.lines or self.areas or self.named_ends())


def read_features(
    features: list[Feature],
    format: str,
    survey: SiteSurvey,
    settings: ImportSettings,
    in_metres: bool,
) -> None:
    """After a file of nodes, only the lines are read."""
    sites = [feature for feature in features if feature.is_site()]
    drawn = [f for f in features if not f.is_site() and (f.lines or f.named_ends())]
    drawn = drawn or [site for site in sites if site.lines]
    survey.drop("polygon(s)", count=sum(feature.areas for feature in features))
    if follows_nodes := bool(survey.sites):
        survey.format += f" with {format} links"
        if not drawn:
            raise survey.error(f"the {format} file after --links has no lines")
        if survey.in_degrees == in_metres and any(site.place for site in survey.sites.values()):
            raise survey.error("of the nodes and the lines, one is in degrees and one in metres")
        names = {site.label: site.id for site in survey.sites.values() if site.label}
        names |= {node_id: node_id for node_id in survey.sites}
        places = {i: Position(*site.place) for i, site in survey.sites.items() if site.place}
    else:
        survey.format, survey.lists_links = format, bool(drawn) or settings.links is not None
        if not any(site.points for site in sites) and any(feature.lines for feature in drawn):
            survey.assume("the nodes are the ends of the lines, since there are no points")
            sites = _line_ends(drawn, in_metres)
        names, places = _add_sites(sites, survey, settings, in_metres)
    if drawn:
        links = list(_links(drawn, names, _Finder(places, in_metres), survey))
        read_links(survey, links)
        if not links and not follows_nodes:
            survey.lists_links = settings.links is not None  # its lines were roads or borders


def _add_sites(
    sites: list[Feature], survey: SiteSurvey, settings: ImportSettings, in_metres: bool
) -> tuple[dict[str, str], dict[str, Position]]:
    """The node that each name stands for, and each node's place."""
    if sum(len(site.points) or 1 for site in sites) > MAX_EXPORTED_NODES:
        raise survey.error(too_many("nodes in this file", MAX_EXPORTED_NODES))
    records, names, places = dict[str, Record](), dict[str, str](), dict[str, Position]()
    uses = Counter[str]()
    axes = ("xm", "ym") if in_metres else ("longitude", "latitude")
    for site in sites:
        known = [site.name(key) for key in IDS if site.record.which(key)]
        # Editors number their features, or give them random ids; a name says more.
        stem = next(filter(None, [*known, site.id]), f"n{len(records) + 1}")
        for place in [*site.points] if site.points else (None,):
            if stem in records and place == places.get(stem):
                survey.drop("point(s) with another's name and place", stem)
                continue
            node_id = stem
            while node_id in records:
                uses[stem] += 1
                node_id = f"{stem} ({uses[stem] + 1})"
                survey.assume("points of one name are numbered")
            values = _values(site, is_site=True)
            if place is not None:
                places[node_id] = place
                values = {key: value for key, value in values.items() if key not in _REPLACED}
                up = {} if place.up is None else {"height" if place.is_height else "alt": place.up}
                values = {**dict(zip(axes, place, strict=False)), **up, **values}
            records[node_id] = site.record.with_values(values, {"id": node_id})
            spellings = records[node_id].spellings
            records[node_id].spellings = {k: site.record.spellings.get(k, k) for k in spellings}
            for name in filter(None, [*known, site.id]):
                names.setdefault(name, node_id)
    read_nodes(survey, records.values(), settings)
    # Of several nodes on one roof, a line means the first that is live.
    live_first = sorted(places.items(), key=lambda entry: entry[0] in survey.left_out)
    return names | {node_id: node_id for node_id in records}, dict(live_first)


def _values(feature: Feature, is_site: bool) -> dict[str, Any]:
    """Its properties. Where they give no type or status, a folder may: `Planned`, `Fibre links`."""
    values = {key: v for key, v in feature.record.values.items() if not _STYLE.fullmatch(key)}
    titles = [match[1] if (match := _GROUP.fullmatch(f)) else f for f in feature.folders]
    if not is_site and (match := _GROUP.fullmatch(feature.record.label("name") or "")):
        titles.insert(0, match[1])
    for title in titles:
        if len(title.split()) > 2:  # a name of its own, such as `Lost Creek Road`
            continue
        if is_inactive(title) and not _PLACE_NAME.search(title):
            values.setdefault("status", title)
        elif is_wired(title) and not is_site and title.lower() != "other":  # only the rest
            values.setdefault("type", title)
    return values


class _Finder:
    """The node nearest to a place."""

    def __init__(self, places: dict[str, Position], in_metres: bool) -> None:
        from scipy.spatial import KDTree  # slow to import

        first = {
            place[:2]: node_id
            for node_id, place in reversed(places.items())
            if place.is_known(in_metres)
        }
        self._ids, self._in_metres = list(first.values()), in_metres
        self._tree = KDTree(_metres(first, in_metres))

    def along(self, line: list[Position]) -> list[str | None]:
        """The node at each vertex, if one is near for the length of the line, or of its pieces."""
        if not all(place.is_known(self._in_metres) for place in line):
            return [None] * len(line)
        vertices = _metres(line, self._in_metres)
        pieces = np.linalg.norm(np.diff(vertices, axis=0), axis=1)
        scale = np.full(len(line), pieces.sum())
        scale[1:-1] = np.minimum(pieces[:-1], pieces[1:])
        near = np.clip(_NEAR_SHARE * scale, _SAME_PLACE_M, _NEAR_M)
        distance, index = self._tree.query(vertices)
        return [
            self._ids[i] if hit else None for i, hit in zip(index, distance <= near, strict=True)
        ]


def _metres(places: Iterable[Sequence[Any]], in_metres: bool) -> Floats:
    points = np.array([complex(place[0], place[1]) for place in places], dtype=complex)
    return np.column_stack([points.real, points.imag]) if in_metres else in_space(points)


def _links(
    drawn: list[Feature], names: Mapping[str, str], finder: _Finder, survey: SiteSurvey
) -> Iterator[Record]:
    replaced = {name for pair in ENDS for name in pair} | _REPLACED | {"name"}
    for feature in drawn:
        named, pairs = feature.named_ends(), list[Link]()
        if named and (not feature.lines or all(end in names for end in named)):
            pairs.append((names.get(named[0], named[0]), names.get(named[1], named[1])))
        for line in () if pairs else feature.lines:
            stops = finder.along(line)
            if None in (stops[0], stops[-1]):
                name = feature.record.label("name") or f"from {line[0].north:g}, {line[0].east:g}"
                survey.drop("line(s) with an end that is near no point", name)
            met = [stop for stop in stops if stop is not None]
            pairs += [(a, b) for a, b in pairwise(met) if a != b or len(line) == 2]
        values = {} if feature.points and feature.is_site() else _values(feature, is_site=False)
        read = replaced.union(end_columns(tuple(values)) or ())
        values = {key: value for key, value in values.items() if key not in read}
        for a, b in pairs:
            yield feature.record.with_values(values, {"source": a, "target": b})


def _line_ends(drawn: list[Feature], in_metres: bool) -> list[Feature]:
    """A point for each distinct end, named as the first line that ends there names it."""
    ends: dict[object, Feature] = {}
    digits = 0 if in_metres else 5  # about a metre
    for feature in drawn:
        names = feature.named_ends() if len(feature.lines) == 1 else None
        for line in feature.lines:
            for place, name in zip((line[0], line[-1]), names or (None, None), strict=True):
                key = name or (round(place.east, digits), round(place.north, digits))
                if name or place.is_known(in_metres):
                    ends.setdefault(key, Feature(feature.record.with_values(), name, [place]))
    return list(ends.values())
