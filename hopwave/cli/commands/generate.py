"""`hopwave generate`."""

from pathlib import Path
from typing import Annotated

import typer

from hopwave.problems.registry import DEFAULT_PROTOCOL


def register(app: typer.Typer) -> None:
    app.command()(generate)


def generate(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND",
            help="random, grid, rings, line, rough, gaussian-ic, d2d or d2d-rayleigh.",
        ),
    ],
    nodes: Annotated[
        int | None, typer.Option(metavar="N", help="How many nodes; unset, 6 to 100 by the kind.")
    ] = None,
    flows: Annotated[
        int | None, typer.Option(metavar="N", help="How many flows; unset, to suit the size.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="One seed gives one scenario.")] = 1,
    protocol: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"Unset, {DEFAULT_PROTOCOL}, or one made for the kind."),
    ] = None,
    rings: Annotated[
        str | None, typer.Option(metavar="SIZES", help="For rings: cells per ring, as 1,3,5,1.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .yaml or .json file; unset, print YAML.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write a scenario that is feasible."""
    import hopwave
    from hopwave.printing import printable
    from topologies.errors import InputError
    from topologies.io.writing import save_scenario, scenario_text, syntax_for

    try:
        sizes = None if rings is None else [int(size) for size in rings.split(",")]
    except ValueError:
        raise InputError(f"--rings takes whole numbers such as 1,3,5,1, not {rings!r}") from None
    if out is not None:
        syntax_for(out)  # a wrong ending is refused before the work
    scenario = hopwave.generate(kind, nodes, flows, seed, protocol, sizes)
    if out is None:
        print(scenario_text(scenario), end="")
        return
    save_scenario(scenario, out, overwrite=force)
    count = len(scenario.flows)
    print(
        f"wrote {printable(str(out))}: {scenario.protocol.name}, {len(scenario.nodes)} nodes, "
        f"{count} flow{'s' * (count != 1)}"
    )
