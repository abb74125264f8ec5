"""Lists of nodes and links whose records name their own ids and ends, in any syntax."""

from collections.abc import Iterable

from topologies.importers.attributes import add_links, add_sites, flattened
from topologies.importers.records import Record
from topologies.importers.settings import ImportSettings
from topologies.importers.sheets import _ENDS, _IDS
from topologies.importers.survey import Site, SiteSurvey


def _flat(record: Record) -> Record:
    return record.with_values(flattened(record.values, "properties", "location"))


def read_nodes(
    survey: SiteSurvey, records: Iterable[Record], settings: ImportSettings
) -> list[str]:
    """Add a node for each record, and return their ids."""
    flat = list(map(_flat, records))
    ids = [record.text(*_IDS) or f"n{n}" for n, record in enumerate(flat, start=1)]
    add_sites(survey, zip(ids, flat, strict=True), settings)
    return ids


def read_links(
    survey: SiteSurvey,
    records: Iterable[Record],
    *,
    directed: bool = False,
    cost_is: str | None = None,
) -> None:
    """Add a link for each record. With no nodes yet, the links name them."""
    survey.lists_links, alone, found = True, not survey.sites, []
    for record in map(_flat, records):
        a, b = next((pair for pair in _ENDS if record.which(*pair)), _ENDS[0])
        ends = record.id(a), record.id(b)
        for end in ends:
            if alone and end not in survey.sites:
                survey.add_site(Site(end))
        found.append((ends, record, directed))
    add_links(survey, found, cost_is)
