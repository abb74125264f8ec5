"""`hopwave outages`."""

import contextlib
import json
import sys
from typing import Annotated

import typer

from hopwave.cli.options import JsonOption, ScenarioArgument, SetOption, option, warn_of_shadowed


def outages(
    scenario: ScenarioArgument,
    time_limit: Annotated[
        float | None, option("--time-limit", "S", "Give each solve at most S seconds.")
    ] = None,
    set: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what the loss of each node costs, solved centrally."""
    from hopwave import api
    from hopwave.cli.outage_summary import outage_lines
    from hopwave.cli.terminal import StatusLine
    from hopwave.planning.outages import study_outages
    from hopwave.printing import printable

    loaded = api.load(scenario, set=set)
    warn_of_shadowed(set, loaded)
    status = StatusLine()

    def show_progress(done: int, count: int) -> None:
        if status.redraws:
            status.show(f"solving {done + 1} of {count}")

    try:
        with contextlib.redirect_stdout(sys.stderr):
            study = study_outages(loaded, time_limit, show_progress)
    finally:
        status.clear()
    if as_json:
        entries = (json.dumps(outage, allow_nan=False) for outage in study.outages)
        print("[\n " + ",\n ".join(entries) + "\n]")
    else:
        heading = f"{loaded.name} ({loaded.protocol.name}, central solver): the loss of each node"
        typer.secho(printable(heading), bold=True)
        print("\n".join(outage_lines(study)))
    unsolved = any(outage["status"] == "not-converged" for outage in study.outages)
    raise typer.Exit(1 if unsolved or study.intact.result.status != "converged" else 0)


def register(app: typer.Typer) -> None:
    app.command()(outages)
