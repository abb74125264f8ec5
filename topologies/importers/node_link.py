"""JSON with a list of nodes and one of links: meshnet-lab's, networkx's, d3's and ffmap-d3's."""

import statistics
from collections.abc import Iterator
from dataclasses import replace

from topologies.importers.attributes import add_links, add_radio, arrows_are_meant
from topologies.importers.lists import read_nodes, with_ends
from topologies.importers.records import JsonRecord, Record
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey


def read_node_link(root: JsonRecord, survey: SiteSurvey, settings: ImportSettings) -> None:
    nodes = list(root.children("nodes"))
    links = list(root.children("links" if "links" in root.values else "edges"))
    is_networkx = "multigraph" in root.values
    is_ffmap = any("geo" in node.values or "flags" in node.values for node in nodes)
    has_tq = not is_networkx and any("source_tq" in link.values for link in links)
    is_lab = has_tq or not nodes
    survey.format = "ffmap-d3" if is_ffmap else "meshnet-lab" if is_lab else "node-link JSON"
    if isinstance(attributes := root.values.get("graph"), dict):
        add_radio(survey, root.with_values(attributes))
    if has_tq:
        _assume_degrees(survey, nodes)
    order = "lon-lat" if is_networkx else "lat-lon"
    read_nodes(survey, nodes, settings, xy_if_degrees=order)
    if is_ffmap:
        links = list(_without_clients(survey, nodes, links))
    # meshnet-lab's list of nodes need not be complete.
    found = with_ends(survey, links, adds_nodes=not (nodes and (is_networkx or is_ffmap)))
    one_way = root.values.get("directed") is True and arrows_are_meant(survey, found)
    has_inverse_tq = is_ffmap and all(_has_label_for_quality(record) for _, record in found)
    add_links(
        survey,
        ((ends, record, one_way) for ends, record in found),
        "inverse-tq" if has_inverse_tq else None,
    )


def _assume_degrees(survey: SiteSurvey, nodes: list[JsonRecord]) -> None:
    """meshnet-lab converts a Freifunk map to degrees in x and y, however wide the map is."""
    xs = [abs(x) for node in nodes if (x := node.number("x"))]
    if (
        xs
        and 1.5 < statistics.median(xs) <= 90
        and any(x % 1 for x in xs)
        and not survey.settings.xy
    ):
        survey.settings = replace(survey.settings, xy="lat-lon")
        survey.assume("x is the latitude and y the longitude (see --xy)")


def _has_label_for_quality(link: Record) -> bool:
    """ffmap-d3 copies batadv-vis's labels, which are text, into `quality`."""
    return isinstance(link.values.get("quality") or "", str)


def _without_clients(
    survey: SiteSurvey, nodes: list[JsonRecord], links: list[JsonRecord]
) -> Iterator[JsonRecord]:
    for node_id, node in zip(survey.listed, nodes, strict=True):
        flags = node.values.get("flags")
        if isinstance(flags, dict) and flags.get("client") and survey.sites.pop(node_id, None):
            survey.left_out.add(node_id)
            survey.drop("client(s), which are not nodes")
    for link in links:
        if link.values.get("type") == "client" or link.values.get("quality") == "TT":
            survey.drop("link record(s) to a client")
        else:
            yield link
