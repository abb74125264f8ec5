"""Plain gain matrices, as text or `.npy`. Row i, column j is the gain from node i to node j."""

import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import islice
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from topologies.importers.matrix_units import add_qualities, linear_gains, unit_of
from topologies.importers.records import Record, loose_id
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import Site, SiteSurvey
from topologies.io.numerals import is_number
from topologies.io.tables import DELIMITERS, Row, Table
from topologies.model.diagnostics import error_at, listing, quote
from topologies.model.limits import MAX_GAINS, MAX_NODES, MAX_VALUES, too_many
from topologies.model.network import Floats

NPY_MAGIC = b"\x93NUMPY"
_FLAGS = {"true": "1", "false": "0"}
_NO_NUMBER = re.compile(r"nan|n/?a|#n/a|null|none|[-+\u2212]?(inf|infinity|∞)", re.IGNORECASE)


def read_npy(content: bytes, survey: SiteSurvey, settings: ImportSettings) -> None:
    stream, layout = io.BytesIO(content), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):
            is_first = layout.read_magic(stream) == (1, 0)
            read = layout.read_array_header_1_0 if is_first else layout.read_array_header_2_0
            shape, by_columns, kind = read(stream)
        if kind.kind not in "fiub":  # so nothing is ever unpickled
            raise ValueError(f"it holds {kind}, not real numbers")
        values = np.frombuffer(content, kind, math.prod(shape), stream.tell())
        values = values.reshape(shape, order="F" if by_columns else "C")
    except (ValueError, TypeError, OverflowError, SyntaxError, TokenError) as error:
        raise survey.error(f"cannot read this .npy file: {str(error)[:200]}") from None
    add_matrix(survey, values, None, settings)


def add_matrix(
    survey: SiteSurvey, values: NDArray[Any], ids: Sequence[object] | None, settings: ImportSettings
) -> None:
    """Add a square matrix, or one for each band."""
    if values.dtype.kind not in "fiub":
        raise survey.error(f"a gain matrix holds real numbers, not {values.dtype}")
    if values.ndim not in (2, 3) or values.shape[-1] != values.shape[-2] or not values.size:
        wanted = "(nodes, nodes) or (bands, nodes, nodes)"
        raise survey.error(f"a gain matrix has the shape {wanted}, not {values.shape}")
    count = values.shape[-1]
    if count > MAX_NODES:
        raise survey.error(too_many("nodes", MAX_NODES))
    if np.count_nonzero(np.isfinite(values) & (values != 0)) - values.size // count > MAX_GAINS:
        raise survey.error(too_many("gains", MAX_GAINS))
    if ids is not None and len(ids) != count:
        raise survey.error(f"there are {len(ids)} ids for {count} rows")
    layers = values.astype(float).reshape(-1, count, count)
    names = None if ids is None else [Record({"id": name}, survey.error).id("id") for name in ids]
    _add_layers(survey, layers, names, settings)


def find_matrix(text: str, source: str, settings: ImportSettings) -> tuple[Table, Row] | None:
    """The table and its first row of numbers, if the text begins like a matrix."""
    return matrix_among(Table(text, source, cut, settings.decimal_mark) for cut in DELIMITERS)


def matrix_among(tables: Iterable[Table]) -> tuple[Table, Row] | None:
    """The table that looks most like a matrix, and its first row of numbers."""

    def is_numeric(cells: list[str]) -> bool:
        numbers = [_is_value(cell) for cell in cells[1:50] if cell not in ("", "-")]
        if not numbers:  # the last row, of a node with one link, may have nothing past its first
            return is_number(cells[0]) and cells[0][0] == "-"
        return sum(numbers) >= max(1, len(numbers) - 1)

    found = []
    for table in tables:
        if first := table.find_row(is_numeric):
            rows = list(islice(table.rows(first.line - 1), 20))
            numeric = sum(is_numeric(row.cells) for row in rows)
            if len(rows) > 1 and 3 * numeric > len(rows):
                found.append((numeric, table, first))
    return max(found, key=lambda entry: entry[0])[1:] if found else None


