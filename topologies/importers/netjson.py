"""NetJSON NetworkGraph, alone or in a NetworkCollection."""

import re
from collections.abc import Iterator

from topologies.importers.attributes import add_links, add_radio, add_sites, flattened
from topologies.importers.metrics import is_ethernet_cost
from topologies.importers.records import JsonRecord, Record, loose_id
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.importers.words import is_tunnel
from topologies.model.diagnostics import quote
from topologies.model.network import Link

_MORE_IS_BETTER = re.compile(r"^n?lq$|quality|pdr|throughput|bandwidth|capacity|\b(bit)?rate|bps")
_TYPES = (
    "networkgraph", "networkcollection", "networkroutes", "deviceconfiguration", "devicemonitoring"
)  # fmt: skip


def is_netjson(root: JsonRecord) -> bool:
    return _type_of(root) in _TYPES


def _type_of(record: JsonRecord) -> str:
    return loose_id(record.word("type") or "")


def read_netjson(root: JsonRecord, survey: SiteSurvey, settings: ImportSettings) -> None:
    survey.format = "NetJSON NetworkGraph"
    graph = _the_graph(root, survey)
    add_radio(survey, _properties(graph))
    nodes = list(graph.children("nodes"))
    add_sites(survey, ((node.id("id"), _properties(node)) for node in nodes), settings)
    owners = {
        loose_id(alias): node.id("id") for node in nodes for alias in node.texts("local_addresses")
    }
    owners |= {loose_id(node_id): node_id for node_id in survey.sites}

    def end(link: Record, name: str) -> str:
        address = link.id(name)
        return address if address in survey.sites else owners.get(loose_id(address), address)

    protocol, metric = graph.text("protocol") or "", (graph.text("metric") or "").lower()

    def links() -> Iterator[tuple[Link, Record, bool]]:
        for link in graph.children("links"):
            ends, record = (end(link, "source"), end(link, "target")), _properties(link)
            wired = None
            if is_tunnel(protocol):
                wired = f"link record(s) of {quote(protocol)}, which is a VPN"
            elif metric == "etx_ffeth" and is_ethernet_cost(record):
                wired = "link record(s) whose cost of 0.1 means Ethernet"
            elif metric in ("rssi", "signal") and "cost" in record.values:
                record.values = {"rssi" if k == "cost" else k: v for k, v in record.values.items()}
                survey.link_columns.used.add("cost")
            if not (wired and survey.drop_unless("wired", wired, ends)):
                yield ends, record, False

    add_links(survey, links(), _kind_of_cost(protocol.lower(), metric))


def _the_graph(root: JsonRecord, survey: SiteSurvey) -> JsonRecord:
    kind = root.id("type")
    members = list(root.children("collection")) if _type_of(root) == "networkcollection" else [root]
    graphs = [member for member in members if _type_of(member) == "networkgraph"]
    if not graphs:
        raise root.error(
            f"this NetJSON {quote(kind)} holds no NetworkGraph, which is what is imported"
        )
    survey.drop("member(s) of the collection besides its largest graph", count=len(members) - 1)
    radio = [graph for graph in graphs if not is_tunnel(graph.text("protocol") or "")]
    return max(radio or graphs, key=lambda graph: sum(1 for _ in graph.children("nodes")))


def _properties(record: JsonRecord) -> Record:
    return record.with_values(flattened(record.values, "properties"))


def _kind_of_cost(protocol: str, metric: str) -> str:
    """NetJSON defines a cost as lower for better, and several producers do not keep to that."""
    is_unnamed = metric in ("", "none")
    if "etx" in metric or (is_unnamed and protocol in ("olsr", "olsrd", "olsrv1")):
        return "etx"
    if metric == "tq" or (is_unnamed and protocol.startswith("batman")):
        return "tq"
    if _MORE_IS_BETTER.search(metric) or protocol.startswith("bmx"):
        return "quality"
    return "cost"
