"""Edge lists with no header: two ids a line, then perhaps a weight or networkx's attributes."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from topologies.errors import InputError
from topologies.importers.lists import read_links
from topologies.importers.names import KNOWN
from topologies.importers.records import Record, folded
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.importers.words import is_radio, is_wired
from topologies.io.numerals import is_number
from topologies.io.tables import Row, Table
from topologies.model.diagnostics import error_at, quote
from topologies.model.limits import MAX_LINKS, too_many

_SAMPLE = 200  # rows
_WHOLE = re.compile(r"[0-9]+|[0-9]{1,15}\.0+|[0-9]\.[0-9]{18}e\+[01][0-9]")  # the last is savetxt's
_NO_NUMBER = re.compile(r"[-+]?(?:nan|inf)|n/?a", re.IGNORECASE)
_ATTRIBUTES = re.compile(r"\{(?:'.*)?\}", re.DOTALL)
_ATTRIBUTE = re.compile(r"'(\w{1,80})': (?:np\.\w+\()?(?:'([^']*+)'|([-+.\w]++))")
_UNITS = {
    "linear": "gain",
    "db": "gain_db",
    "loss-db": "path_loss_db",
    "dbm": "rssi",
    "quality": "quality",
}


class EdgeList(NamedTuple):
    table: Table
    first: int  # the line of its first edge
    names: list[str]  # of the columns after the ids, where a comment or a header gives them


def edge_list_among(tables: Iterable[Table], is_known: bool = False) -> EdgeList | None:
    """The first table of edges. Unless it `is_known` to be one, it must look like nothing else."""
    for table in tables:
        if (first := table.find_row(_is_edge)) is None:
            continue
        rows = [row for row in islice(table.rows(first.line - 1), _SAMPLE) if _values(row.cells)]
        while len(rows) > 2 and _is_title(*(_values(row.cells) for row in rows[:3])):
            del rows[0]
        if _counts_the_rest(table, rows):
            del rows[0]
        edges = [cells for row in rows if _is_edge(cells := _values(row.cells))]
        if 2 * len(edges) > len(rows):
            above = [row for row in islice(table.rows(), first.line + _SAMPLE) if row < rows[0]]
            while above and _is_an_odd_edge(_values(above[-1].cells), [r.cells for r in rows]):
                rows.insert(0, above.pop())
            if is_known or are_edges(edges, len(rows) > _SAMPLE // 2):
                return EdgeList(table, rows[0].line, _names(above[-1:], rows[0]))
    return None


def are_edges(rows: Sequence[Sequence[str]], goes_on: bool) -> bool:
    """Whether the rows are not as likely a matrix or positions. More follow if it `goes_on`."""
    if len(rows) < 2 or not all(map(_is_edge, rows)) or _could_be_a_matrix(rows):
        return False
    tails, heads = ([_id(row[end]) for row in rows] for end in (0, 1))
    ids = {*tails, *heads}
    if all(name.isdigit() and name[-1] in "05" for name in ids):  # round coordinates
        return False
    if len({*tails}) == len(rows) and len({*heads}) > 1:  # as in a list of `id x y`
        return 2 * len({*heads} & {*tails}) >= len({*heads})
    return goes_on or len(ids) <= 1.5 * len(rows) + 1


def _could_be_a_matrix(rows: Sequence[Sequence[str]]) -> bool:
    labels = max(map(len, rows)) - len(rows)
    if labels not in (0, 1) or not all(is_number(cell) for row in rows for cell in row[labels:]):
        return False
    diagonal = {_id(row[k + labels]) for k, row in enumerate(rows) if k + labels < len(row)}
    return diagonal == {"0"} or {_id(cell) for row in rows for cell in row[labels:]} <= {"0", "1"}


def read_edge_list(found: EdgeList, survey: SiteSurvey, settings: ImportSettings) -> None:
    table = found.table
    for row in islice(table.rows(found.first - 1), MAX_LINKS, None):
        raise error_at(table.source, row.line, too_many("links", MAX_LINKS))
    for row in islice(table.rows(), found.first):
        if row.line < found.first and _values(row.cells):
            if found.names and row.cells[2:] == found.names:
                survey.assume(
                    f"the columns {quote(row.cells[0])} and {quote(row.cells[1])} are the ends"
                )
            else:
                survey.drop("line(s) above the first edge", " ".join(row.cells))

    def records() -> Iterator[Record]:
        for line, cells, _ in table.rows(found.first - 1):
            if cells := _values(cells):
                error = partial(error_at, table.source, line)
                yield Record(_edge(cells, found.names, error), error, table.decimal_mark)

    add_edges(list(records()), survey, settings)


def _edge(
    cells: Sequence[str], names: Sequence[str], error: Callable[[str], InputError]
) -> dict[str, Any]:
    if len(cells) < 2 or not (cells[0] and cells[1]):
        raise error(f"an edge needs two ids, and this is {quote(' '.join(cells))}")
    rest = ", ".join(cells[2:]).replace(":, ", ": ")
    if _ATTRIBUTES.fullmatch(rest):  # matched, and never evaluated
        values = {name: text or bare for name, text, bare in _ATTRIBUTE.findall(rest)}
    elif len(cells) > 2 + max(len(names), 1):
        raise error(f"{len(cells)} values are too many for an edge; name the columns in a header")
    else:
        values = dict(
            zip(names or ["type" if _is_type(rest) else "weight"], cells[2:], strict=False)
        )
    return {**values, "source": _id(cells[0]), "target": _id(cells[1])}


def add_edges(records: list[Record], survey: SiteSurvey, settings: ImportSettings) -> None:
    """A weight is a gain if --unit says so, or if all are negative."""
    survey.format = f"{survey.format} with an edge list" if survey.sites else "edge list"
    name = _UNITS.get(settings.unit or "", "weight")
    weights = [str(record.values["weight"]) for record in records if record.which("weight")]
    if settings.unit is None and weights and all(weight[:1] in "-−" for weight in weights):
        survey.assume("the weights, all negative, are gains in dB (see --unit)")
        name = _UNITS["db"]
    renamed = (
        record.with_values({name if k == "weight" else k: v for k, v in record.values.items()})
        for record in records
    )
    read_links(survey, renamed)


def _values(cells: list[str]) -> list[str]:
    """The cells before any comment."""
    return cells[: next((k for k, cell in enumerate(cells) if cell[:1] in ("#", "%")), None)]


def _is_edge(cells: Sequence[str]) -> bool:
    if not (cells := _values(list(cells))) or len(cells) < 2 or not all(map(_is_id, cells[:2])):
        return False
    rest = cells[2:]
    if not rest or rest[0].startswith("{") or (len(rest) == 1 and _is_type(rest[0])):
        return True
    return all(map(is_number, rest)) and (len(rest) == 1 or not any(map(is_number, cells[:2])))


def _is_type(cell: str) -> bool:
    return is_radio(cell) or is_wired(cell)


def _is_id(cell: str) -> bool:
    is_word = re.search(r"\w", cell) and not (is_number(cell) or _NO_NUMBER.fullmatch(cell))
    return bool(is_word or _WHOLE.fullmatch(cell))


def _id(cell: str) -> str:
    is_whole = "." in cell and _WHOLE.fullmatch(cell) and float(cell).is_integer()
    return str(int(float(cell))) if is_whole else cell


def _is_title(first: list[str], second: list[str], third: list[str]) -> bool:
    """Whether words stand where the rows below have numbers."""
    columns = zip(first, second, third, strict=False)
    if any(is_number(b) and is_number(c) and not is_number(a) for a, b, c in columns):
        return True
    return not _is_edge(first)


def _counts_the_rest(table: Table, rows: list[Row]) -> bool:
    """Whether the first row is the numbers of nodes and of edges."""
    first = rows[0].cells if len(rows) > 2 else []
    if len(first) != 2 or not all(re.fullmatch("[0-9]{1,9}", cell) for cell in first):
        return False
    rest = [
        row.cells for row in islice(table.rows(rows[0].line), min(int(first[1]), MAX_LINKS) + 1)
    ]
    return [len({end for cells in rest for end in cells[:2]}), len(rest)] == [*map(int, first)]


def _is_an_odd_edge(cells: list[str], edges: list[list[str]]) -> bool:
    """A first edge whose weight is no number is told from a header by its nodes."""
    return len(cells) == 3 and any(end in edge[:2] for edge in edges for end in cells[:2])


def _names(above: list[Row], first: Row) -> list[str]:
    """From a header, or from a comment that names values that are known."""
    cells = [cell for row in above for written in row.cells if (cell := written.lstrip("#% "))]
    if len(cells) != len(_values(first.cells)) or any(map(is_number, cells)):
        return []
    is_header = _values(above[0].cells) or KNOWN.issuperset(map(folded, cells[2:]))
    return cells[2:] if is_header else []
