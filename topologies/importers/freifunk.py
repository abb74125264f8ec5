"""Freifunk's maps: meshviewer.json, the older nodes.json with graph.json, and meshnet-lab."""

from collections.abc import Iterator

from topologies.importers.attributes import add_links, add_sites, degrees_of, flattened, is_wired
from topologies.importers.records import JsonRecord, Record
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import Site, SiteSurvey
from topologies.model.network import Link

_BEST_TQ = 255


def read_meshviewer(root: JsonRecord, survey: SiteSurvey) -> None:
    survey.format, survey.quality_from = "meshviewer", "its TQ"
    for node in root.children("nodes"):
        _add_router(node, survey)
    if offline := sum(node.values.get("is_online") is False for node in root.children("nodes")):
        survey.assume(f"the {offline} offline node(s) count like the others")
    for link in root.children("links"):
        if not _dropped_as_wired(link, survey):
            survey.add_link(_ends(link), _tq(link, "source_tq"), _tq(link, "target_tq"))


def read_legacy_nodes(root: JsonRecord, survey: SiteSurvey) -> None:
    """nodes.json, version 1 (a mapping) or 2 (a list)."""
    survey.format, survey.lists_links = "meshviewer nodes.json", False
    for node in root.children("nodes"):
        _add_router(node.child("nodeinfo"), survey)


def read_legacy_graph(root: JsonRecord, survey: SiteSurvey) -> None:
    """graph.json, alone or after its nodes.json. Links name nodes by position, and tq is 1/TQ."""
    graph, alone = root.child("batadv"), not survey.sites
    survey.format, survey.lists_links = survey.format or "meshviewer graph.json", True
    survey.quality_from = "1/tq"
    ids = [node.id("node_id", "id") for node in graph.children("nodes")]
    for node_id in dict.fromkeys(ids) if alone else ():
        survey.add_site(Site(node_id))
    for link in graph.children("links"):
        ends = [link.number(end, low=0, high=len(ids) - 1) for end in ("source", "target")]
        if ends[0] is None or ends[1] is None or ends[0] % 1 or ends[1] % 1:
            raise link.error("source and target must be positions in the list of nodes")
        if not _dropped_as_wired(link, survey):
            cost = link.number("tq", low=0)
            survey.add_link(
                (ids[int(ends[0])], ids[int(ends[1])]), 1 / max(cost, 1) if cost else None
            )


def read_meshnet_lab(root: JsonRecord, survey: SiteSurvey, settings: ImportSettings) -> None:
    """Its list of nodes is optional, and need not be complete. networkx's node-link form fits."""
    survey.format = "meshnet-lab"
    links = "links" if "links" in root.values else "edges"
    nodes = (
        (node.id("id"), node.with_values(flattened(node.values, "location")))
        for node in root.children("nodes")
    )
    add_sites(survey, nodes, settings, xy_if_degrees="lat-lon")

    def without_tq() -> Iterator[tuple[Link, Record, bool]]:
        for link in root.children(links):
            if _dropped_as_wired(link, survey):
                continue
            for end in _ends(link):
                if end not in survey.sites:
                    survey.add_site(Site(end))
            if link.which("source_tq", "target_tq"):
                survey.quality_from = "its TQ"
                survey.add_link(_ends(link), _tq(link, "source_tq"), _tq(link, "target_tq"))
            else:
                yield (
                    _ends(link),
                    link.with_values(link.values),
                    root.values.get("directed") is True,
                )

    add_links(survey, without_tq())


def _add_router(node: JsonRecord, survey: SiteSurvey) -> None:
    location = node.child("location")
    place = degrees_of(location.with_values(location.values), survey, strict=False)
    survey.add_site(Site(node.id("node_id"), node.label("hostname"), place))


def _ends(link: Record) -> Link:
    return link.id("source"), link.id("target")


def _dropped_as_wired(link: Record, survey: SiteSurvey) -> bool:
    kind = "vpn" if link.values.get("vpn") is True else link.text("type")
    if kind and is_wired(kind):
        survey.drop_wired(kind)
        return True
    return False


def _tq(link: Record, name: str) -> float | None:
    value = link.number(name, low=0, high=_BEST_TQ)
    return value if value is None or value <= 1 else value / _BEST_TQ
