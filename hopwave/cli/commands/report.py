"""`hopwave report`."""

from pathlib import Path
from typing import Annotated

import typer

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
        typer.Option(
            metavar="FILE",
            help="Where to write; else DIR/report.html, comparison.html or NAME.html.",
        ),
    ] = None,
    node: Annotated[
        str | None, typer.Option(metavar="ID", help="The sequence diagram's node.")
    ] = None,
    rounds: Annotated[
        str | None, typer.Option(metavar="A:B", help="The sequence diagram's rounds.")
    ] = None,
) -> None:
    """Write one HTML file that shows a run, compares runs or draws a scenario."""
    from hopwave.report import write_report

    print(printable(str(write_report(sources, out, node=node, rounds=rounds))))
