"""GraphML. Nested graphs are flattened, and ports are ignored."""

from collections.abc import Iterator

from topologies.importers.attributes import (
    add_links,
    add_radio,
    add_sites,
    arrows_are_meant,
    assume_both_ways,
)
from topologies.importers.records import Record
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.io.xml_data import Element
from topologies.model.diagnostics import quote
from topologies.model.network import Link


def read_graphml(root: Element, survey: SiteSurvey, settings: ImportSettings) -> None:
    survey.format = "GraphML"
    keys = _Keys(root, survey.source)
    graphs = root.named("graph")
    if not graphs:
        raise survey.error("this GraphML file has no <graph>")
    graph = max(graphs, key=lambda graph: sum(1 for _ in graph.below("node")))
    survey.drop("graph(s) besides the largest", count=len(graphs) - 1)
    survey.drop("hyperedge(s)", count=sum(1 for _ in graph.below("hyperedge")))
    add_radio(survey, keys.data(graph))
    survey.lists_links = next(graph.below("edge"), None) is not None
    add_sites(survey, _nodes(graph, keys, survey), settings)
    edges = list(_edges(graph, keys))
    if graph.attributes.get("edgedefault") == "directed" and not _is_directed(edges, keys, survey):
        edges = [(ends, record, False) for ends, record, _ in edges]
    add_links(survey, edges)


def _is_directed(edges: list[tuple[Link, Record, bool]], keys: "_Keys", survey: SiteSurvey) -> bool:
    """yEd calls every graph directed, and Gephi most."""
    if keys.are_an_editors and "arrows" not in survey.settings.keep:
        assume_both_ways(survey)
        return False
    return arrows_are_meant(survey, [(ends, record) for ends, record, _ in edges])


def _nodes(graph: Element, keys: "_Keys", survey: SiteSurvey) -> Iterator[tuple[str, Record]]:
    is_drawing = keys.are_an_editors and survey.lists_links and not survey.settings.xy
    for node in graph.below("node"):
        node_id = keys.attributes(node).id("id")
        if "yfiles.foldertype" in node.attributes:
            survey.drop("group(s) of the drawing", node_id)
            survey.left_out.add(node_id)
        else:
            labels = [label for data in node.named("data") for label in data.below("NodeLabel")]
            record = keys.data(node, {"label": labels[0].text} if labels else {})
            if is_drawing and record.which("x"):
                survey.assume("x and y, which an editor wrote, are not positions (see --xy)")
                record.values = {k: v for k, v in record.values.items() if k not in ("x", "y", "z")}
            yield node_id, record


class _Keys:
    """The file's <key> declarations: each attribute's name and default."""

    def __init__(self, root: Element, source: str) -> None:
        self._source = source
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        for key in root.named("key"):
            key_id = self.attributes(key).id("id")
            name = self._names[key_id] = key.attributes.get("attr.name", key_id)
            for tag, defaults in self._defaults.items():
                if key.named("default") and key.attributes.get("for", "all") in (tag, "all"):
                    defaults[name] = key.named("default")[0].text
        is_yed = any("yfiles.type" in key.attributes for key in root.named("key"))
        is_gephi = "edgelabel" in self._names or {"r", "g", "b"} <= set(self._names.values())
        self.are_an_editors = is_yed or is_gephi

    def attributes(self, element: Element) -> Record:
        return Record.of_element(element, self._source, element.attributes)

    def data(self, element: Element, drawn: dict[str, str] | None = None) -> Record:
        values: dict[str, str] = {}
        for data in element.named("data"):
            key = self.attributes(data).id("key")
            name = self._names.get(key, key)
            if values.get(name, data.text) != data.text:
                raise self.attributes(data).error(f"the key {quote(name)} is repeated")
            if data.text:
                values[name] = data.text
        return self.attributes(element).with_values(
            self._defaults[element.tag], drawn or {}, values
        )


def _edges(outer: Element, keys: _Keys) -> Iterator[tuple[Link, Record, bool]]:
    for graph in (outer, *outer.below("graph")):
        by_default = graph.attributes.get("edgedefault") == "directed"
        for edge in graph.named("edge"):
            ends = keys.attributes(edge)
            directed = ends.flag("directed")
            one_way = by_default if directed is None else directed
            yield (ends.id("source"), ends.id("target")), keys.data(edge), one_way
