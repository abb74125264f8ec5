"""Plain JSON: a list of nodes, a list of links, a matrix, or an object that holds such lists."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from topologies.importers import sheets
from topologies.importers.attributes import flattened
from topologies.importers.edge_lists import add_edges, are_edges
from topologies.importers.lists import read_links, read_nodes
from topologies.importers.matrix import add_matrix
from topologies.importers.names import POINT, SPARE_IDS
from topologies.importers.neighbour_lists import is_adjacency, links_of, neighbours_name
from topologies.importers.records import JsonRecord, Record, folded
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.io.documents import Document
from topologies.model.diagnostics import Keys

_SAMPLE = 50
_WRAPPERS = ("data", "results", "result", "items", "elements", "graph", "network", "topology")
_OTHER_NODE_LISTS = ("sites", "routers", "devices", "vertices", "stations")
_NODE_LISTS = ("nodes", *_OTHER_NODE_LISTS, *_WRAPPERS)
_LINK_LISTS = ("links", "edges", "connections", *_WRAPPERS)


def is_node_link(keys: Mapping[str, Any]) -> bool:
    """Whether an object has links, and any nodes, as `node_link` reads them."""
    if "links" not in keys and "edges" not in keys:
        return False
    nodes = keys.get("nodes")
    if _is_rows(keys.get("links", keys.get("edges"))):
        return False
    if isinstance(nodes, list) and nodes:
        return isinstance(nodes[0], dict)
    return bool(nodes) or keys.keys().isdisjoint(_OTHER_NODE_LISTS)


def read_lists(document: Document, survey: SiteSurvey, settings: ImportSettings) -> bool:
    """Returns whether there were any. After a file of nodes, only links are read."""
    data, keys = document.data, Keys()
    while isinstance(data, dict) and (inner := _wrapper(data)):
        data, keys = data[inner], (*keys, inner)
    if isinstance(inner_data := wrapped(data)[1], dict) and "nodes" in inner_data:
        keys, data = wrapped(document.data)
    if _is_rows(data) and not keys:
        return _read_rows(document, survey, settings)
    if is_adjacency(data):
        nodes: list[Record] = [
            JsonRecord(document, (*keys, n), {"id": n, "adjacency": data[n]}) for n in data
        ]
        links = []
    elif isinstance(data, dict) and not data.keys().isdisjoint((*_NODE_LISTS, *_LINK_LISTS)):
        lists = {name: _records(document, (*keys, name), data[name]) for name in data}
        nodes = next((found for n in _NODE_LISTS if (found := _nodes(lists.get(n), settings))), [])
        links = next((found for n in _LINK_LISTS if (found := _links(lists.get(n), settings))), [])
        if isinstance(rows := data.get("adjacency"), list) and len(rows) == len(nodes):
            for node, row in zip(nodes, rows, strict=True):  # networkx's adjacency_data
                node.values = {**node.values, "adjacency": row}
    else:
        records = _records(document, keys, data)
        nodes, links = _nodes(records, settings), _links(records, settings)
    has_neighbours = not (links or settings.links) and any(
        node.values[name] for node in nodes if (name := neighbours_name(node))
    )
    if survey.sites:
        survey.format, nodes = f"{survey.format} with a JSON list of links", []
    else:
        held = " and ".join(["nodes"] * bool(nodes) + ["links"] * bool(links))
        survey.format = f"JSON list of {held}{' and their neighbours' * has_neighbours}"
        survey.lists_links = bool(links or settings.links or has_neighbours)
    if nodes:
        ids = read_nodes(survey, nodes, settings)
        if has_neighbours:
            survey.node_columns.used.update(filter(None, map(neighbours_name, nodes)))
            links = list(links_of(nodes, ids))
    if links:
        read_links(survey, links)
    return bool(nodes or links)


def wrapped(data: Any) -> tuple[Keys, Any]:
    """What stands inside a list of one object, or under a key such as `data`, and where."""
    keys = Keys()
    while True:
        is_single = isinstance(data, list) and len(data) == 1 and isinstance(data[0], dict)
        inner = _wrapper(data) if isinstance(data, dict) else 0 if is_single else None
        if inner is None:
            return keys, data
        data, keys = data[inner], (*keys, inner)


def _wrapper(data: Mapping[str, Any]) -> str | None:
    if "nodes" in data or "links" in data:
        return None
    return next((name for name in _WRAPPERS if isinstance(data.get(name), dict)), None)


def _records(document: Document, keys: Keys, data: Any) -> list[Record]:
    """The objects of a list, or of a mapping from their ids."""
    if isinstance(data, dict) and all(isinstance(entry, dict) for entry in data.values()):
        found = [(JsonRecord(document, (*keys, name), data[name]), {"id": name}) for name in data]
    elif isinstance(data, list) and any(isinstance(entry, dict) for entry in data[:1]):
        found = [(JsonRecord(document, (*keys, at), entry), {}) for at, entry in enumerate(data)]
    elif keys[-1:] == ("nodes",) and isinstance(data, list):
        return [JsonRecord(document, (*keys, at), {"id": name}) for at, name in enumerate(data)]
    elif keys[-1:] in (("links",), ("edges",)) and _is_rows(data):
        return [_edge(document, (*keys, at), row) for at, row in enumerate(data)]
    else:
        return []
    return [r.with_values(key, flattened(r.values, "properties", "data")) for r, key in found]


def _names(record: Record, settings: ImportSettings) -> list[str]:
    return [settings.renames.get(name, name) for name in map(folded, record.values)]


def _links(records: list[Record] | None, settings: ImportSettings) -> list[Record]:
    """Cytoscape lists nodes and links together."""
    if not records or not any(_is_link(record, settings) for record in records):
        return []
    return [r for r in records if _is_link(r, settings) or r.values.get("group") != "nodes"]


def _is_link(record: Record, settings: ImportSettings) -> bool:
    return sheets.is_link_header(_names(record, settings))


def _nodes(records: list[Record] | None, settings: ImportSettings) -> list[Record]:
    if _links(records, settings):
        return [record for record in records or () if record.values.get("group") == "nodes"]
    names = {name for record in (records or ())[:_SAMPLE] for name in _names(record, settings)}
    has_place = sheets.is_node_header([*names]) or not names.isdisjoint(POINT)
    has_id = sheets.names_nodes([*names]) or not names.isdisjoint(SPARE_IDS)
    return records or [] if has_place or has_id else []


def _is_rows(data: Any) -> bool:
    return isinstance(data, list) and bool(data) and all(isinstance(row, list) for row in data)


def _read_rows(document: Document, survey: SiteSurvey, settings: ImportSettings) -> bool:
    """Edges as `[a, b]`, `[a, b, weight]` or `[a, b, {...}]`, or else a matrix."""
    rows = document.data
    cells = [[str(cell) for cell in row] for row in rows[:_SAMPLE]]
    if survey.sites or are_edges(cells, len(rows) > _SAMPLE):
        add_edges([_edge(document, (at,), row) for at, row in enumerate(rows)], survey, settings)
        return True
    try:
        values = np.array(rows, dtype=float)  # null becomes NaN
    except (ValueError, TypeError, OverflowError):
        return False
    add_matrix(survey, values, None, settings)
    return True


def _edge(document: Document, keys: Keys, row: list[Any]) -> Record:
    values = dict(zip(("source", "target", "weight"), row, strict=False))
    if isinstance(values.get("weight"), dict):
        values = {**values.pop("weight"), **values}
    record = JsonRecord(document, keys, values)
    if len(row) > 3:
        raise record.error("an edge is two ids and perhaps a weight")
    return record
