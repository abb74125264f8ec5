"""A sweep's rows, and the files of its folder that hold them."""

import csv
import io
import itertools
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from coordinator.recording.folder import write_atomically
from hopwave.curves import CurvePoint
from hopwave.records.run import check_format
from hopwave.report.page import csv_text
from hopwave.sweeps.journal import JOURNAL
from hopwave.sweeps.rows import COLUMNS, DETAILS, Row, cell_text, column_of
from topologies.errors import InputError
from topologies.model.diagnostics import listing

TABLE_FORMAT = 1
RESULTS, CURVES, REPORT, TABLE = "results.csv", "curves.csv", "report.html", "sweep.json"


@dataclass
class SweepTable:
    """What `sweep.json` holds."""

    name: str
    keys: list[str]  # the headings of the varied keys
    rows: list[Row]
    fixed: dict[str, Any] = field(default_factory=dict)
    code: dict[str, dict[str, str]] = field(default_factory=dict)  # by file or module that ran
    notices: list[str] = field(default_factory=list)

    @property
    def factors(self) -> list[str]:
        """The headings that tell rows of one seed apart."""
        return ["scenario", *self.keys]

    @property
    def metrics(self) -> dict[str, str]:
        """Each metric's name, by the heading of its column."""
        taken = {"scenario", "seed", "sweep", *self.keys, *COLUMNS, *DETAILS}
        names = sorted({name for row in self.rows for name in row.get("metrics") or ()})
        return {f"metrics.{name}" if name in taken else name: name for name in names}

    def flat_rows(self, *, details: bool = False) -> list[Row]:
        """The rows of `results.csv`: every column in each, and a column for each metric."""
        columns = ["scenario", "seed", *self.keys, *COLUMNS, *(DETAILS if details else ())]
        metrics = self.metrics
        return [
            {column: row.get(column) for column in columns}
            | {heading: (row.get("metrics") or {}).get(name) for heading, name in metrics.items()}
            for row in self.rows
        ]


def write_tables(table: SweepTable, folder: Path) -> None:
    headings = list(dict.fromkeys(["scenario", "seed", *table.keys, *COLUMNS, *table.metrics]))
    cells = ([cell_text(row[heading]) for heading in headings] for row in table.flat_rows())
    write_atomically(folder / RESULTS, csv_text(headings, cells))
    asked = ["scenario", "seed", *table.keys]
    write_atomically(
        folder / CURVES, csv_text([*asked, *CurvePoint._fields], _points(table, asked))
    )
    write_atomically(folder / TABLE, json.dumps({"format": TABLE_FORMAT, **asdict(table)}) + "\n")


def _points(table: SweepTable, asked: list[str]) -> Iterator[list[Any]]:
    for row in table.rows:
        if curve := row.get("audited"):
            start = [cell_text(row[heading]) for heading in asked]
            for point in zip(*(curve[column] for column in CurvePoint._fields), strict=True):
                yield [*start, *point]


def set_aside(folder: Path) -> Path:
    """Move the folder's tables and report to a new folder inside it."""
    places = (folder / "superseded" / str(number) for number in itertools.count(1))
    aside = next(place for place in places if not place.exists())
    aside.mkdir(parents=True)
    for name in (RESULTS, CURVES, REPORT, TABLE):
        if (folder / name).exists():
            (folder / name).rename(aside / name)
    return aside


def is_sweep(folder: Path) -> bool:
    return (folder / JOURNAL).is_file() or (folder / TABLE).is_file()


def read_table(folder: Path) -> SweepTable:
    """A sweep folder's rows, as its last sweep left them."""
    path = folder / TABLE if (folder / TABLE).exists() else folder / RESULTS
    if not path.exists():
        raise InputError(f"{folder} has no table yet; its sweep is running, or must be resumed")
    try:
        text = path.read_text(encoding="utf-8")
        if path.name == RESULTS:
            table = _from_csv(text, folder.resolve().name)
        else:
            data = json.loads(text)
            check_format(path, data.pop("format", None), TABLE_FORMAT)
            table = TypeAdapter(SweepTable).validate_python(data)
    except InputError:
        raise
    except (ValidationError, ValueError, TypeError, AttributeError, csv.Error):
        raise InputError(f"{path} is damaged; the sweep's command writes it anew") from None
    return table


def merged(tables: Mapping[str, SweepTable]) -> SweepTable:
    """Several sweeps as one, with the further key `sweep`, and each fixed key that differs."""
    fixed = [{column_of(k): v for k, v in table.fixed.items()} for table in tables.values()]
    shared = {k: v for k, v in fixed[0].items() if all(k in f and f[k] == v for f in fixed)}
    keys = [key for table in tables.values() for key in table.keys]
    keys += [key for own in fixed for key in own if key not in shared]
    rows = [
        {**own, **row, "sweep": name}
        for (name, table), own in zip(tables.items(), fixed, strict=True)
        for row in table.rows
    ]
    code = {f"{ran} in {n}": files for n, t in tables.items() for ran, files in t.code.items()}
    notices = [f"{name}: {notice}" for name, table in tables.items() for notice in table.notices]
    keys = list(dict.fromkeys(["sweep", *keys]))
    return SweepTable(listing(tables), keys, rows, shared, code, notices)


def unknown_code(count: int, total: int) -> str:
    return (
        f"{count:,} of the {total:,} rows are from a journal that does not record their code or "
        "hopwave's version, so their code is unknown and they lack the newer columns; if it has "
        "changed, sweep into a new folder"
    )


def _from_csv(text: str, name: str) -> SweepTable:
    """The first release wrote no `sweep.json`."""

    def value(heading: str, cell: str) -> Any:
        try:
            return cell if heading == "scenario" else json.loads(cell or "null")
        except ValueError:
            return cell

    headings, *lines = csv.reader(io.StringIO(text))
    rows = [{h: value(h, cell) for h, cell in zip(headings, line, strict=True)} for line in lines]
    keys = headings[headings.index("seed") + 1 : headings.index("status")]
    return SweepTable(name, keys, rows, notices=[unknown_code(len(rows), len(rows))])
