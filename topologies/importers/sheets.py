"""Node lists and link lists in CSV or TSV."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from itertools import islice

from topologies.errors import InputError
from topologies.importers import lists
from topologies.importers.ends import end_columns, has_place, places_both_ends
from topologies.importers.names import IDS, KNOWN, POINT
from topologies.importers.records import Record, folded
from topologies.importers.settings import COLUMNS, ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.io.tables import DELIMITERS, Row, Table
from topologies.model.diagnostics import error_at, quote
from topologies.model.limits import MAX_EXPORTED_NODES, MAX_LINKS, MAX_NODES, too_many

_HEADER_WITHIN = 20  # rows, for one that has line breaks
_TOTALS = re.compile(r"(grand )?totals?:?|summe?:?|gesamt:?|average:?", re.IGNORECASE)
_UNIT = re.compile(r"|[(\[].{0,12}[)\]]|[-%°]|k?m|m?W|ft|deg(rees)?|dB[mid]?|[GM]Hz")


class Sheet:
    """A table with a header. Whatever stands above the header is a title."""

    def __init__(self, table: Table, header: Row) -> None:
        rows = table.rows(header.line - 1)  # again, since a quoted name may hold a line break
        self.table, self.header = table, next(rows, header)
        self.below = next(rows, None)
        self.names = [folded(cell) for cell in self.header.cells]

    @classmethod
    def find(
        cls, text: str, source: str, settings: ImportSettings, fits: Callable[[list[str]], bool]
    ) -> "Sheet | None":
        """The table under the first header whose folded names `fits` accepts."""
        for delimiter in DELIMITERS:
            table = Table(text, source, delimiter, settings.decimal_mark)
            sheet = cls.within(table, fits, settings.renames)
            # Cut at spaces, any sentence could pass for a header.
            if sheet and (
                delimiter != " " or (sheet.below or sheet.header).width == sheet.header.width
            ):
                return sheet
        return None

    @classmethod
    def within(
        cls,
        table: Table,
        fits: Callable[[list[str]], bool],
        renames: Mapping[str, str] | None = None,
    ) -> "Sheet | None":
        """The same, for a table whose cells are already cut."""

        def named(cells: list[str]) -> list[str]:
            return [(renames or {}).get(name, name) for name in map(folded, cells[:500])]

        def is_header(cells: list[str]) -> bool:
            return fits(named(cells))

        header = table.find_row(is_header)
        if header is None:
            with suppress(InputError):  # at the wrong delimiter, a quote may seem never to close
                rows = islice(table.rows(), _HEADER_WITHIN)
                header = next((row for row in rows if is_header(row.cells)), None)
        if header is not None:  # A link from a node x to a node y is no header.
            links = table.find_row(lambda cells: is_link_header(named(cells)))
            if links and links.line < header.line and not is_header(links.cells):
                return None
        return None if header is None else cls(table, header)

    def rows(self) -> Iterator[Row]:
        return self.table.rows(self.below.line - 1) if self.below else iter(())

    def refuse_past(self, limit: int, what: str) -> None:
        """Count the rows before any is kept."""
        for row in islice(self.rows(), limit, None):
            raise error_at(self.table.source, row.line, too_many(what, limit))

    def records(
        self, used: Collection[str] | None = None, once: Collection[str] = KNOWN
    ) -> Iterator[Record]:
        """Each row's values, in all columns or in the `used` ones. `once` may not be repeated."""
        source, spellings = self.table.source, {}
        columns = [(at, name) for at, name in enumerate(self.names) if not used or name in used]
        for position, name in columns:
            if name in spellings and name in (used or once):
                cause = f"the column {quote(self.header.cells[position])} is repeated"
                raise error_at(source, self.header.line, cause)
            spellings[name] = " ".join(self.header.cells[position].split())
        for count, (line, cells, width) in enumerate(self.rows()):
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
            values = {name: cells[at] if at < len(cells) else "" for at, name in columns}
            record = Record(values, partial(error_at, source, line), self.table.decimal_mark)
            record.spellings = spellings
            yield record

    def _is_total(self, cells: list[str], line: int) -> bool:
        first = next(filter(None, cells))
        return bool(_TOTALS.fullmatch(first)) and line == self._last_line

    @cached_property
    def _last_line(self) -> int:
        return max(row.line for row in self.rows())


def is_node_header(names: list[str]) -> bool:
    """A list of links may carry positions too."""
    has_point = names_nodes(names) and not set(names).isdisjoint(POINT)
    return (has_place(names) or has_point) and not is_link_header(names)


def names_nodes(names: list[str]) -> bool:
    """Beside a link list, a node list needs no positions."""
    return bool(set(names) & set(IDS))


def is_link_header(names: list[str]) -> bool:
    return end_columns(tuple(names)) is not None or places_both_ends(tuple(names))


def read_node_list(
    sheet: Sheet, survey: SiteSurvey, settings: ImportSettings, has_links: bool = False
) -> None:
    survey.format, survey.lists_links = "node list", has_links or settings.links is not None
    sheet.refuse_past(MAX_EXPORTED_NODES if survey.lists_links else MAX_NODES, "nodes")
    records = map(survey.node_columns.adopt, sheet.records(once=COLUMNS))
    lists.read_nodes(survey, records, settings, strict=True)


def read_link_list(sheet: Sheet, survey: SiteSurvey) -> None:
    """It follows a node list, or alone names the nodes."""
    sheet.refuse_past(MAX_LINKS, "links")
    survey.format = f"{survey.format} with a link list" if survey.sites else "link list"
    lists.read_links(survey, map(survey.link_columns.adopt, sheet.records()))
