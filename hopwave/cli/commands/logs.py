"""`hopwave logs`."""

import math
import os
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from hopwave.cli.options import option
from hopwave.cli.terminal import complain

_MOST_WARNINGS = 5


def register(app: typer.Typer) -> None:
    app.command()(logs)


def logs(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    node: Annotated[list[str] | None, option("--node", "ID", "Only this node's log.")] = None,
    peer: Annotated[list[str] | None, option("--peer", "ID", "Only to or from this node.")] = None,
    kind: Annotated[list[str] | None, option("--type", "T", "Only this message type.")] = None,
    direction: Annotated[
        list[str] | None, option("--direction", "D", "Only sent, received or dropped.")
    ] = None,
    rounds: Annotated[
        str | None, option("--rounds", "A:B", "Only these rounds: 40:50, 40:, :50 or 40.")
    ] = None,
    radio: Annotated[bool, option("--radio", None, "Add what each node's radio measured.")] = False,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Keep printing until the run ends.")
    ] = False,
    full: Annotated[bool, option("--full", None, "Print whole bodies, with every digit.")] = False,
    stats: Annotated[
        bool, option("--stats", None, "Count messages and bytes by node and type.")
    ] = False,
    as_json: Annotated[bool, option("--json", None, "Print one JSON object a line.")] = False,
) -> None:
    """Show a run's messages, merged across nodes in emulated time.

    --node, --peer, --type and --direction may each be given more than once.
    """
    from hopwave.records import Selection, count_messages, logtext, open_run, read_log
    from hopwave.records.messages import message_types, parse_rounds
    from topologies.errors import InputError

    if stats and (follow or radio):
        raise InputError("--stats counts the messages so far; it takes no --follow or --radio")
    first, last = (0, math.inf) if rounds is None else parse_rounds(rounds)
    selection = Selection(node or (), peer or (), kind or (), direction or (), first, last, radio)
    run = open_run(folder)
    warnings: set[str] = set()

    def warn(warning: str) -> None:
        if warning not in warnings and len(warnings) < _MOST_WARNINGS:
            sys.stdout.flush()
            complain(f"warning: {warning}")
        warnings.add(warning)

    if stats:
        counts = count_messages(run, selection, warn=warn)
        lines = logtext.count_json_lines(counts) if as_json else logtext.count_table_lines(counts)
    else:
        entries = read_log(run, selection, follow=follow, warn=warn, waiting=sys.stdout.flush)
        if as_json:
            lines = logtext.json_lines(entries)
        else:
            types = message_types(run, selection)
            lines = logtext.table_lines(entries, run.logs, types, whole=full)
            if sys.stdout.isatty() and not full:
                lines = logtext.fitted(lines, shutil.get_terminal_size().columns)
    try:
        for line in lines:
            sys.stdout.write(line + "\n")
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has all it wants. Left to Typer, this would be exit code 1.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return
    if len(warnings) > _MOST_WARNINGS:
        complain(f"warning: and {len(warnings) - _MOST_WARNINGS} more logs are incomplete")
    if reason := run.why_no_result():
        complain(f"note: {reason}")
