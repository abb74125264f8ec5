"""`hopwave report` for sweep folders."""

from pathlib import Path

from hopwave.report.page import write_page
from hopwave.sweeps.report.page import sweep_page
from hopwave.sweeps.table import REPORT, merged, read_table
from topologies.errors import InputError


def write_sweeps(folders: list[Path], out: str | Path | None) -> Path:
    """The report of one sweep, or the comparison of several."""
    if len({folder.resolve() for folder in folders}) < len(folders):
        raise InputError("a sweep's folder is named twice, which would count its runs twice")
    if len(folders) == 1:
        return write_page(sweep_page(read_table(folders[0])), Path(out or folders[0] / REPORT))
    names = [folder.resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = list(map(str, folders))
    table = merged(dict(zip(names, map(read_table, folders), strict=True)))
    return write_page(sweep_page(table), Path(out or "comparison.html"))
