"""`hopwave check`."""

from collections.abc import Sized

import typer

from hopwave.cli.options import (
    ProblemOption,
    ProtocolOption,
    ScenarioArgument,
    SetOption,
    warn_of_shadowed,
)


def check(
    scenario: ScenarioArgument,
    set: SetOption = None,
    protocol: ProtocolOption = None,
    problem: ProblemOption = None,
) -> None:
    """Make every check that `run` makes first, without running.

    Exits with 0 if it can run, 1 if it is valid but provably infeasible, and 2 if it is wrong.
    """
    from hopwave.api import prepare
    from hopwave.cli.terminal import complain
    from hopwave.printing import printable
    from topologies.model.diagnostics import counted
    from topologies.model.network import Network
    from topologies.radio.validity import channel_warnings

    prepared = prepare(scenario, {"set": set, "protocol": protocol, "problem": problem})
    if prepared.obstacle:
        print(printable(f"{scenario} is valid, but infeasible: {prepared.obstacle}"))
        raise typer.Exit(1)
    loaded = prepared.job.scenario
    warn_of_shadowed(set, loaded)
    network = Network(loaded)
    for warning in channel_warnings(network):
        complain(f"warning: {warning}")
    parts: dict[str, Sized] = {
        "node(s)": loaded.nodes,
        "directed link(s)": network.links,
        "flow(s)": loaded.flows,
        "event(s)": loaded.events,
    }
    sizes = ", ".join(counted(f"{len(part)} {name}") for name, part in parts.items())
    print(printable(f"{scenario} is valid: {sizes}; it runs {prepared.what_runs}"))


def register(app: typer.Typer) -> None:
    app.command()(check)
