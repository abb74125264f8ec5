"""A scenario's network, with or without a result, as NetJSON, GraphML or GeoJSON."""

import json
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import networkx as nx

from topologies.errors import InputError
from topologies.io.geojson import geojson_text
from topologies.io.graphs import ResultLike, network_graph
from topologies.model.diagnostics import listing, quote, suggestion
from topologies.model.geometry import unproject
from topologies.model.scenario import Origin, Scenario

FORMATS = ("netjson", "graphml", "geojson")
ORIGINAL_ID = "original_id"
_ENDINGS = {
    ".json": "netjson",
    ".netjson": "netjson",
    ".graphml": "graphml",
    ".xml": "graphml",
    ".geojson": "geojson",
}
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# Beyond Latin-1, the editions of XML disagree on what a letter is.
_NOT_IN_ID = re.compile(r"[^-.:_0-9A-Za-zÀ-ÖØ-öø-ÿ]")
_NOWHERE = Origin(latitude=0, longitude=-30)  # open sea; maps take 0° N, 0° E for unknown


def format_for(path: Path) -> str:
    """Which format a file's ending asks for."""
    if path.name.lower().endswith(".geo.json"):
        return "geojson"
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(f"{path}: end the name in {listing(_ENDINGS, 'or')}, or give --format")
    return _ENDINGS[path.suffix.lower()]


def export_text(scenario: Scenario, format: str, result: ResultLike | None = None) -> str:
    """The text of a `netjson`, `graphml` or `geojson` file."""
    if format not in FORMATS:
        hint = suggestion(format, FORMATS)
        raise InputError(f"--format must be {listing(FORMATS, 'or')}, not {quote(format)}{hint}")
    if format == "geojson":
        return geojson_text(scenario, result)
    graph = network_graph(scenario, result)
    return _netjson(graph, scenario) if format == "netjson" else _graphml(graph)


def origin_of(scenario: Scenario) -> complex:
    origin = scenario.origin or _NOWHERE
    return complex(origin.longitude, origin.latitude)


def location_of(x: float, y: float, scenario: Scenario) -> dict[str, float]:
    """Where on the globe a position is."""
    place = unproject(complex(x, y), origin_of(scenario))
    return {"lat": round(place.imag, 9), "lng": round(place.real, 9)}


def _netjson(graph: nx.DiGraph, scenario: Scenario) -> str:
    nodes = []
    for node_id, attributes in graph.nodes.items():
        values = dict(attributes)
        label = {"label": values.pop("label")} if "label" in values else {}
        if "x" in values:
            values["location"] = location_of(values["x"], values["y"], scenario)
        nodes.append({"id": node_id, **label, "properties": values})
    links = []
    for sender, receiver, values in graph.edges(data=True):
        one_way = {} if graph.has_edge(receiver, sender) else {"one_way": True}
        properties = {"type": "wireless", **values, **one_way}
        links.append({"source": sender, "target": receiver, "cost": 1, "properties": properties})
    document = {
        "type": "NetworkGraph",
        "protocol": "static",
        "version": str(scenario.format),
        "metric": "hop",
        "label": graph.graph.pop("name"),
        "nodes": nodes,
        "links": links,
        "properties": dict(graph.graph),
    }
    return json.dumps(document, indent=1) + "\n"


def _graphml(graph: nx.DiGraph) -> str:
    texts = [graph.name, graph.graph["protocol"]]
    for node_id, values in graph.nodes.items():
        texts += [node_id, values.get("label", "")]
        if "subbands" in values:  # GraphML has no lists
            values["subbands"] = " ".join(map(str, values["subbands"]))
    for text in filter(_NOT_IN_XML.search, texts):
        raise InputError(f"XML cannot hold the control character in {quote(text)}; use NetJSON")
    renamed = graphml_ids(graph)
    for node_id in renamed:
        graph.nodes[node_id][ORIGINAL_ID] = node_id
    lines = nx.generate_graphml(nx.relabel_nodes(graph, renamed) if renamed else graph)
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines]) + "\n"


def graphml_ids(ids: Collection[str]) -> dict[str, str]:
    """A new, unique id for each that is not an NMTOKEN, which GraphML's schema asks for."""
    taken, renamed, uses = set(ids), {}, Counter[str]()
    for node_id in filter(_NOT_IN_ID.search, ids):
        name = stem = _NOT_IN_ID.sub("_", node_id)
        while name in taken:
            uses[stem] += 1
            name = f"{stem}-{uses[stem] + 1}"
        taken.add(name)
        renamed[node_id] = name
    return renamed
