"""Delimited text, as people and spreadsheets save it."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from topologies.io.numerals import DecimalMark, marks_shown
from topologies.model.diagnostics import error_at
from topologies.model.limits import MAX_LINE_LENGTH, MAX_TABLE_LINES, too_many

DELIMITERS = ("\t", ";", ",", "|", " ")  # a space stands for any run of blanks
_HEADER_WITHIN = 100  # lines
_LINE = re.compile(r".*\n|.+")
_AS_FORMULA = re.compile(r'="(.*)"')  # how a spreadsheet is told to keep the zeros of 007


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, and without the empty ones at the end
    width: int  # the number of cells, counting the empty ones


class Table:
    """Text cut at one delimiter. Rows are read as they are asked for, and never all kept."""

    def __init__(
        self, text: str, source: str, delimiter: str, decimal: DecimalMark | None = None
    ) -> None:
        if text.count("\n") > MAX_TABLE_LINES:
            raise error_at(source, None, too_many("lines", MAX_TABLE_LINES))
        self.source = source
        self._text = text
        self._delimiter = delimiter
        self._stated_mark = decimal

    def rows(self, after: int = 0) -> Iterator[Row]:
        """The rows below line `after` that are not empty."""
        return self._parsed(self._lines(after), after)

    def _parsed(self, lines: Iterable[str], after: int) -> Iterator[Row]:
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        line = after + 1
        try:
            for written in reader:
                if cells := _trimmed([_cleaned(cell) for cell in written]):
                    yield Row(line, cells, len(written))
                line = after + reader.line_num + 1
        except csv.Error as error:
            cause = f"cannot read this row: {error}; is a quote left open?"
            raise error_at(self.source, line, cause) from None

    def find_row(self, wanted: Callable[[list[str]], bool]) -> Row | None:
        """The first row near the top that is `wanted`. A title above it may hold stray quotes."""
        for line, written in enumerate(islice(self._lines(0), _HEADER_WITHIN), start=1):
            row = next(self._parsed([written], line - 1), None)
            if row and wanted(row.cells):
                return row
        return None

    def decimal_mark(self) -> DecimalMark | None:
        """What `1,234` and `1.234` mean here, if the table's other numbers show it."""
        return self._stated_mark or self._shown_mark

    @cached_property
    def _shown_mark(self) -> DecimalMark | None:
        shown = marks_shown(cell for row in self.rows() for cell in row.cells)
        if shown:
            return shown.pop() if len(shown) == 1 else None
        has_commas = any(re.fullmatch(r"-?\d+,\d+", c) for row in self.rows() for c in row.cells)
        return None if has_commas or self._delimiter == ";" else "."

    def _lines(self, after: int) -> Iterator[str]:
        for number, match in islice(enumerate(_LINE.finditer(self._text), start=1), after, None):
            if match.end() - match.start() > MAX_LINE_LENGTH:
                raise error_at(
                    self.source, number, too_many("characters in a line", MAX_LINE_LENGTH)
                )
            yield match[0].replace("\t", " ").strip() if self._delimiter == " " else match[0]


class CellTable(Table):
    """Cells that are already cut, as a spreadsheet's are. A row's line is its number, from 1."""

    def __init__(
        self, cells: Iterable[Iterable[object]], source: str, decimal: DecimalMark | None = None
    ) -> None:
        super().__init__("", source, ",", decimal)
        self._cells: list[list[str]] = []
        for row in cells:
            if len(self._cells) == MAX_TABLE_LINES:
                raise error_at(source, None, too_many("rows", MAX_TABLE_LINES))
            self._cells.append([_cell_text(cell) for cell in row])
        self._width = max(map(len, map(_trimmed, self._cells)), default=0)

    def rows(self, after: int = 0) -> Iterator[Row]:
        numbered = islice(enumerate(self._cells, start=1), after, None)
        return (Row(line, cells, self._width) for line, cells in numbered if cells)

    def find_row(self, wanted: Callable[[list[str]], bool]) -> Row | None:
        return next((row for row in islice(self.rows(), _HEADER_WITHIN) if wanted(row.cells)), None)


def folded(name: str) -> str:
    """A column's or attribute's name, so that `Node ID`, `nodeId` and `X (m)` compare."""
    return re.sub(r"[\W_]+", "", name.casefold().replace("%", "percent"))


def _cell_text(cell: object) -> str:
    """A number is written so that no decimal mark is in doubt: 1.234 as 1.2340."""
    if not isinstance(cell, float):
        return "" if cell is None else _cleaned(str(cell))
    text = repr(float(cell)).removesuffix(".0")
    return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _cleaned(cell: str) -> str:
    cell = cell.strip()
    if not cell.isascii():  # macOS stores an accent apart from its letter
        cell = unicodedata.normalize("NFC", cell.strip("\u200b\ufeff"))
    formula = _AS_FORMULA.fullmatch(cell) if cell.startswith("=") else None
    return formula[1] if formula else cell
