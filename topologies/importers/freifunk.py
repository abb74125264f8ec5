"""Freifunk's maps: meshviewer.json, and the older nodes.json with graph.json."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from topologies.importers import names
from topologies.importers.attributes import add_links
from topologies.importers.ends import OF_A_PLACE
from topologies.importers.positions import add_positions
from topologies.importers.records import JsonRecord, Record, folded
from topologies.importers.survey import Site, SiteSurvey
from topologies.model.network import Link

_OF_A_LINK = ("type", "vpn", "status", "source_tq", "target_tq", "tq")
_OTHER_NAMES = names.KNOWN - set(map(folded, ("source", "target", "id", *_OF_A_LINK)))
_OTHER_PLACES = OF_A_PLACE.union(names.POINT) - {"location"}


def is_meshviewer(keys: Mapping[str, Any], node: Mapping[str, Any]) -> bool:
    """Others write `node_id` too, with values that this reader would pass over."""
    links = keys.get("links")
    link = links[0] if isinstance(links, list) and links and isinstance(links[0], dict) else {}
    if "node_id" not in node or "edges" in keys:
        return False
    if "source_tq" in link and "location" in node:
        return True
    is_other = not _OTHER_NAMES.isdisjoint(set(map(folded, link)) - {"sourcemac", "targetmac"})
    return not is_other and _OTHER_PLACES.isdisjoint(map(folded, node))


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
    survey.node_columns.used |= {"nodeid", "hostname", "location", "isonline", "isgateway"}
    for node in nodes:
        survey.add_site(Site(node.id("node_id"), node.label("hostname")))
        survey.node_columns.spellings.update((folded(key), key) for key in node.values)
        locations.append((node.id("node_id"), node.with_values(node.child("location").values)))
    add_positions(survey, locations)


def _link_values(link: Record) -> Record:
    """The others are left unread, for the account to name."""
    record = link.with_values(link.values)
    record.values = {folded(key): link.values[key] for key in _OF_A_LINK if key in link.values}
    return record
