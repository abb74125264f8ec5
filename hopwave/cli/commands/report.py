"""`hopwave report`."""

from pathlib import Path
from typing import Annotated

import typer

from hopwave.cli.options import option
from hopwave.printing import printable


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="DIR...", help="A run folder, several to compare, or a scenario."),
    ],
    out: Annotated[
        Path | None,
        option(
            "--out", "FILE", "Where to write; else DIR/report.html, comparison.html or NAME.html."
        ),
    ] = None,
    node: Annotated[str | None, option("--node", "ID", "The sequence diagram's node.")] = None,
    rounds: Annotated[
        str | None, option("--rounds", "A:B", "The sequence diagram's rounds.")
    ] = None,
) -> None:
    """Write one HTML file that shows a run or a sweep, compares several, or draws a scenario."""
    from hopwave.report import write_report

    print(printable(str(write_report(sources, out, node=node, rounds=rounds))))
