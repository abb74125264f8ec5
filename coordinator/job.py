"""What goes into an emulation, and what comes out."""

import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

from coordinator.recording.folder import RunFolder
from coordinator.settings import RunSettings
from node.protocol import Protocol as NodeProtocol
from topologies.model.network import Network
from topologies.model.scenario import Event, Scenario
from topologies.model.timeline import Timeline

CHANGING_ROUNDS = 2000  # how long a run on a changing channel lasts, unless the user says


class HistoryRow(NamedTuple):
    """One round, as the nodes saw it."""

    round: int
    objective: float  # the sum of their own estimates; NaN where that is not finite
    messages: int  # so far
    settled: int
    live: int


class Snapshot(NamedTuple):
    """By live node, its report, its transmissions, its share of the objective and its metrics."""

    round: int
    reports: dict[str, Any]
    air: dict[str, Any]
    objectives: dict[str, float]
    metrics: dict[str, dict[str, float]]
    control_bytes: int  # the payloads of all messages so far


class Sampler(Protocol):
    """Is shown the nodes' reports in the rounds that it asks for."""

    def wants(self, round_number: int) -> bool: ...

    def take(self, network: Network, snapshot: Snapshot) -> None: ...


class Watcher:
    """Is told how a run goes. This one ignores it all."""

    def progress(self, row: HistoryRow) -> None:
        """The latest round."""

    def notice(self, text: str) -> None:
        """Something that the user should know."""

    def solving(self) -> None:
        """The nodes have stopped, and the central solver starts."""

    def tracking(self, done: int, samples: int) -> None:
        """This many of the sampled rounds have their optimum."""


@dataclass(frozen=True)
class Rendezvous:
    """Where the coordinator waits for processes that someone else starts."""

    listen: str
    token: str = field(repr=False)
    wait_s: float = 60.0


@dataclass
class Job:
    """One run."""

    scenario: Scenario
    protocol: str  # a reference for `node.registry.load_protocol`
    settings: RunSettings = field(default_factory=RunSettings)
    folder: RunFolder | None = None
    version: str = ""  # every process must have the same
    constants: Mapping[str, Any] = field(default_factory=dict)  # added to each node's `options`
    private: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # and to `settings`
    accept: Callable[[Network, Snapshot], bool] | None = None  # may settled nodes stop here?
    samplers: list[Sampler] = field(default_factory=list)
    rendezvous: Rendezvous | None = None
    watcher: Watcher = field(default_factory=Watcher)
    interrupt: threading.Event = field(default_factory=threading.Event)

    def timeline(self, failures: Iterable[Event] = ()) -> Timeline:
        return Timeline(self.scenario, failures, self.settings.round_ms)

    def is_endless(self, protocol: type[NodeProtocol]) -> bool:
        """Whether there is no answer to settle on, so that the run lasts all its rounds."""
        return self.scenario.scene.keeps_changing or protocol.endless is True

    def most_rounds(self, protocol: type[NodeProtocol], last_event: int) -> int:
        changing = self.scenario.scene.keeps_changing
        unstated = CHANGING_ROUNDS if changing else protocol.default_rounds
        return self.settings.rounds or last_event + unstated


Ending = Literal[
    "settled", "finished", "stuck", "out of rounds", "completed", "interrupted", "nodes lost"
]
"""`settled` means that the answer was accepted; `finished`, that it is final and was not;
and `completed`, that an endless run lasted its rounds."""


@dataclass
class Outcome:
    """How a run ended."""

    ending: Ending
    network: Network  # as it then stood
    last: Snapshot
    messages: int
    in_flight: int
    failures: list[Event]  # of nodes whose process died
    history: list[HistoryRow]
    pilots: int = 0  # node-rounds with a pilot on
    mini_slots: int = 0  # the trial slots in use, summed over the rounds
    unsent_bytes: int = 0  # the part of `last.control_bytes` that never went on the air

    @property
    def rounds(self) -> int:
        return self.last.round

    @property
    def reports(self) -> dict[str, Any]:
        return self.last.reports
