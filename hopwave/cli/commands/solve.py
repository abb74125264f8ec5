"""`hopwave solve`."""

import contextlib
import sys
from typing import Annotated

import typer

from hopwave.cli.options import JsonOption, ScenarioArgument, SetOption, option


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
    as_json: JsonOption = False,
) -> None:
    """Compute the central optimum."""
    from hopwave import api
    from hopwave.cli.summary import finish

    loaded = api.load(scenario, set=set)
    with contextlib.redirect_stdout(sys.stderr):
        result = api.solve(loaded, method=method, time_limit=time_limit)
    finish(result, loaded, as_json=as_json)


def register(app: typer.Typer) -> None:
    app.command()(solve)