def read_text_matrix(
    table: Table, first: Row, survey: SiteSurvey, settings: ImportSettings
) -> None:
    """Ids may head the columns, the rows or both. An empty cell is no gain."""
    rows, cells = [], 0
    for row in table.rows(first.line - 1):
        rows.append(row)
        if (cells := cells + len(row.cells)) > MAX_VALUES or len(rows) > MAX_NODES + 1:
            raise error_at(table.source, row.line, too_many("values in a matrix", MAX_VALUES))
    above = [row for row in islice(table.rows(), 60) if row.line < first.line][-1:]
    numbers = [cell for cell in first.cells if _is_value(cell)]
    is_header = len(numbers) == len(rows) - 1 and _is_numbering(numbers)
    if above and (tidied := _by_header(above[0], rows, survey)):
        above, rows = tidied[:1], tidied[1:]
    elif is_header and not above and (tidied := _by_header(first, rows[1:], survey)):
        first, rows = tidied[0], tidied
    width, columns = max(len(row.cells) for row in rows), None
    if all(row.width > width for row in rows) and width < len(rows):  # an empty last column
        width = min(len(rows), *(row.width for row in rows))
    if _heads_columns(first, rows[1:], width):
        columns, rows = first.cells[-(len(rows) - 1) :], rows[1:]
    elif above and len(above[0].cells) in (width, len(rows)) and above[0].cells[0][:1] != "#":
        columns = above[0].cells[-len(rows) :]
    count = len(rows)
    # A matrix that has lost a row must not pass for one whose first column is ids.
    labelled = width == count + 1 and all(
        row.cells[0].isdigit() or not _is_value(row.cells[0]) for row in rows
    )
    if width - labelled != count:
        cause = f"a gain matrix is square, but this table of numbers is {count} rows by {width}"
        raise error_at(
            table.source,
            first.line,
            f"{cause}; a node list needs a header with x and y, or lat and lon "
            "(for other names, say --column lat=COLUMN --column lon=COLUMN)",
        )
    if columns:
        columns = [_id(cell, table, max(rows[0].line - 1, 1)) for cell in columns]
    ids = [_id(row.cells[0], table, row.line) for row in rows] if labelled else columns
    order = list(range(count))
    if ids and columns and len(spelled := {loose_id(name): name for name in ids}) == count:
        columns = [spelled.get(loose_id(name), name) for name in columns]
    if (
        labelled
        and columns
        and ids
        and not {*ids} & {*columns}
        and any(map(_is_numbering, (ids, columns)))
    ):
        ids = ids if _is_numbering(columns) else columns
    elif labelled and columns and ids:
        if sorted(ids) != sorted(columns):
            odd = listing(map(quote, sorted({*ids} ^ {*columns})), most=4) or "one is repeated"
            cause = f"the rows and the columns name different nodes: {odd}"
            raise error_at(table.source, first.line, cause)
        position = {name: index for index, name in enumerate(ids)}
        order = [position[name] for name in columns]
    values = np.full((1, count, count), np.nan)
    for index, row in enumerate(rows):
        error = partial(error_at, table.source, row.line)
        written = [_FLAGS.get(cell.lower(), cell) for cell in row.cells[labelled:]]
        if row.width < width:
            raise error(f"this row has {len(written)} values, not {count}")
        for column, cell in zip(order, written, strict=False):
            if column != index or is_number(cell):
                value = Record({"gain": cell}, error, table.decimal_mark).number(
                    "gain", infinite=True
                )
                values[0, index, column] = np.nan if value is None else value
    heading = " ".join(row.cells[0] for row in (*above, first) if row.cells[0] not in (ids or ()))
    _add_layers(survey, values, ids, settings, heading)


