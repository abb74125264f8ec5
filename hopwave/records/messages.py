"""The nodes' logs as one stream in emulated time."""

import heapq
import math
import re
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

from coordinator.recording.folder import RunFolder
from hopwave.plain import plain
from hopwave.records.history import last_recorded_round
from hopwave.records.logfile import LogFile, Record, Warn
from hopwave.records.run import Run, open_run, unknown
from hopwave.records.snapshots import MALFORMED
from topologies.errors import InputError
from transport.codec import decode

DIRECTIONS = ("sent", "received", "dropped")
MEASURED = "measured"
_READING = ("reading", ("band", "slot", "signal_w", "same_sender_w", "other_senders_w", "noise_w"))
_PILOT = ("pilot", ("band", "tone", "power_w"))
# Released names of message types, and the toolkit's types that do their job.
_FORMER_TYPES = {"airtime": ("up", "down"), "reminder": ("ack",)}

_POLL_S = 0.1


@dataclass(frozen=True)
class Selection:
    """Which entries are wanted. An empty collection stands for all."""

    nodes: Collection[str] = ()
    peers: Collection[str] = ()
    types: Collection[str] = ()
    directions: Collection[str] = ()
    first_round: int = 0
    last_round: float = math.inf
    radio: bool = False  # add the radio's measurements, whatever `types` and `directions` say


EVERY_MESSAGE = Selection()


class Entry(NamedTuple):
    """One message, or one measurement, as one node saw it."""

    round: int
    time: float  # emulated seconds
    node: str
    direction: str  # one of DIRECTIONS, or MEASURED
    peer: str | None  # None for a pilot, which has no one sender
    type: str
    fields: tuple[str, ...]
    payload: bytes | tuple[Any, ...]  # a message's bytes, or a measurement's values
    details: dict[str, Any]  # `sent_round` if received; `why`, `from` and `to` if dropped

    @property
    def body(self) -> dict[str, Any]:
        """The fields by name, with arrays and bytes as they were sent."""
        try:
            values = decode(self.payload)[1] if isinstance(self.payload, bytes) else self.payload
            body = dict(zip(self.fields, values, strict=True))
            if self.fields is _READING[1]:
                disturbance = body["same_sender_w"] + body["other_senders_w"] + body["noise_w"]
                body["sinr"] = body["signal_w"] / disturbance if disturbance else math.inf
        except MALFORMED:
            raise InputError(f"the log of {self.node} is damaged in round {self.round}") from None
        return body

    def heading(self) -> dict[str, Any]:
        """All but the body."""
        size = {"bytes": len(self.payload)} if isinstance(self.payload, bytes) else {}
        return {
            "round": self.round,
            "time": self.time,
            "node": self.node,
            "direction": self.direction,
            "peer": self.peer,
            "type": self.type,
            **size,
            **self.details,
        }

    def to_dict(self) -> dict[str, Any]:
        """What `hopwave logs --json` prints."""
        return {**self.heading(), "body": plain(self.body, for_log=True)}


class Batch(NamedTuple):
    """One payload, with every peer that it came from or went to."""

    direction: str
    peers: Sequence[Any]
    kind: tuple[str, tuple[str, ...]]  # the type's name and fields
    payload: Any
    details: dict[str, Any]


def read_log(
    run: Run | str | Path,
    selection: Selection = EVERY_MESSAGE,
    *,
    follow: bool = False,
    warn: Warn = warnings.warn,
    waiting: Callable[[], object] = lambda: None,
) -> Iterator[Entry]:
    """The selected entries by round, then by node. Memory does not grow with the logs.

    With `follow` it goes on until the run ends, and calls `waiting` whenever it has caught up.
    """
    opened = run if isinstance(run, Run) else open_run(run)
    return _merged(opened, open_logs(opened, selection, warn), selection, follow, waiting)


def open_logs(run: Run, selection: Selection, warn: Warn) -> list[LogFile]:
    """The selected nodes' logs; InputError for a selection that names what the run has not."""
    for node_id in (*selection.nodes, *selection.peers):
        run.require_node(node_id)
    if not run.logs:
        raise InputError(f"{run.path} has no message logs; run it again with --log all")
    for node_id in selection.nodes:
        if node_id not in run.logs:
            raise InputError(f"{run.path} has no log of {node_id!r}: the run's --log left it out")
    for direction in selection.directions:
        if direction not in DIRECTIONS:
            raise InputError(f"a direction is sent, received or dropped, not {direction!r}")
    if names := message_types(run, selection):
        for wanted in selection.types:
            if not _matching(wanted, names):
                raise InputError(unknown(f"{run.path} has no message type", wanted, names))
    return list(_selected_logs(run, selection, warn))


