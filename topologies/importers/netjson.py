"""NetJSON NetworkGraph, alone or in a NetworkCollection."""

from topologies.importers.attributes import add_links, add_radio, add_sites, flattened
from topologies.importers.records import JsonRecord, Record
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.model.diagnostics import quote


def read_netjson(root: JsonRecord, survey: SiteSurvey, settings: ImportSettings) -> None:
    survey.format = "NetJSON NetworkGraph"
    graph = _the_graph(root, survey)
    add_radio(survey, _properties(graph))
    nodes = list(graph.children("nodes"))
    add_sites(survey, ((node.id("id"), _properties(node)) for node in nodes), settings)
    owners = {alias: node.id("id") for node in nodes for alias in node.texts("local_addresses")}

    def end(link: Record, name: str) -> str:
        address = link.id(name)
        return address if address in survey.sites else owners.get(address, address)

    links = list(graph.children("links"))
    records = (
        ((end(link, "source"), end(link, "target")), _properties(link), False) for link in links
    )
    add_links(survey, records, _kind_of_cost(graph, links))


def _the_graph(root: JsonRecord, survey: SiteSurvey) -> JsonRecord:
    kind = root.id("type")
    members = list(root.children("collection")) if kind == "NetworkCollection" else [root]
    graphs = [member for member in members if member.values.get("type") == "NetworkGraph"]
    if not graphs:
        raise root.error(
            f"this NetJSON {quote(kind)} holds no NetworkGraph, which is what is imported"
        )
    if len(members) > 1:
        survey.dropped["member(s) of the collection besides its largest graph"] += len(members) - 1
    return max(graphs, key=lambda graph: sum(1 for _ in graph.children("nodes")))


def _properties(record: JsonRecord) -> Record:
    return record.with_values(flattened(record.values, "properties", "location"))


def _kind_of_cost(graph: JsonRecord, links: list[JsonRecord]) -> str | None:
    metric = (graph.text("metric") or "").lower()
    if "etx" in metric:
        return "etx"
    if metric == "tq":  # batadv-vis's 255/TQ goes by this name too, and its best links are near 1
        costs = [cost for link in links if (cost := link.number("cost"))]
        return "cost" if 1 <= min(costs, default=0) < 2 else "quality"
    return "quality" if metric in ("lq", "quality", "throughput", "bandwidth") else "cost"
