"""batadv-vis, in its `jsondoc` form and in its `json` form of one object a line."""

from collections.abc import Iterable

from topologies.importers.records import JsonRecord, Record
from topologies.importers.survey import Site, SiteSurvey


def read_jsondoc(root: JsonRecord, survey: SiteSurvey) -> None:
    owners: dict[str, str] = {}
    links: list[tuple[str, Record]] = []
    for node in root.children("vis"):
        primary = node.id("primary")
        survey.add_site(Site(primary))
        owners |= {mac.lower(): primary for mac in node.texts("secondary")}
        links += [(primary, link) for link in node.children("neighbors")]
        survey.drop("client(s), which are not nodes", count=len(node.texts("clients")))
    _add_links(survey, owners, links)


def read_json_lines(records: Iterable[Record], survey: SiteSurvey) -> None:
    owners: dict[str, str] = {}
    links: list[tuple[str, Record]] = []
    for record in records:
        if primary := record.text("primary"):
            survey.add_site(Site(primary))
        elif secondary := record.text("secondary"):
            owners[secondary.lower()] = record.id("of")
        elif record.text("gateway") or record.text("label") == "TT":
            survey.drop("client(s), which are not nodes")
        else:
            links.append((record.id("router"), record))
    _add_links(survey, owners, links)


def _add_links(survey: SiteSurvey, owners: dict[str, str], links: list[tuple[str, Record]]) -> None:
    """Any of a node's interfaces may name it. The metric is 255 / TQ."""
    survey.format, survey.quality_from = "batadv-vis", "1/metric"
    survey.assume("every link is radio, since batadv-vis does not say")
    owners |= {primary.lower(): primary for primary in survey.sites}
    for router, link in links:
        sender, receiver = (owners.get(mac.lower(), mac) for mac in (router, link.id("neighbor")))
        metric = link.number("metric", "label", low=0, infinite=True)
        survey.add_link((sender, receiver), 1 / max(metric, 1) if metric else metric)