def message_types(run: Run, selection: Selection = EVERY_MESSAGE) -> list[str]:
    """The protocol's message types; none while no selected log has begun."""
    begun = (log for log in _selected_logs(run, selection, warnings.warn) if log.read_header())
    return next(([name for name, _ in log.types] for log in begun), [])


def parse_rounds(text: str) -> tuple[int, float]:
    """The first and last round of `40:50`, `40:`, `:50` or `40`."""
    match = re.fullmatch(r"([0-9]{0,18})(?:(:|-|\.\.)([0-9]{0,18}))?", text.strip())
    if not match or not (match[1] or match[3]):
        raise InputError(f"--rounds takes a range such as 40:50, 40:, :50 or 40, not {text!r}")
    first = int(match[1] or 0)
    last = first if not match[2] else int(match[3]) if match[3] else math.inf
    if last < first:
        raise InputError(f"--rounds {text} ends before it starts")
    return first, last


def _selected_logs(run: Run, selection: Selection, warn: Warn) -> Iterator[LogFile]:
    for node_id, path in run.logs.items():
        if not selection.nodes or node_id in selection.nodes:
            yield LogFile(node_id, path, warn)


def batches(log: LogFile, record: Record, selection: Selection) -> list[Batch]:
    """What the selection takes from one record, in the order in which it happened."""
    if record[0] < selection.first_round:
        return []
    try:
        found = list(_unfolded(log, record, selection))
        if selection.peers:
            found = [
                batch._replace(peers=peers)
                for batch in found
                if (peers := [peer for peer in batch.peers if peer in selection.peers])
            ]
    except MALFORMED:
        log.abandon()
        return []
    if selection.types:
        logged = [name for name, _ in log.types]
        names = {name for wanted in selection.types for name in _matching(wanted, logged)}
        found = [b for b in found if b.kind[0] in names or b.direction == MEASURED]
    return found


def _unfolded(log: LogFile, record: Record, selection: Selection) -> Iterator[Batch]:
    _, received, sent, dropped, readings, pilots = record
    directions = selection.directions or DIRECTIONS
    if "received" in directions:
        for sender, sent_round, payload in received:
            details = {"sent_round": sent_round}
            yield Batch("received", (sender,), _kind(log, payload), payload, details)
    if selection.radio:
        for reading in readings:
            yield Batch(MEASURED, reading[:1], _READING, reading[1:], {})
        for pilot in pilots:
            yield Batch(MEASURED, (None,), _PILOT, pilot, {})
    if "sent" in directions:
        for receivers, payload in sent:
            yield Batch("sent", tuple(receivers), _kind(log, payload), payload, {})
    if "dropped" in directions:
        for sender, receiver, payload, why in dropped:
            peer = receiver if sender == log.node else sender
            details = {"why": why, "from": sender, "to": receiver}
            yield Batch("dropped", (peer,), _kind(log, payload), payload, details)


def _matching(wanted: str, names: list[str]) -> list[str]:
    """The logged types that `--type` selects."""
    same = [name for name in names if _folded(name) == _folded(wanted)]
    return same or [name for name in names if name in _FORMER_TYPES.get(_folded(wanted), ())]


def _folded(type_name: str) -> str:
    """One spelling for a type's name in the logs, `link_report`, and its class's, `LinkReport`."""
    return type_name.replace("_", "").lower()


def _kind(log: LogFile, payload: bytes) -> tuple[str, tuple[str, ...]]:
    # msgpack writes a number below 128 as itself, here just after the pair's one-byte header.
    return log.types[payload[1] if payload[1] < 128 else decode(payload)[0]]


def _merged(
    run: Run, logs: list[LogFile], selection: Selection, follow: bool, waiting: Callable[[], object]
) -> Iterator[Entry]:
    history, last_round = RunFolder(run.path).history, selection.last_round
    given = -math.inf
    while follow and run.state == "running":
        complete = last_recorded_round(history)  # a round's logs are written before its history
        if complete > given:
            given = min(complete, last_round)
            yield from _up_to(logs, given, selection)
        if given >= last_round:
            return
        waiting()
        time.sleep(_POLL_S)
    if run.state == "running":  # it may write faster than this reads
        last_round = min(last_round, last_recorded_round(history))
    yield from _up_to(logs, last_round, selection)
    for log in logs:
        log.finish()


def _up_to(logs: Iterable[LogFile], last_round: float, selection: Selection) -> Iterator[Entry]:
    streams = (zip(log.records(last_round), repeat(log)) for log in logs)
    for record, log in heapq.merge(*streams, key=lambda pair: pair[0][0]):
        now, node = record[0], log.node
        seconds = round(now * log.round_ms / 1000, 9)
        for direction, peers, (name, fields), payload, details in batches(log, record, selection):
            for peer in peers:
                yield Entry(now, seconds, node, direction, peer, name, fields, payload, details)
