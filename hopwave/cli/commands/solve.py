"""`hopwave solve`."""

import contextlib
import sys
from typing import Annotated

import typer

from hopwave.cli.options import (
    JsonOption,
    ProblemOption,
    ProtocolOption,
    ScenarioArgument,
    SetOption,
    option,
    warn_of_shadowed,
)


def solve(
    scenario: ScenarioArgument,
    method: Annotated[
        str | None, option("--method", "NAME", "A baseline; `hopwave list` names them.")
    ] = None,
    time_limit: Annotated[
        float | None,
        option("--time-limit", "S", "After S seconds, give the best answer so far and its bound."),
    ] = None,
    set: SetOption = None,
    protocol: ProtocolOption = None,
    problem: ProblemOption = None,
    as_json: JsonOption = False,
) -> None:
    """Compute the central optimum."""
    from hopwave import api
    from hopwave.cli.summary import finish
    from hopwave.solving import solve_scenario

    with contextlib.redirect_stdout(sys.stderr):
        loaded, own = api.posed(scenario, set, protocol, problem)
        warn_of_shadowed(set, loaded)
        result = solve_scenario(loaded, method, time_limit, own)
    finish(result, loaded, as_json=as_json)


def register(app: typer.Typer) -> None:
    app.command()(solve)
