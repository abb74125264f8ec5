"""A scenario's network, with or without a result, as NetJSON or GraphML."""

import json
import re
from pathlib import Path

import networkx as nx

from topologies.errors import InputError
from topologies.io.graphs import ResultLike, network_graph
from topologies.model.diagnostics import listing, quote, suggestion
from topologies.model.scenario import Scenario

FORMATS = ("netjson", "graphml")
_ENDINGS = {".json": "netjson", ".netjson": "netjson", ".graphml": "graphml", ".xml": "graphml"}
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def format_for(path: Path) -> str:
    """Which format a file's ending asks for."""
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(f"{path}: end the name in {listing(_ENDINGS, 'or')}, or give --format")
    return _ENDINGS[path.suffix.lower()]


def export_text(scenario: Scenario, format: str, result: ResultLike | None = None) -> str:
    """The text of a `netjson` or `graphml` file."""
    if format not in FORMATS:
        hint = suggestion(format, FORMATS)
        raise InputError(f"--format must be {listing(FORMATS, 'or')}, not {quote(format)}{hint}")
    graph = network_graph(scenario, result)
    return _netjson(graph) if format == "netjson" else _graphml(graph)


def _netjson(graph: nx.DiGraph) -> str:
    nodes = []
    for node_id, values in graph.nodes.items():
        label = {"label": values.pop("label")} if "label" in values else {}
        nodes.append({"id": node_id, **label, "properties": values})
    links = []
    for sender, receiver, values in graph.edges(data=True):
        one_way = {} if graph.has_edge(receiver, sender) else {"one_way": True}
        properties = {"type": "wireless", **values, **one_way}
        links.append({"source": sender, "target": receiver, "cost": 1.0, "properties": properties})
    document = {
        "type": "NetworkGraph",
        "protocol": "static",
        "version": None,
        "metric": None,
        "label": graph.graph.pop("name"),
        "properties": graph.graph,
        "nodes": nodes,
        "links": links,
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
    lines = nx.generate_graphml(graph)
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines]) + "\n"
