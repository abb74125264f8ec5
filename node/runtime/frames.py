"""What a run's processes say to each other, as records for `transport.records`.

The coordinator sends orders. `RunRounds` and `SendReports` are answered, each with one batch of
answers. The rows within a frame are plain tuples, since a round can have thousands.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np

CHANNEL = "channel"  # the process's name; the others are `worker-` and a number

TransmissionRow = tuple[str, float, int, int]  # a `node.radio.Transmission`
PilotRow = tuple[float, int, int]  # a `node.radio.Pilot`
ReadingRow = tuple[str, int, int, float, float, float, float]  # a `node.radio.Reading`
ToneRow = tuple[int, int, float]  # band, tone, and the power heard
NodeSignals = tuple[str, Sequence[TransmissionRow], Sequence[PilotRow]]
NodeMeasurement = tuple[str, Sequence[ReadingRow], Sequence[ToneRow]]
NodeLinks = tuple[str, Sequence[str], Sequence[str], Sequence[str]]  # neighbours: all, out and in
Sent = tuple[int, int]  # a worker's messages since the run began, and their payloads' bytes

# Orders


class RunRounds(NamedTuple):
    last_round: int
    snapshot_rounds: Sequence[int]  # after each of these, every live node reports


class SendReports(NamedTuple):
    """Asks a worker for its live nodes' reports, and for `InFlight`."""


class ConfigureNode(NamedTuple):
    config: Mapping[str, Any]  # from `NodeConfig.to_wire`


class StartNode(NamedTuple):
    node_id: str


class FailNode(NamedTuple):
    node_id: str


class StopLogging(NamedTuple):
    """The logs have reached their cap."""


class SetGains(NamedTuple):
    """To the channel: some rows of one gain matrix, a row per receiver."""

    layer: int
    first_row: int
    rows: np.ndarray[Any, Any]


class SetScene(NamedTuple):
    """To the channel, in place of `SetGains`, where it must work things out round by round."""

    scene: Mapping[str, Any]  # from `topologies.model.scene.Scene.to_wire`
    round_ms: float
    links: np.ndarray[Any, Any]  # a row of senders and a row of receivers
    link_bands: Sequence[int]  # where links come and go, the bands on which a pair may reach
    max_power_w: np.ndarray[Any, Any]
    least_w: np.ndarray[Any, Any]  # what each node must receive for a link's threshold
    narrowband: bool  # a link needs only its best band


class DropPeer(NamedTuple):
    process: str  # it is dead, so nobody may wait for it


class Stop(NamedTuple):
    why: str | None  # None if the run went well


WorkerOrder = RunRounds | SendReports | ConfigureNode | StartNode | FailNode | StopLogging
Order = WorkerOrder | SetGains | SetScene | DropPeer | Stop
ORDERS = get_args(Order)

# Answers


class Tallies(NamedTuple):
    """A worker's totals, with an entry in each field for each round that it ran."""

    sent: Sequence[Sent]
    objective: Sequence[float]
    states: Sequence[Sequence[int]]  # live nodes in each `State`


class NodeReport(NamedTuple):
    round: int
    node_id: str
    data: bytes  # from `Actor.report`


class LogPiece(NamedTuple):
    node_id: str
    data: bytes


class InFlight(NamedTuple):
    messages: int  # for this worker's nodes, and not yet read, or still in their queues
    unsent_bytes: int = 0  # of its nodes' messages that have not gone on the air


class MessagesSent(NamedTuple):
    by_worker: Mapping[str, Sent]  # from the channel, whose count outlives a killed worker


class AirUsed(NamedTuple):
    """From the channel: sums over all rounds so far."""

    pilots: int  # of the nodes that had a pilot on
    mini_slots: int  # of the trial slots in use


class PeerLost(NamedTuple):
    process: str
    round: int  # the first that it missed


class Crashed(NamedTuple):
    node_id: str | None  # None unless a protocol raised
    summary: str
    traceback: str


Answer = Tallies | NodeReport | LogPiece | InFlight | MessagesSent | AirUsed | PeerLost | Crashed
ANSWERS = get_args(Answer)

# Between a worker and the channel, one each way in every round


class Signals(NamedTuple):
    sent: Sent
    changed: Sequence[NodeSignals]


class Measurements(NamedTuple):
    lost_workers: Sequence[str]  # those that did not finish this round
    changed: Sequence[NodeMeasurement]


class LinkStates(NamedTuple):
    """From the channel at a round's start, where links come and go or messages go by radio."""

    changed: Sequence[NodeLinks]
    chances: Sequence[tuple[str, Sequence[float]]]  # a node, and its chance with each neighbour
