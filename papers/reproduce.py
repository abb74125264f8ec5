"""Runs each study's sweeps, prints our figures beside the published ones, and draws the curves."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table

import hopwave
from hopwave.report.page import check_target, write_page
from hopwave.sweeps.rows import FAILED, Row
from hopwave.sweeps.table import read_table
from papers import (
    rpcd_multicast,
    rpcd_unicast,
    soldati_flow_control,
    soldati_mud,
    soldati_ofdma,
    soldati_stdma,
    xi_yeh,
)
from papers.comparison import HEADINGS, PLANS, Exhibit, where
from papers.page import study_page
from topologies.io.documents import read_document
from topologies.model.diagnostics import listing

STUDIES = {
    "node-based": xi_yeh.NODE_BASED,
    "spectrum": xi_yeh.SPECTRUM,
    "unicast": rpcd_unicast.UNICAST,
    "multicast": rpcd_multicast.MULTICAST,
    "flow-control": soldati_flow_control.FLOW_CONTROL,
    "stdma": soldati_stdma.STDMA,
    "mud": soldati_mud.MUD,
    "ofdma": soldati_ofdma.OFDMA,
}
_QUICK = (
    "This is the quick form: its figures may rest on fewer networks or rounds than the source's."
)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
_console = partial(Console, markup=False, highlight=False)


@app.command()
def reproduce(
    names: Annotated[
        list[str] | None, typer.Argument(help=f"Some of {', '.join(STUDIES)}; unset, all.")
    ] = None,
    out: Annotated[
        Path, typer.Option(help="Holds a page for each study, and a folder for each sweep.")
    ] = Path("runs/papers"),
    jobs: Annotated[int | None, typer.Option(help="Processes; unset, one per core.")] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer random networks and rounds, into OUT/quick.")
    ] = False,
) -> None:
    """Reproduce the papers' figures. Runs that OUT already holds are not repeated."""
    notices = _console(stderr=True, soft_wrap=True)
    out = out / "quick" if quick else out
    try:
        for name in set(names or ()) - STUDIES.keys():
            raise hopwave.InputError(f"there is no study {name}; there are {', '.join(STUDIES)}")
        complete = [_present(name, out, jobs, quick, notices) for name in names or STUDIES]
    except hopwave.InputError as error:
        notices.print(f"error: {error}")
        raise typer.Exit(2) from None
    notices.print(f"Each sweep's results.csv and report.html are under {out}")
    raise typer.Exit(0 if all(complete) else 1)


def _present(name: str, out: Path, jobs: int | None, quick: bool, notices: Console) -> bool:
    """False if a run broke. A method that finds no answer is a result, and is shown."""
    study, page = STUDIES[name], out / f"{name}.html"
    check_target(page)
    sweeps, cautions = {}, [_QUICK] * quick
    for plan in study.plans:
        source: Path | dict[str, Any] = PLANS / f"{plan}.yaml"
        if quick and plan in study.quick:
            source, cuts = study.quick[plan].shortened(read_document(PLANS / f"{plan}.yaml").data)
            cautions += [f"{plan} uses {listing(cuts)}."] if cuts else []
        sweeps[plan] = _sweep(source, out / plan, jobs, notices)
    failed = [(plan, row) for plan in sweeps for row in where(sweeps[plan], {"status": FAILED})]
    for plan, row in failed:
        notices.print(f"error: a run of {plan} failed, so there is no comparison: {row['reason']}")
    if failed:
        return False
    exhibits = study.exhibits(sweeps)
    if study.computed:
        with notices.status(name):
            exhibits += study.computed(quick)
    write_page(study_page(study.source, exhibits, cautions), page)
    _print(study.source, exhibits, cautions, page)
    return True


def _sweep(
    plan: Path | dict[str, Any], folder: Path, jobs: int | None, notices: Console
) -> list[Row]:
    with notices.status(folder.name) as status:
        hopwave.sweep(
            plan, folder, jobs=jobs, progress=lambda text: status.update(f"{folder.name}: {text}")
        )
    return read_table(folder).flat_rows(details=True)


def _print(source: str, exhibits: list[Exhibit], cautions: list[str], page: Path) -> None:
    console = _console()
    console.rule(source)
    for caution in cautions:
        console.print(caution)
    for exhibit in exhibits:
        console.print(exhibit.title, style="bold")
        if exhibit.lines:
            table = Table("", *HEADINGS[1:], box=box.SIMPLE)
            for line in exhibit.lines:
                table.add_row(*line)
            console.print(table)
        if exhibit.note:
            console.print(f"{exhibit.note}\n")
        if exhibit.plots:
            console.print(f"Drawn in {page}\n", soft_wrap=True)
