"""Runs a plan, and writes its tables and report."""

import contextlib
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from coordinator.placement import usable_cores
from hopwave.plugins.finding import WantedProblem
from hopwave.records.tables import counted
from hopwave.report.page import write_page
from hopwave.sweeps.cell import SweepCode, check_cell, scenario_of
from hopwave.sweeps.cluster import on_dask
from hopwave.sweeps.code import (
    HOPWAVE,
    Digests,
    changed,
    digests_at,
    own_code,
    refuse_shadowed_modules,
)
from hopwave.sweeps.engines import on_local_processes
from hopwave.sweeps.generators import WantedGenerator
from hopwave.sweeps.journal import Journal, JournalEntry, open_journal
from hopwave.sweeps.plan import Cell, Sweep, read_sweep
from hopwave.sweeps.protocols import NAME, Wanted
from hopwave.sweeps.report.page import sweep_page
from hopwave.sweeps.rows import FAILED, Row, column_of
from hopwave.sweeps.table import (
    REPORT,
    TABLE,
    SweepTable,
    read_table,
    set_aside,
    unknown_code,
    write_tables,
)
from topologies.errors import InputError
from topologies.model.diagnostics import listing
from transport.streams import open_standard_streams

Say = Callable[[str], None]
T = TypeVar("T")


def sweep(
    plan: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    protocol: Wanted | Sequence[Wanted] | None = None,
    problem: WantedProblem | Sequence[WantedProblem] | None = None,
    generator: WantedGenerator | Sequence[WantedGenerator] | None = None,
    progress: Say | None = None,
    notice: Say | None = None,
) -> list[Row]:
    """Run every combination in a plan into `out`, and return the rows of its `results.csv`.

    Runs that the same code finished in that folder are not repeated. `notice` is told what the
    user should know; unset, that is a warning.
    """
    open_standard_streams()  # new processes inherit them
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {jobs}")
    say, notice, folder = progress or (lambda _: None), notice or _warn, Path(out)
    planned = read_sweep(plan, _several(protocol), _several(generator), _several(problem))
    places = dict.fromkeys(place for cell in planned.cells for place in cell.places)
    for place in places:
        refuse_shadowed_modules(place)
    code = SweepCode(own_code(), {place: digests_at(place) for place in places})
    _refuse_if_all_would_fail(planned.cells, "the plan" if isinstance(plan, Mapping) else plan)
    _refuse_unrepeatable_networks(planned.cells)
    if planned.unused:
        notice(f"no run of this plan uses {listing(planned.unused, 'or')}")
    with open_journal(folder) as journal:
        _refuse_other_runs(planned.cells, journal, folder)
        waiting = [cell for cell in planned.cells if not _is_done(cell, code, journal)]
        earlier = _table(planned, code, journal)
        _retire_stale_rows(waiting, code, earlier, journal, folder, notice)
        if unknown := _unknown_rows(planned, code, journal):
            notice(unknown)
        total = len(planned.cells)
        done, failed = total - len(waiting), 0
        say(f"{done} of {total} runs done" + " earlier" * bool(done))
        if scheduler is not None and waiting:
            finished = on_dask(waiting, code, scheduler, notice)
        else:
            finished = on_local_processes(waiting, code, jobs or usable_cores())
        try:
            with contextlib.closing(finished):
                for cell, row in finished:
                    journal.add(JournalEntry(cell.key, _code_of(cell, code), cell.inputs, row))
                    done, failed = done + 1, failed + (row["status"] == FAILED)
                    say(f"{done} of {total} runs done" + f", {failed} failed" * bool(failed))
        finally:
            table = _table(planned, code, journal)
            write_tables(table, folder)
        write_page(sweep_page(table), folder / REPORT)
    return table.flat_rows()


def _warn(text: str) -> None:
    warnings.warn(text, RuntimeWarning, stacklevel=3)


def _several(given: T | Sequence[T] | None) -> list[T]:
    if isinstance(given, list | tuple):
        return list(given)
    return [] if given is None else [given]  # type: ignore[list-item]


def _refuse_if_all_would_fail(cells: list[Cell], plan: object) -> None:
    """One refused combination is a failed row; a plan with nothing else has a mistake in it."""
    refusals = []
    for cell in (cell for cell in cells if cell.seed == cells[0].seed):
        try:
            return check_cell(cell)
        except InputError as error:
            refusals.append(error)
    raise InputError(f"{plan}: no run of this plan can start: {refusals[0]}")


