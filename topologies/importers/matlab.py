"""A MATLAB file's variables as a network: a gain matrix, positions, links and ids, by name."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from topologies.importers.lists import read_links, read_nodes
from topologies.importers.matrix import add_matrix
from topologies.importers.records import Record, folded
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.io.mat_data import parse_mat
from topologies.model.diagnostics import listing, quote
from topologies.model.limits import MAX_LINKS, MAX_NODES, too_many

Array = NDArray[Any]

_GAINS = r"(?:(?:channel|path|link)?gains?|g|h|channels?|beta)(?:mat|matrix)?(?:db|lin|linear)?"
_LOSSES = r"(?:(?:path)?loss(?:es)?|pl|attenuation)(?:mat|matrix)?(?:db)?"
_LEVELS = r"(?:rssi?|prx|rxpower)(?:mat|matrix)?(?:dbm)?"
_DELIVERY = r"(?:pdr|prr)(?:mat|matrix)?"
_ADJACENCY = r"a|adj|adjacency(?:mat|matrix)?|connectivity"
_NOT_GAINS = r"d|dist\w*|\w*(?:rssi|snr|sinr|dbm|pdr|prr|etx|rate|capacity|traffic|demand)\w*"
_POSITIONS = r"(?:node)?(?:pos|positions?|xyz?|coords?|coordinates|locs?|locations?)|nodes"
_EDGES = r"edges|links|edgelist|endnodes"
_IDS = r"(?:node)?(?:ids?|names?|labels?)|nodes"
_AXES = (
    ("x", "y", "z"),
    ("lat(?:itude)?s?", "(?:lon|lng|long|longitude)s?", "heights?|altitudes?"),
)


class _Variables:
    """Those that no one has taken yet."""

    def __init__(self, variables: Mapping[str, Any], survey: SiteSurvey) -> None:
        self.left, self._survey = dict(_flattened(variables)), survey

    def named(self, pattern: str) -> list[str]:
        return [n for n in self.left if re.fullmatch(pattern, folded(n.rpartition(".")[2]))]

    def take(self, names: list[str], what: str) -> tuple[str, Array] | None:
        if len(names) > 1:
            raise self._survey.error(
                f"each of {listing(map(quote, names), most=6)} could be {what}; save a file with "
                f"only one, as in save('one.mat', '{names[0].partition('.')[0]}')"
            )
        return (names[0], self.left.pop(names[0])) if names else None

    def numbers(self, pattern: str, *widths: int) -> Array | None:
        """A table with one of these numbers of columns, or of rows; with none, a vector."""

        def fits(values: Array) -> bool:
            is_table = values.ndim == 2 and bool({*values.shape} & {*widths})
            return values.dtype.kind in "fiu" and (is_table if widths else values.ndim == 1)

        found = self.take([n for n in self.named(pattern) if fits(self.left[n])], "meant")
        if found is None:
            return None
        return found[1].T if widths and found[1].shape[1] not in widths else found[1]

    def squares(self, pattern: str = ".*") -> list[str]:
        return [name for name in self.named(pattern) if _is_square(self.left[name])]


def read_mat(content: bytes, survey: SiteSurvey, settings: ImportSettings) -> None:
    found, objects = parse_mat(content, survey.source)
    variables = _Variables(found, survey)
    places = _places(variables, survey)
    edges = variables.numbers(_EDGES, 2, 3)
    names = variables.squares(_GAINS) or variables.squares(_LOSSES)
    if not (names or edges is not None or variables.squares(_ADJACENCY)):
        names = variables.squares(_LEVELS) or variables.squares(_DELIVERY)
    if not (names or places or edges is not None):
        others = variables.named(f"{_NOT_GAINS}|{_ADJACENCY}")
        names = [name for name in variables.squares() if name not in others]
    gains = variables.take(names, "the gain matrix")
    adjacency = None if gains else variables.take(variables.squares(_ADJACENCY), "the links")
    ids = _ids(variables, survey)
    if gains:
        _add_gains(*gains, ids, survey, settings)
        _add_places(places, survey, settings)
    elif places or adjacency or edges is not None:
        _add_graph(places, adjacency[1] if adjacency else None, edges, ids, survey, settings)
        edges = None
    else:
        held = [f"{n} ({'x'.join(map(str, v.shape or (1,)))})" for n, v in variables.left.items()]
        held += [f"{objects} object(s), such as tables, which are not read"] if objects else []
        raise survey.error(
            "this MATLAB file has no square matrix of gains, and no positions or links; "
            f"it holds {listing(held, most=8) or 'nothing'}"
        )
    survey.format = "MATLAB file"
    survey.drop("MATLAB object(s), such as tables", count=objects)
    survey.drop(
        "listed link(s), since links follow from the gains",
        count=0 if edges is None else len(edges),
    )
    for name in variables.left:
        survey.drop("unused variable(s)", name)


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Array]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, list):  # a struct array: each field is a vector
            records = [entry for entry in value if isinstance(entry, dict)]
            for key in records[0] if records else ():
                column = [record.get(key) for record in records]
                if all(isinstance(entry, int | float | str) for entry in column):
                    yield f"{prefix}{name}.{key}", np.array(column)
        else:
            yield prefix + name, np.asarray(value)


def _is_square(values: Array) -> bool:
    shape = values.shape
    return values.dtype.kind in "fiucb" and len(shape) in (2, 3) and shape[1] in shape[::2]


def _places(variables: _Variables, survey: SiteSurvey) -> list[dict[str, float]]:
    counts = {variables.left[name].shape[1] for name in variables.squares()}
    if (table := variables.numbers(_POSITIONS, 2, 3)) is not None:
        if table.shape == (2, 3) and 2 not in counts:  # three nodes, a column each
            table = table.T
        columns = dict(zip("xyz", table.T, strict=False))
    else:
        keys = ("x", "y", "z", "lat", "lon", "height_m")
        patterns = (pattern for axes in _AXES for pattern in axes)
        wanted = dict(zip(keys, patterns, strict=True))
        if not any(variables.named(a) and variables.named(b) for a, b, _ in _AXES):
            return []
        vectors = {key: variables.numbers(pattern) for key, pattern in wanted.items()}
        columns = {key: vector for key, vector in vectors.items() if vector is not None}
    if len({len(column) for column in columns.values()}) > 1:
        raise survey.error(f"the vectors {listing(columns)} differ in length")
    if any(len(column) > MAX_NODES for column in columns.values()):
        raise survey.error(too_many("nodes", MAX_NODES))
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [{k: v for k, v in zip(columns, row, strict=True) if not np.isnan(v)} for row in rows]


def _ids(variables: _Variables, survey: SiteSurvey) -> list[str] | None:
    names = [name for name in variables.named(_IDS) if variables.left[name].ndim == 1]
    if (found := variables.take(names[:1], "the ids")) is None:
        return None
    entries = (entry.strip() if isinstance(entry, str) else entry for entry in found[1].tolist())
    return [Record({found[0]: entry}, survey.error).id(found[0]) for entry in entries]


def _add_gains(
    name: str, values: Array, ids: list[str] | None, survey: SiteSurvey, settings: ImportSettings
) -> None:
    survey.assume(f"the gains are the variable {name}")
    if values.ndim == 3 and values.shape[0] == values.shape[1]:  # MATLAB's pages come last
        values = np.moveaxis(values, 2, 0)
    word, unit = folded(name.rpartition(".")[2]), None
    if values.dtype.kind == "c":
        survey.assume("a complex value is an amplitude, and the gain is its magnitude squared")
        with np.errstate(over="ignore", invalid="ignore"):
            values, unit = np.abs(values) ** 2, "linear"
    elif re.fullmatch(_LOSSES, word) and (values[np.isfinite(values)] > 1).any():
        survey.assume("the values are losses in dB (see --unit)")
        unit = "loss-db"
    elif re.fullmatch(_LEVELS, word) and (values < 0).any():
        unit = "dbm"
    elif re.fullmatch(_LEVELS, word) and settings.unit is None:
        raise survey.error(f"{name} holds received levels that are not in dBm; see --unit")
    elif re.fullmatch(_DELIVERY, word):
        unit = "quality"
    elif word.endswith("db"):
        unit = "db"
    add_matrix(survey, values, ids, replace(settings, unit=settings.unit or unit))


def _add_places(
    places: list[dict[str, float]], survey: SiteSurvey, settings: ImportSettings
) -> None:
    """Positions beside a gain matrix, whose nodes are there already."""
    if not places:
        return
    ids = list(survey.sites)
    survey.sites.clear()
    _add_nodes(places, ids, survey, settings)


def _add_nodes(
    places: list[dict[str, float]], ids: list[str], survey: SiteSurvey, settings: ImportSettings
) -> None:
    if places and len(places) != len(ids):
        raise survey.error(f"there are {len(places)} positions for {len(ids)} nodes")
    if len(set(ids)) < len(ids):
        raise survey.error("a node's id is repeated")
    rows = zip(ids, places or [{}] * len(ids), strict=True)
    read_nodes(survey, (Record({"id": i, **place}, survey.error) for i, place in rows), settings)


def _add_graph(
    places: list[dict[str, float]],
    adjacency: Array | None,
    edges: Array | None,
    ids: list[str] | None,
    survey: SiteSurvey,
    settings: ImportSettings,
) -> None:
    """Links from an adjacency matrix, or from rows of node numbers that count from 1."""
    rows: list[list[float]] = [] if edges is None else edges.tolist()
    count = len(ids or places)
    if adjacency is not None:
        if adjacency.ndim > 2 or adjacency.dtype.kind == "c" or count not in (0, len(adjacency)):
            raise survey.error("the adjacency matrix must be real, with a row for each node")
        count, linked = len(adjacency), np.isfinite(adjacency) & (adjacency != 0)
        rows = (np.argwhere(linked)[: MAX_LINKS + 1] + 1).tolist()
    if len(rows) > MAX_LINKS:
        raise survey.error(too_many("links", MAX_LINKS))
    for end in (end for row in rows for end in row[:2]):
        if not (1 <= end <= (count or MAX_NODES) and end == int(end)):
            raise survey.error(
                f"a link names node {end:g}; nodes count from 1 to {count or MAX_NODES}"
            )
    ids = ids or [
        f"n{k}" for k in range(count or int(max((max(row[:2]) for row in rows), default=0)))
    ]
    survey.lists_links = bool(rows) or settings.links is not None
    _add_nodes(places, ids, survey, settings)
    links = (
        {"source": ids[int(a) - 1], "target": ids[int(b) - 1], "weight": next(iter(rest), None)}
        for a, b, *rest in rows
    )
    if rows:
        read_links(survey, (Record(link, survey.error) for link in links))
