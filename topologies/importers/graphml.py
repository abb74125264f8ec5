"""GraphML. Nested graphs are flattened, and ports are ignored."""

from collections.abc import Iterator

from topologies.importers.attributes import add_links, add_radio, add_sites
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
    survey.dropped["graph(s) besides the largest"] += len(graphs) - 1
    survey.dropped["hyperedge(s)"] += sum(1 for _ in graph.below("hyperedge"))
    add_radio(survey, keys.data(graph))
    nodes = ((keys.attributes(node).id("id"), keys.data(node)) for node in graph.below("node"))
    survey.lists_links = next(graph.below("edge"), None) is not None
    add_sites(survey, nodes, settings)
    add_links(survey, _edges(graph, keys))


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

    def attributes(self, element: Element) -> Record:
        return Record.of_element(element, self._source, element.attributes)

    def data(self, element: Element) -> Record:
        values: dict[str, str] = {}
        for data in element.named("data"):
            key = self.attributes(data).id("key")
            name = self._names.get(key, key)
            if values.get(name, data.text) != data.text:
                raise self.attributes(data).error(f"the key {quote(name)} is repeated")
            if data.text:
                values[name] = data.text
        return self.attributes(element).with_values(self._defaults[element.tag], values)


def _edges(outer: Element, keys: _Keys) -> Iterator[tuple[Link, Record, bool]]:
    for graph in (outer, *outer.below("graph")):
        by_default = graph.attributes.get("edgedefault") == "directed"
        for edge in graph.named("edge"):
            ends = keys.attributes(edge)
            directed = ends.flag("directed")
            one_way = by_default if directed is None else directed
            yield (ends.id("source"), ends.id("target")), keys.data(edge), one_way