def _refuse_unrepeatable_networks(cells: list[Cell]) -> None:
    """Each run generates its own network, so protocols would be compared on different ones."""
    for reference, cell in {cell.source.generator: cell for cell in reversed(cells)}.items():
        same = True
        with contextlib.suppress(InputError):  # its runs will say why
            same = reference is None or scenario_of(cell) == scenario_of(cell)
        if not same:
            raise InputError(
                f"the generator {reference} gave two networks for seed {cell.seed}; draw every "
                "random number from numpy.random.default_rng(seed)"
            )


def _refuse_other_runs(cells: list[Cell], journal: Journal, folder: Path) -> None:
    keys = {key for cell in cells for key in (cell.key, cell.first_format_key)}
    others = [
        entry
        for key in journal.entries.keys() - keys
        for entry in journal.entries[key]
        if entry.row["status"] != FAILED
    ]
    now = {name: digest for cell in cells for name, digest in cell.inputs.items()}
    for entry in others:
        for label, digest in (entry.scenario or {}).items():
            if now.get(label, digest) != digest:
                raise InputError(
                    f"{label} has changed since {folder} got its runs; choose another --out"
                )
    if others:
        raise InputError(f"{folder} holds runs that this plan lacks; choose another --out")


def _code_of(cell: Cell, code: SweepCode) -> Digests:
    files = {name: digest for place in cell.places for name, digest in code.places[place].items()}
    return {HOPWAVE: code.hopwave, **files}


def _entry(cell: Cell, code: SweepCode, journal: Journal) -> JournalEntry | None:
    """The newest from this code, or else from a release that did not record its code."""
    wanted = _code_of(cell, code)
    same = [entry for entry in journal.entries.get(cell.key, ()) if entry.code == wanted]
    if not same:
        same = [e for e in journal.entries.get(cell.first_format_key, ()) if e.code is None]
    return same[-1] if same else None


def _is_done(cell: Cell, code: SweepCode, journal: Journal) -> bool:
    entry = _entry(cell, code, journal)
    return entry is not None and entry.row["status"] != FAILED


def _retire_stale_rows(
    waiting: list[Cell],
    code: SweepCode,
    table: SweepTable,
    journal: Journal,
    folder: Path,
    notice: Say,
) -> None:
    """Say which rows are run again, and keep the tables that other code gave."""
    stale = [
        changed(entries[-1].code, _code_of(cell, code))
        for cell in waiting
        if (entries := journal.entries.get(cell.key))
        if entries[-1].code and entries[-1].row["status"] != FAILED
    ]
    if stale:
        names = listing(dict.fromkeys(name for names in stale for name in names))
        notice(f"{names} changed, so the sweep repeats {counted(len(stale), 'run')}")
    with contextlib.suppress(InputError):  # the journal has every row of a damaged table
        before = read_table(folder) if (folder / TABLE).exists() else None
        if before and before.rows and any(table.code.get(k) != v for k, v in before.code.items()):
            notice(f"the tables and report of the earlier code are kept in {set_aside(folder)}")


def _unknown_rows(planned: Sweep, code: SweepCode, journal: Journal) -> str | None:
    entries = [_entry(cell, code, journal) for cell in planned.cells]
    count = sum(e is not None and e.code is None and e.row["status"] != FAILED for e in entries)
    return unknown_code(count, len(entries)) if count else None


def _table(planned: Sweep, code: SweepCode, journal: Journal) -> SweepTable:
    """In the plan's order, whichever engine ran it."""
    rows = []
    for cell in planned.cells:
        if entry := _entry(cell, code, journal):
            stated = (cell.source.scenario or {}).get("protocol") or {}
            name = cell.name or entry.row.get("protocol") or cell.settings.get(NAME)
            row = {**entry.row, "protocol": name or stated.get("name"), "solver": cell.solver}
            row |= {"scenario": cell.source.label, "seed": cell.seed}
            rows.append(row | {column_of(key): value for key, value in cell.varied.items()})
    notices = [unknown] if (unknown := _unknown_rows(planned, code, journal)) else []
    if len(rows) < len(planned.cells):
        notices.append(f"the sweep was stopped after {len(rows)} of its {len(planned.cells)} runs")
    ran = {HOPWAVE: {HOPWAVE: code.hopwave}}
    for cell in planned.cells:
        for reference in cell.references:
            place, _, name = reference.rpartition(":")
            ran[name] = code.places[place]
    keys = list(map(column_of, planned.keys))
    return SweepTable(planned.name, keys, rows, planned.fixed, ran, notices)
