"""`hopwave explain`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from hopwave.cli.options import option
from hopwave.printing import printable


def register(app: typer.Typer) -> None:
    app.command()(explain)


def explain(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    link: Annotated[
        tuple[str, str] | None, option("--link", "A B", "The budget of the link from A to B.")
    ] = None,
    node: Annotated[
        str | None, option("--node", "ID", "A node's routing fractions, power split and bands.")
    ] = None,
    round_number: Annotated[
        int | None,
        typer.Option("--round", metavar="N", min=0, help="Look at this round, not at the end."),
    ] = None,
    full: Annotated[bool, option("--full", None, "Cut no table short.")] = False,
    as_json: Annotated[bool, option("--json", None, "Print JSON.")] = False,
) -> None:
    """Explain a link or a node of a run; with neither, its busiest links and its schedule."""
    from hopwave.explain import answers, text
    from hopwave.plain import plain
    from topologies.errors import InputError

    if link is not None and node is not None:
        raise InputError("give --link or --node, not both")
    if link is not None:
        answer, lines = answers.explain_link(folder, *link, round_number), text.link_lines
    elif node is not None:
        answer, lines = answers.explain_node(folder, node, round_number), text.node_lines
    else:
        answer, lines = answers.explain_network(folder, round_number), text.network_lines
    if as_json:
        print(json.dumps(plain(answer), indent=1))
    else:
        print("\n".join(map(printable, lines(answer, whole=full))))
