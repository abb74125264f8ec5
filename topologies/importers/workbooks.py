"""An xlsx workbook: a sheet of nodes, a sheet of links, both, or a matrix."""

from collections.abc import Callable, Mapping
from itertools import islice

from topologies.importers import matrix, sheets
from topologies.importers.edge_lists import edge_list_among, read_edge_list
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.io.tables import Table
from topologies.io.xlsx_data import parse_workbook
from topologies.model.diagnostics import error_at, listing, quote


def read_workbook(
    parts: Mapping[str, bytes], source: str, survey: SiteSurvey, settings: ImportSettings
) -> None:
    """After a file of nodes, only links are read."""
    book = parse_workbook(parts, source, settings.decimal_mark)
    if book.unsaved:
        cells = listing(book.unsaved, most=4)
        survey.warnings.append(
            f"formulas have no saved value, and count as empty ({cells}); "
            "open the workbook in a spreadsheet and save it"
        )
    left = {title: table for title, table in book.sheets.items() if any(islice(table.rows(), 1))}

    def take(fits: Callable[[list[str]], bool]) -> sheets.Sheet | None:
        for title, table in left.items():
            if sheet := sheets.Sheet.within(table, fits, settings.renames):
                del left[title]
                return sheet
        return None

    has_nodes = bool(survey.sites)
    links = take(sheets.is_link_header) if has_nodes or settings.links is None else None
    nodes = None if has_nodes else take(sheets.is_node_header)
    if nodes is None and not has_nodes and (links or settings.links):
        nodes = take(sheets.names_nodes)
    if nodes:
        sheets.read_node_list(nodes, survey, settings, has_links=links is not None)
    if links:
        sheets.read_link_list(links, survey)
    if not (nodes or links):
        found = (title for title, table in left.items() if _read_bare(table, survey, settings))
        if (title := next(found, None)) is None:
            raise error_at(source, None, _why_not(list(left), has_nodes, book.unsaved))
        del left[title]
    survey.format += "" if has_nodes else " in xlsx"
    for title in left:
        survey.drop("unused sheet(s)", quote(title))
    for title in book.hidden:
        survey.drop("hidden sheet(s)", quote(title))


def _read_bare(table: Table, survey: SiteSurvey, settings: ImportSettings) -> bool:
    """A sheet with no header."""
    if edges := edge_list_among([table], is_known=bool(survey.sites)):
        read_edge_list(edges, survey, settings)
    elif not survey.sites and (found := matrix.matrix_among([table])):
        matrix.read_text_matrix(*found, survey, settings)
    else:
        return False
    return True


def _why_not(titles: list[str], only_links: bool, unsaved: list[str]) -> str:
    wanted = "a header with source and target"
    wanted += "" if only_links else ", lat and lon, or x and y, or is a matrix"
    cause = f"no sheet has {wanted}; those with values are {listing(map(quote, titles)) or 'none'}"
    return cause + ("; its formulas have no saved values" if unsaved else "")
