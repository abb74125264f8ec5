"""Graphviz DOT: a drawing of a network, batadv-vis's `dot` form, or olsrd's dot_draw."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from topologies.importers.attributes import add_radio
from topologies.importers.lists import read_links, read_nodes
from topologies.importers.olsr import judged_by_cost
from topologies.importers.records import Record
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.io.dot_data import DotGraph, parse_dot
from topologies.model.diagnostics import error_at

# Graphviz's own attributes. A node's `height` is that of its shape, in inches.
_DRAWING = re.compile(
    r"_\w*draw_|\w*color|font\w+|arrow\w+|label\w+|(head|tail)\w+|x?lp|height|width|shape|style"
    r"|peripheries|penwidth|dir|len|minlen|constraint|fixedsize|pin|margin|tooltip|image|id|key"
)
_NOT_LINKS = {
    "TT": "client(s)",
    "HNA": "announced subnet(s)",
}
_METRIC = re.compile(r"[0-9]{1,7}\.[0-9]{2,3}|INFINITE")
_MAC = re.compile(r"(?:[0-9a-f]{2}:){5}[0-9a-f]{2}", re.IGNORECASE)
_ADDRESS = re.compile(r"[0-9]+(?:\.[0-9]+){3}|[0-9a-f]*(?::[0-9a-f]*){2,7}", re.IGNORECASE)
_NUMBER = r"([-+]?[0-9]*\.?[0-9]+)"
_LABELS = {
    "rssi": rf"(?:rssi[ :=]*)?{_NUMBER} ?dbm",
    "gain_db": r"(-[0-9]*\.?[0-9]+) ?db",
    "quality_percent": rf"{_NUMBER} ?%",
    **{name: rf"{name}[ :=]*{_NUMBER}" for name in ("etx", "tq", "lq", "pdr", "cost")},
    "weight": r"([0-9]*\.?[0-9]+)",
    "type": r"([^\W\d]{2}[\w -]{0,20})",
}


def read_dot(text: str, survey: SiteSurvey, settings: ImportSettings) -> None:
    graph = _the_graph(parse_dot(text, survey.source), survey)
    owners = _interfaces(graph)
    outside = {}
    for _, head, edge in graph.edges:
        if reason := _NOT_LINKS.get(edge.attributes.get("label", "")):
            outside[head] = reason
    cost_is = _metric_of(graph, bool(owners))
    names = {"inverse-tq": "batadv-vis DOT", "etx": "OLSR dot_draw", None: "Graphviz DOT"}
    survey.format = names[cost_is]
    owners = owners if cost_is == "inverse-tq" else {}
    for name, reason in outside.items():
        if name not in owners:
            survey.drop(reason, name)

    def record(line: int, *layers: Mapping[str, Any]) -> Record:
        return Record({}, partial(error_at, survey.source, line)).with_values(*layers)

    def nodes() -> Iterator[Record]:
        is_layout = "bb" in graph.attributes and settings.xy is None
        for name, (line, attributes) in graph.nodes.items():
            if owners.get(name, None if name in outside else name) == name:
                values = _without_drawing(attributes)
                if (pos := values.pop("pos", "")) and is_layout:
                    survey.assume("pos is Graphviz's layout and not a position (see --xy)")
                elif pos:
                    values |= dict(zip("xyz", re.findall(r"[^\s,!()\[\]]+", pos), strict=False))
                if "label" in values:
                    values["label"] = re.sub(r"\\[nlr]|<[^<>]*>", " ", values["label"])
                    values["label"] = values["label"].replace(r"\N", name)
                yield record(line, values, {"id": name})

    def links() -> Iterator[Record]:
        for tail, head, (line, attributes) in graph.edges:
            values = _without_drawing(attributes)
            values.pop("pos", None)
            label = values.pop("label", "").strip()
            if "invis" in attributes.get("style", ""):
                survey.drop("invisible edge(s)", (tail, head))
            elif label not in _NOT_LINKS:
                ends = {"source": owners.get(tail, tail), "target": owners.get(head, head)}
                yield record(line, _from_label(label, cost_is), values, ends)

    add_radio(survey, record(1, graph.attributes))
    survey.lists_links = bool(graph.edges) or settings.links is not None
    read_nodes(survey, nodes(), settings)
    if graph.edges:
        read_links(survey, links(), cost_is=cost_is)


def _the_graph(graphs: list[DotGraph], survey: SiteSurvey) -> DotGraph:
    """dot_draw sends the whole graph again at each change."""
    if len({graph.name for graph in graphs}) == 1:
        survey.drop("graph(s) before the last", count=len(graphs) - 1)
        return graphs[-1]
    survey.drop("graph(s) besides the largest", count=len(graphs) - 1)
    return max(graphs, key=lambda graph: len(graph.nodes))


def _interfaces(graph: DotGraph) -> dict[str, str]:
    """batadv-vis draws a node's interfaces in a cluster that is named after the primary one."""
    return {
        member: primary
        for name, members in graph.subgraphs.items()
        if (primary := name.removeprefix("cluster_")) in members
        for member in members
    }


def _metric_of(graph: DotGraph, has_interfaces: bool) -> str | None:
    """What the labels are, if a routing daemon wrote them."""
    edges = [(a, e.attributes.get("label", "")) for a, _, e in graph.edges]
    if not edges or not all(_METRIC.fullmatch(label) or label in _NOT_LINKS for _, label in edges):
        return None
    if has_interfaces or all(_MAC.fullmatch(tail) for tail, _ in edges):
        return "inverse-tq"
    is_olsr = graph.name == "topology" or all(_ADDRESS.fullmatch(tail) for tail, _ in edges)
    return "etx" if is_olsr else None


def _without_drawing(attributes: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in attributes.items() if not _DRAWING.fullmatch(name)}


def _from_label(label: str, cost_is: str | None) -> dict[str, Any]:
    if cost_is == "etx" and label != "INFINITE":
        return judged_by_cost(float(label))
    if cost_is or label == "INFINITE":
        return {"cost": label}
    for name, pattern in _LABELS.items():
        if match := re.fullmatch(pattern, label[:40], re.IGNORECASE):
            return {name: match[1]}
    return {}
