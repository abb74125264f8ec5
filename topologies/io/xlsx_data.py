"""The sheets of an xlsx workbook as tables. Formulas give their saved values, and are never run."""

import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from topologies.errors import InputError
from topologies.io.numerals import DecimalMark
from topologies.io.tables import CellTable
from topologies.io.xml_data import count_elements
from topologies.model.diagnostics import error_at, quote
from topologies.model.limits import MAX_VALUES, too_many

PART_ENDINGS = (".xml", ".rels")
_MOST_SHEETS = 100
_MOST_ROWS = 2**20  # Excel's own limit
_UNSAVED = re.compile(rb'<c r="(\w+)"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_PERCENT = re.compile(r"[0#.,]+ ?%")


class Workbook(NamedTuple):
    sheets: dict[str, CellTable]  # the visible ones
    hidden: list[str]
    unsaved: list[str]  # the cells whose formulas no spreadsheet has computed


def is_workbook(parts: Mapping[str, bytes]) -> bool:
    types = parts.get("[Content_Types].xml", b"")
    return b"spreadsheetml" in types and b"sheet.binary" not in types


def parse_workbook(
    parts: Mapping[str, bytes], source: str, decimal: DecimalMark | None
) -> Workbook:
    import openpyxl  # slow to import

    unsaved = [cell.decode() for part in parts.values() for cell in _UNSAVED.findall(part)]
    found, cells = Workbook({}, [], unsaved), _Cells(source)
    checked = _checked(parts, source)
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(checked, read_only=True, data_only=True, keep_links=False)
            sheets: list[Any] = book.worksheets
            for sheet in sheets:
                if sheet.sheet_state != "visible":
                    found.hidden.append(sheet.title)
                    continue
                sheet.reset_dimensions()  # some programs state a false size
                place = f"{source}, sheet {quote(sheet.title)}"
                found.sheets[sheet.title] = CellTable(cells.of(sheet.iter_rows()), place, decimal)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises a dozen kinds
        cause = str(error.__cause__ or error).partition("\n")[0][:200]
        raise error_at(source, None, f"this workbook is damaged ({cause})") from None
    return found


def _checked(parts: Mapping[str, bytes], source: str) -> io.BytesIO:
    """A new archive of the parts, since openpyxl limits neither unpacking nor XML."""
    stream, elements = io.BytesIO(), Counter[str]()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, part in parts.items():
            elements += count_elements(part, f"{source}, part {quote(name)}")
            if elements["sheet"] > _MOST_SHEETS:
                raise error_at(source, None, too_many("sheets", _MOST_SHEETS))
            if elements.total() > MAX_VALUES:
                raise error_at(source, None, too_many("XML elements", MAX_VALUES))
            archive.writestr(name, part)
    return stream


class _Cells:
    """Counts the cells of all sheets, with the empty ones that one far cell brings."""

    def __init__(self, source: str) -> None:
        self._source, self._count = source, 0

    def of(self, rows: Iterable[tuple[Any, ...]]) -> Iterator[list[object]]:
        for number, row in enumerate(rows):
            if number == _MOST_ROWS:
                raise error_at(self._source, None, too_many("rows in a sheet", _MOST_ROWS))
            self._count += len(row) + 1
            if self._count > MAX_VALUES:
                raise error_at(self._source, None, too_many("cells", MAX_VALUES))
            yield [_shown(cell) for cell in row]


def _shown(cell: Any) -> object:
    """A cell that shows 95% holds 0.95."""
    if type(cell.value) in (int, float) and _PERCENT.fullmatch(cell.number_format or ""):
        return f"{cell.value * 100:.10f}%"
    return cell.value
