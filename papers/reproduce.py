"""Runs each study's sweeps, and prints our figures beside the published ones."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table

import hopwave
from hopwave.sweeps.rows import FAILED, Row
from papers import rpcd, soldati, soldati_stdma, xi_yeh
from papers.comparison import PLANS, Exhibit, Study, where

STUDIES = {
    "node-based": xi_yeh.NODE_BASED,
    "spectrum": xi_yeh.SPECTRUM,
    "unicast": rpcd.UNICAST,
    "multicast": rpcd.MULTICAST,
    "stdma": soldati_stdma.STDMA,
    "mud": soldati.MUD,
    "ofdma": soldati.OFDMA,
}

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
_console = partial(Console, markup=False, highlight=False)


@app.command()
def reproduce(
    names: Annotated[
        list[str] | None, typer.Argument(help=f"Some of {', '.join(STUDIES)}; unset, all.")
    ] = None,
    out: Annotated[Path, typer.Option(help="Holds a folder for each sweep.")] = Path("runs/papers"),
    jobs: Annotated[int | None, typer.Option(help="Processes; unset, one per core.")] = None,
) -> None:
    """Reproduce the papers' figures. Runs that OUT already holds are not repeated."""
    notices = _console(stderr=True, soft_wrap=True)
    try:
        for name in set(names or ()) - STUDIES.keys():
            raise hopwave.InputError(f"there is no study {name}; there are {', '.join(STUDIES)}")
        complete = [_present(STUDIES[name], out, jobs, notices) for name in names or STUDIES]
    except hopwave.InputError as error:
        notices.print(f"error: {error}")
        raise typer.Exit(2) from None
    notices.print(f"Each sweep's results.csv and report.html are under {out}")
    raise typer.Exit(0 if all(complete) else 1)


def _present(study: Study, out: Path, jobs: int | None, notices: Console) -> bool:
    """False if a run broke. A method that finds no answer is a result, and is shown."""
    sweeps = {plan: _sweep(plan, out, jobs, notices) for plan in study.plans}
    failed = [(plan, row) for plan in sweeps for row in where(sweeps[plan], {"status": FAILED})]
    for plan, row in failed:
        notices.print(f"error: a run of {plan} failed, so there is no comparison: {row['reason']}")
    if not failed:
        console = _console()
        console.rule(study.source)
        for exhibit in study.exhibits(sweeps):
            console.print(exhibit.title, style="bold")
            console.print(_table(exhibit))
    return not failed


def _sweep(plan: str, out: Path, jobs: int | None, notices: Console) -> list[Row]:
    with notices.status(plan) as status:
        return hopwave.sweep(
            PLANS / f"{plan}.yaml",
            out / plan,
            jobs=jobs,
            progress=lambda text: status.update(f"{plan}: {text}"),
        )


def _table(exhibit: Exhibit) -> Table:
    table = Table("", "published", "hopwave", box=box.SIMPLE)
    for line in exhibit.lines:
        table.add_row(*line)
    return table
