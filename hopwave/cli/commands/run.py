"""`hopwave run`."""

from typing import Annotated, Any

import typer

from hopwave.cli.options import (
    JsonOption,
    OutOption,
    ScenarioArgument,
    option,
    warn_of_shadowed,
    with_run_options,
)


def run(
    scenario: ScenarioArgument,
    options: dict[str, Any],
    mode: Annotated[
        str, option("--mode", "MODE", "processes, or virtual for all in one process.")
    ] = "processes",
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Emulate a scenario, and audit what the nodes find."""
    from hopwave.api import prepare
    from hopwave.cli.attended import attend

    prepared = prepare(scenario, {**options, "mode": mode})
    warn_of_shadowed(options["set"], prepared.job.scenario)
    attend(prepared, out, optimum=not options["no_optimum"], as_json=as_json)


def register(app: typer.Typer) -> None:
    app.command()(with_run_options(run))
