"""Runs a plan, and writes its table and report."""

import contextlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from coordinator.placement import usable_cores
from coordinator.recording.folder import write_atomically
from hopwave.plugins.finding import find_protocol
from hopwave.report.page import csv_text, write_page
from hopwave.sweeps.cell import COLUMNS, FAILED, Row, cell_text, check_cell, column_of
from hopwave.sweeps.engines import on_dask, on_local_processes
from hopwave.sweeps.journal import Journal, open_journal
from hopwave.sweeps.plan import Cell, Sweep, read_sweep
from hopwave.sweeps.report import sweep_page
from node.protocol import Protocol
from topologies.errors import InputError


def sweep(
    plan: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    protocol: str | Path | type[Protocol] | None = None,
    progress: Callable[[str], None] | None = None,
) -> list[Row]:
    """Run every combination in a plan into `out`, and return the rows of its `results.csv`.

    Runs that an earlier call finished in that folder are not repeated.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {jobs}")
    reference = None if protocol is None else find_protocol(protocol).reference
    if protocol is not None and reference is None:
        raise InputError("a sweep's processes can load only a protocol at the top level of a file")
    planned = read_sweep(plan, reference)
    _refuse_if_all_would_fail(planned.cells, "the plan" if isinstance(plan, Mapping) else plan)
    say, folder = progress or (lambda _: None), Path(out)
    with open_journal(folder) as journal:
        keys = [cell.key for cell in planned.cells]
        if {key for key, row in journal.rows.items() if row["status"] != FAILED} - set(keys):
            raise InputError(f"{folder} holds runs that this plan lacks; choose another --out")
        waiting = [
            cell
            for cell, key in zip(planned.cells, keys, strict=True)
            if journal.rows.get(key, {}).get("status", FAILED) == FAILED
        ]
        done, failed = len(keys) - len(waiting), 0
        say(f"{done} of {len(keys)} runs done" + " earlier" * bool(done))
        if scheduler is not None and waiting:
            finished = on_dask(waiting, scheduler, say)
        else:
            finished = on_local_processes(waiting, jobs or usable_cores())
        try:
            with contextlib.closing(finished):
                for cell, row in finished:
                    journal.add(cell.key, row)
                    done, failed = done + 1, failed + (row["status"] == FAILED)
                    say(f"{done} of {len(keys)} runs done" + f", {failed} failed" * bool(failed))
        finally:
            rows = _write_table(planned, journal, folder)
        write_page(sweep_page(planned, rows), folder / "report.html")
    return [{key: value for key, value in row.items() if key != "curve"} for row in rows]


def _refuse_if_all_would_fail(cells: list[Cell], plan: object) -> None:
    """One refused combination is a failed row; a plan with nothing else has a mistake in it."""
    refusals = []
    for cell in (cell for cell in cells if cell.seed == cells[0].seed):
        try:
            return check_cell(cell)
        except InputError as error:
            refusals.append(error)
    raise InputError(f"{plan}: no run of this plan can start: {refusals[0]}")


def _write_table(planned: Sweep, journal: Journal, folder: Path) -> list[Row]:
    """In the plan's order, whichever engine ran it."""
    rows = []
    for cell in planned.cells:
        if found := journal.rows.get(cell.key):
            asked = {"scenario": cell.source.label, "seed": cell.seed}
            asked |= {column_of(key): value for key, value in cell.varied.items()}
            rows.append({**asked, **dict.fromkeys(COLUMNS), **found})
    headings = ["scenario", "seed", *map(column_of, planned.keys), *COLUMNS]
    cells = ([cell_text(row[heading]) for heading in headings] for row in rows)
    write_atomically(folder / "results.csv", csv_text(headings, cells))
    return rows
