"""Freifunk's maps: meshviewer.json, and the older nodes.json with graph.json."""

from collections.abc import Iterable, Iterator

from topologies.importers.attributes import add_links
from topologies.importers.positions import add_positions
from topologies.importers.records import JsonRecord, Record
from topologies.importers.survey import Site, SiteSurvey
from topologies.model.network import Link

_OF_A_LINK = ("type", "vpn", "status", "source_tq", "target_tq", "tq")


def read_meshviewer(root: JsonRecord, survey: SiteSurvey) -> None:
    survey.format = "meshviewer"
    nodes = list(root.children("nodes"))
    _add_routers(nodes, survey)
    if offline := sum(node.values.get("is_online") is False for node in nodes):
        survey.assume(f"the {offline} offline node(s) count like the others")
    gateways = {node.id("node_id") for node in nodes if node.values.get("is_gateway") is True}

    def links() -> Iterator[tuple[Link, Record, bool]]:
        for link in root.children("links"):
            ends = link.id("source"), link.id("target")
            if link.text("type") in (None, "unknown") and not gateways.isdisjoint(ends):
                what = "link record(s) of unknown type to a gateway"
                if survey.drop_unless("wired", what, ends):
                    continue
            yield ends, _link_values(link), False

    add_links(survey, links())


def read_legacy_nodes(root: JsonRecord, survey: SiteSurvey) -> None:
    """nodes.json, version 1 (a mapping) or 2 (a list)."""
    survey.format, survey.lists_links = "meshviewer nodes.json", False
    _add_routers((node.child("nodeinfo") for node in root.children("nodes")), survey)


def read_legacy_graph(root: JsonRecord, survey: SiteSurvey) -> None:
    """graph.json, alone or after its nodes.json. Links name nodes by position, and tq is 255/TQ."""
    graph, alone = root.child("batadv"), not survey.sites
    survey.format, survey.lists_links = survey.format or "meshviewer graph.json", True
    ids = [node.id("node_id", "id") for node in graph.children("nodes")]
    for node_id in dict.fromkeys(ids) if alone else ():
        survey.add_site(Site(node_id))
    # In hopglass's graph, which is directed, the target reports how well it reaches the source.
    columns = ("target", "source") if graph.values.get("directed") is True else ("source", "target")

    def links() -> Iterator[tuple[Link, Record, bool]]:
        for link in graph.children("links"):
            a, b = (link.number(end, low=0, high=len(ids) - 1) for end in columns)
            if a is None or b is None or a % 1 or b % 1:
                raise link.error("source and target must be positions in the list of nodes")
            yield (ids[int(a)], ids[int(b)]), _link_values(link), False

    add_links(survey, links(), "inverse-tq")


def _add_routers(nodes: Iterable[JsonRecord], survey: SiteSurvey) -> None:
    locations = []
    for node in nodes:
        survey.add_site(Site(node.id("node_id"), node.label("hostname")))
        locations.append((node.id("node_id"), node.with_values(node.child("location").values)))
    add_positions(survey, locations)


def _link_values(link: Record) -> Record:
    return link.with_values({key: link.values[key] for key in _OF_A_LINK if key in link.values})