def _by_header(header: Row, rows: list[Row], survey: SiteSurvey) -> list[Row] | None:
    """The header and rows of a matrix whose ids are not its first column, or that has others."""
    count = len(header.cells)
    width = max([count, *(len(row.cells) for row in rows)])
    if width <= len(rows) or len(rows) < 2:
        return None

    def cell(row: Row, at: int) -> str:
        return row.cells[at] if at < len(row.cells) else ""

    uses = Counter(header.cells)
    for at in range(width):
        if all(cell(row, at) and uses[cell(row, at)] == 1 for row in rows):
            ids = {cell(row, at) for row in rows}
            order = [at, *(k for k in range(count) if header.cells[k] in ids and k != at)]
            if len(order) != len(rows) + 1 or order == list(range(width)):
                return None
            for other in sorted(set(range(width)) - set(order)):
                survey.drop(
                    "column(s) of the matrix that name no node", cell(header, other) or None
                )
            return [
                Row(row.line, [cell(row, k) for k in order], sum(k < row.width for k in order))
                for row in (header, *rows)
            ]
    return None


def _is_numbering(names: list[str]) -> bool:
    """What R, pandas and MATLAB put in place of names: V1, V2, ... or 0, 1, ..."""
    numbers = [re.sub(r"^(V|X|Var)", "", name) for name in names]
    return any(numbers == [str(first + n) for n in range(len(names))] for first in (0, 1))


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in _FLAGS or _NO_NUMBER.fullmatch(cell) is not None


def _id(cell: str, table: Table, line: int) -> str:
    return Record({"id": cell}, partial(error_at, table.source, line)).id("id")


def _heads_columns(first: Row, rest: list[Row], width: int) -> bool:
    """Whether a first row of numbers is a header of numeric ids."""
    if width == len(rest):
        return all(cell.isdigit() for cell in first.cells)
    corner, *ids = first.cells
    if ids != [row.cells[0] for row in rest] or _is_value(corner):
        return False
    # A symmetric matrix with an empty diagonal looks the same, but does not count from 0 or 1.
    has_diagonal = any(any(row.cells[n : n + 1]) for n, row in enumerate(rest, start=1))
    return has_diagonal or corner not in ("", "-") or not {"0", "1"}.isdisjoint(ids)


def _add_layers(
    survey: SiteSurvey,
    layers: Floats,
    ids: list[str] | None,
    settings: ImportSettings,
    heading: str = "",
) -> None:
    """NaN stands for no gain here."""
    survey.format, survey.lists_links = "gain matrix", False
    count = layers.shape[-1]
    ids = ids or [f"n{index}" for index in range(count)]
    for node_id in ids:
        if node_id in survey.sites:
            raise survey.error(f"the node id {quote(node_id)} is repeated")
        survey.add_site(Site(node_id))
    diagonal = np.eye(count, dtype=bool)
    own = np.count_nonzero(np.nan_to_num(layers[:, diagonal], posinf=0, neginf=0))
    survey.drop("value(s) on the diagonal, which joins a node to itself", count=int(own))
    layers[:, diagonal] = np.nan
    unit = settings.unit or unit_of(survey, layers, heading)
    if unit == "quality":
        add_qualities(survey, layers, ids)
        return
    if not survey.is_a_model:
        _fill_triangle(survey, layers)
    linear = linear_gains(survey, layers, unit)
    typical = linear.mean(axis=0)
    for sender, receiver in np.argwhere(typical):
        survey.add_gain((ids[sender], ids[receiver]), float(typical[sender, receiver]))
    if len(linear) > 1 and settings.per_band:
        pairs = np.argwhere(typical)
        survey.band_gains = [
            {(ids[i], ids[j]): float(layer[i, j]) for i, j in pairs} for layer in linear
        ]
    elif len(linear) > 1:
        survey.assume(f"a gain is the mean over the {len(linear)} bands (see --per-band)")
    survey.assume("row i, column j is the gain from node i to node j")


def _fill_triangle(survey: SiteSurvey, layers: Floats) -> None:
    """An empty triangle was left out. One of zeros may be meant, and so is only pointed out."""
    above = np.triu(np.ones(layers.shape[1:], dtype=bool), 1)
    for half in (above, above.T):
        if np.isnan(layers[:, half]).all():
            survey.assume("a matrix with one triangle filled in is symmetric")
            layers[:, half] = layers.transpose(0, 2, 1)[:, half]
            return
        if not np.nan_to_num(layers[:, half], posinf=0, neginf=0).any():
            survey.warnings.append(
                "one triangle of the matrix has no gains, so every link is one-way; "
                "if it is symmetric, leave those cells empty"
            )
            return
