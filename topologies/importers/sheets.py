"""Node lists and link lists in CSV or TSV."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import cached_property, partial
from itertools import islice

from topologies.importers.attributes import (
    EAST,
    LABEL,
    LATITUDE,
    LINK_VALUES,
    LONGITUDE,
    NORTH,
    SITE_VALUES,
    add_links,
    add_sites,
)
from topologies.importers.records import Record, folded
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import Site, SiteSurvey
from topologies.io.tables import DELIMITERS, Row, Table
from topologies.model.diagnostics import error_at, listing, quote, suggestion
from topologies.model.limits import MAX_EXPORTED_NODES, MAX_LINKS, MAX_NODES, too_many
from topologies.model.network import Link

_IDS = (
    "id",
    "nodeid",
    "siteid",
    "node",
    "site",
    "name",
    "nodename",
    "sitename",
    "hostname",
    "label",
)
_ENDS = (
    ("source", "target"),
    ("source", "destination"),
    ("from", "to"),
    ("src", "dst"),
    ("sourceid", "targetid"),
    ("fromid", "toid"),
    ("fromnode", "tonode"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("sitea", "siteb"),
)
_TOTALS = re.compile(r"(grand )?totals?:?|summe?:?|gesamt:?|average:?", re.IGNORECASE)
_UNIT = re.compile(r"|[(\[].{0,12}[)\]]|[-%°]|k?m|m?W|ft|deg(rees)?|dBm?")


class Sheet:
    """A table with a header. Whatever stands above the header is a title."""

    def __init__(self, table: Table, header: Row) -> None:
        self.table, self.header = table, header
        self.names = [folded(cell) for cell in header.cells]

    @classmethod
    def find(
        cls, text: str, source: str, settings: ImportSettings, fits: Callable[[list[str]], bool]
    ) -> "Sheet | None":
        """The table under the first header whose folded names `fits` accepts."""
        for delimiter in DELIMITERS:
            table = Table(text, source, delimiter, settings.decimal_mark)
            header = table.find_row(lambda cells: fits([folded(cell) for cell in cells[:500]]))
            if header is None:
                continue
            # Cut at spaces, any sentence could pass for a header.
            below = next(table.rows(header.line), header)
            if delimiter != " " or below.width == header.width:
                return cls(table, header)
        return None

    @classmethod
    def within(cls, table: Table, fits: Callable[[list[str]], bool]) -> "Sheet | None":
        """The same, for a table whose cells are already cut."""
        header = table.find_row(lambda cells: fits([folded(cell) for cell in cells[:500]]))
        return None if header is None else cls(table, header)

    def refuse_past(self, limit: int, what: str) -> None:
        """Count the rows before any is kept."""
        for row in islice(self.table.rows(self.header.line), limit, None):
            raise error_at(self.table.source, row.line, too_many(what, limit))

    def records(self, used: Collection[str]) -> Iterator[Record]:
        """Each row's values in the `used` columns."""
        source = self.table.source
        columns = [(position, name) for position, name in enumerate(self.names) if name in used]
        for position, name in columns:
            if self.names.index(name) != position:
                cause = f"the column {quote(self.header.cells[position])} is repeated"
                raise error_at(source, self.header.line, cause)
        for count, (line, cells, width) in enumerate(self.table.rows(self.header.line)):
            if cells == self.header.cells or (len(cells) == 1 and cells[0].startswith("#")):
                continue
            if count == 0 and all(map(_UNIT.fullmatch, cells)) and len(cells) > 1:
                cause = "this looks like a row of units; put each in the header, such as `x (km)`"
                raise error_at(source, line, cause)
            if self._is_total(cells, line):
                raise error_at(source, line, "this looks like a row of totals; remove it")
            if len(cells) > len(self.names):
                cause = (
                    f"this row has {len(cells)} values but the header has {len(self.names)}; "
                    "put a value that holds the delimiter, such as a decimal comma, in quotes"
                )
                raise error_at(source, line, cause)
            if width < len(self.names) and "\n" in cells[-1]:
                raise error_at(source, line, "a quote that opens in this row is not closed in it")
            values = {name: cells[position] for position, name in columns if position < len(cells)}
            yield Record(values, partial(error_at, source, line), self.table.decimal_mark)

    def _is_total(self, cells: list[str], line: int) -> bool:
        first = next(filter(None, cells))
        return bool(_TOTALS.fullmatch(first)) and line == self._last_line

    @cached_property
    def _last_line(self) -> int:
        return max(row.line for row in self.table.rows(self.header.line))

    def unused(self, used: Collection[str]) -> list[str]:
        pairs = zip(self.header.cells, self.names, strict=True)
        return [quote(cell) for cell, name in pairs if name and name not in used]


def is_node_header(names: list[str]) -> bool:
    pairs = ((LATITUDE, LONGITUDE), (EAST, NORTH))
    return any(all(set(names) & set(axis) for axis in pair) for pair in pairs)


def names_nodes(names: list[str]) -> bool:
    """Beside a link list, a node list needs no positions."""
    return bool(set(names) & set(_IDS))


def is_link_header(names: list[str]) -> bool:
    return any(a in names and b in names for a, b in _ENDS)


def read_node_list(sheet: Sheet, survey: SiteSurvey, settings: ImportSettings) -> None:
    survey.format, survey.lists_links = "node list", settings.links is not None
    id_column = next((name for name in _IDS if name in sheet.names), None)
    used = {*SITE_VALUES, *LABEL, id_column or "mac"}
    sheet.refuse_past(MAX_EXPORTED_NODES if survey.lists_links else MAX_NODES, "nodes")
    records = list(sheet.records(used))
    if id_column is None:
        macs = {record.values.get("mac") for record in records} - {None, ""}
        id_column = "mac" if len(macs) == len(records) else None
    if id_column is None:
        survey.assume(
            "the nodes are n1, n2, ... in the order of the rows, since no column is an id"
        )
        used.discard("mac")
    ids = (r.id(id_column) if id_column else f"n{n}" for n, r in enumerate(records, start=1))
    add_sites(survey, zip(ids, records, strict=True), settings, strict=True)
    _note_unused(sheet, used, survey)


def read_link_list(sheet: Sheet, survey: SiteSurvey) -> None:
    """After a node list, every end must be in it. Alone, the links name the nodes."""
    sheet.refuse_past(MAX_LINKS, "links")
    alone = not survey.sites
    survey.format = "link list" if alone else f"{survey.format} with a link list"
    survey.lists_links = True
    ends = next((a, b) for a, b in _ENDS if a in sheet.names and b in sheet.names)
    used = {*ends, *LINK_VALUES}
    labels = Counter(site.label for site in survey.sites.values())
    by_label = {site.label: site.id for site in survey.sites.values()}

    def end(record: Record, column: str) -> str:
        name = record.id(column)
        if name not in survey.sites and alone:
            survey.add_site(Site(name))
        if name in survey.sites:
            return name
        if labels[name] == 1:
            return by_label[name]
        raise record.error(f"{column}: unknown node {quote(name)}{suggestion(name, survey.sites)}")

    def links() -> Iterator[tuple[Link, Record, bool]]:
        for record in sheet.records(used):
            yield (end(record, ends[0]), end(record, ends[1])), record, False

    add_links(survey, links())
    _note_unused(sheet, used, survey)


def _note_unused(sheet: Sheet, used: Collection[str], survey: SiteSurvey) -> None:
    if unused := sheet.unused(used):
        survey.dropped[f"column(s): {listing(unused, most=8)}"] += len(unused)
