"""The data of the sequence diagram (assets/sequence.js).

nodes   [{node, messages: [[round, outgoing, peer, type, body, why dropped]]}]
names, types, bodies   the texts that those refer to by place
"""

import math
from itertools import islice
from typing import Any, NamedTuple

from hopwave.printing import printable
from hopwave.records import Entry, Run, Selection, read_log
from hopwave.records.logfile import Warn
from hopwave.records.logtext import remembering
from hopwave.records.messages import message_types
from hopwave.records.values import brief
from hopwave.report.page import Widget

_MOST_MESSAGES = 9000
_MOST_PER_NODE = 300
_MOST_FOR_CHOSEN_NODE = 3000
_MOST_NODES = 100
_LONGEST_BODY = 200


class Focus(NamedTuple):
    """The node and the rounds that the reader asked for."""

    node: str | None = None
    first_round: int = 0
    last_round: float = math.inf


def sequence_blocks(run: Run, focus: Focus, warn: Warn) -> list[Widget]:
    chosen = [] if focus.node is None else [focus.node]
    others = [name for name in run.logs if name != focus.node]
    if focus.first_round:  # each log is read up to there, so read no more of them than needed
        others = [] if chosen else others[: _MOST_NODES // 10]
    shown = [*chosen, *others][:_MOST_NODES]
    if not shown:
        return []
    most = min(_MOST_PER_NODE, _MOST_MESSAGES // len(shown))
    names = {node.id: position for position, node in enumerate(run.scenario.nodes)}
    types = {name: position for position, name in enumerate(sorted(message_types(run)))}
    bodies: dict[str, int] = {}
    caption = remembering(_caption)
    nodes = []
    for name in shown:
        selection = Selection([name], first_round=focus.first_round, last_round=focus.last_round)
        entries = read_log(run, selection, warn=warn)
        messages: list[list[Any]] = []
        for entry in islice(entries, _MOST_FOR_CHOSEN_NODE if name == focus.node else most):
            outgoing = entry.direction == "sent" or entry.details.get("from") == name
            row: list[Any] = [
                entry.round,
                int(outgoing),
                names.setdefault(str(entry.peer), len(names)),
                types.setdefault(entry.type, len(types)),
                bodies.setdefault(caption(entry), len(bodies)),
            ]
            if entry.direction == "dropped":
                if outgoing and row in messages:  # it is logged as sent too, and is one arrow
                    messages[messages.index(row)].append(printable(str(entry.details["why"])))
                    continue
                row.append(printable(str(entry.details["why"])))
            messages.append(row)
        if messages or name == focus.node:
            nodes.append({"node": names[name], "messages": messages})
    if not nodes:
        return []
    data = {
        "nodes": nodes,
        "names": list(map(printable, names)),
        "types": list(map(printable, types)),
        "bodies": list(bodies),
    }
    start = f"from round {focus.first_round}" if focus.first_round else "of the run"
    note = (
        f"Each node's first messages {start}, received ones in the round in which it read them. "
        "For others: hopwave report DIR --node ID --rounds A:B."
    )
    return [Widget("Sequence diagram", "sequence", data, note)]


def _caption(entry: Entry) -> str:
    text = ""
    for name, value in entry.body.items():
        text += f"{name}={brief(value)} "
        if len(text) > _LONGEST_BODY:
            return printable(text[:_LONGEST_BODY]) + "…"
    return printable(text.rstrip())
