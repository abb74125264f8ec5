"""CNML, guifi.net's description of zones, nodes, devices and links."""

from topologies.importers.attributes import add_sites
from topologies.importers.records import Record
from topologies.importers.survey import SiteSurvey
from topologies.io.xml_data import Element

_OF_A_NODE = ("title", "lat", "lon", "antenna_elevation")


def read_cnml(root: Element, survey: SiteSurvey) -> None:
    """A node is a site, with all its devices as one radio."""
    survey.format = "CNML"
    survey.lists_links = next(root.below("device"), None) is not None  # only `detail` has links
    wanted = _OF_A_NODE if survey.lists_links else (*_OF_A_NODE, "status")

    def record(element: Element) -> Record:
        return Record.of_element(element, survey.source, element.attributes)

    def values(node: Element) -> Record:
        return record(node).with_values({k: v for k, v in node.attributes.items() if k in wanted})

    nodes = [(record(node).id("id"), node) for node in root.below("node")]
    add_sites(survey, ((node_id, values(node)) for node_id, node in nodes), survey.settings)
    for node_id, node in nodes:
        for link in map(record, node.below("link")):
            ends = node_id, link.text("linked_node_id") or ""
            status = link.text("link_status") or "Working"
            if survey.is_radio_link(ends, link.text("link_type")) and (
                status == "Working" or not survey.drop_inactive(ends, status)
            ):
                survey.add_link(ends)
