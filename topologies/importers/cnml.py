"""CNML, guifi.net's description of zones, nodes, devices and links."""

from topologies.importers.attributes import degrees_of, is_wired
from topologies.importers.records import Record
from topologies.importers.survey import Site, SiteSurvey
from topologies.io.xml_data import Element


def read_cnml(root: Element, survey: SiteSurvey) -> None:
    """A node is a site, with all its devices as one radio."""
    survey.format = "CNML"
    nodes = [
        (node, Record.of_element(node, survey.source, node.attributes))
        for node in root.below("node")
    ]
    for _, record in nodes:
        place = degrees_of(record, survey, strict=False)
        survey.add_site(Site(record.id("id"), record.label("title"), place))
    not_working = 0
    for node, record in nodes:
        for element in node.below("link"):
            link = Record.of_element(element, survey.source, element.attributes)
            kind = link.text("link_type") or ""
            if is_wired(kind):
                survey.drop_wired(kind)
            elif survey.add_link((record.id("id"), link.text("linked_node_id") or "")):
                not_working += link.text("link_status") != "Working"
    if not_working:
        survey.assume(
            f"the {not_working} link record(s) that are not Working count like the others"
        )
    survey.lists_links = next(root.below("device"), None) is not None  # only `detail` has links
