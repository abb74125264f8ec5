"""The interface between a protocol and the actor that runs it."""

import typing
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from node.config import NodeConfig
from node.radio import Pilot, Reading, Transmission

Message = tuple[Any, ...]
"""An instance of a NamedTuple class that the protocol lists in `messages`."""


EVERY_SLOT = range(-(2**62), 2**62)


class State(IntEnum):
    """A node's own view of its progress. It is all that the stopping rule reads."""

    RUNNING = 0
    SETTLED = 1  # nothing that it sees still moves; it keeps taking turns, and may unsettle
    FINISHED = 2  # its part of the answer is final, right or wrong
    STUCK = 3  # it sees that no answer will be found; one such node ends the run


class Turn(typing.Protocol):
    """One node's view of one round."""

    round: int
    """Counts from 1, and is the same at every node."""

    inbox: Sequence[tuple[str, Any]]
    """(sender, message) for all that arrived since the node's last turn, oldest arrival first."""

    readings: Sequence[Reading]
    """One per transmission that was on the air toward this node at the end of the last round."""

    pilots: dict[tuple[int, int], float]
    """By (band, tone), the power heard from all other nodes' pilots; silent tones are left out."""

    def send(self, neighbour: str, message: Message) -> None:
        """Send one message. It arrives in the next round at best, and may be lost."""

    def broadcast(self, message: Message, to: Iterable[str] | None = None) -> None:
        """Send a copy to each of `to`, or to every neighbour. Each counts, and is lost, alone."""

    def transmit(self, transmissions: Iterable[Transmission]) -> None:
        """Replace what this node has on the air. It stays there until replaced again."""

    def send_pilots(self, pilots: Iterable[Pilot]) -> None:
        """Replace this node's pilots. They stay on until replaced again."""

    def queued(self, neighbour: str) -> int:
        """How many messages of earlier rounds still wait for that link; 0 without a rate limit."""


class Protocol(ABC):
    """What one node runs. It touches no socket, clock, file or global random state."""

    messages: ClassVar[tuple[type[Any], ...]] = ()
    """Its message types: NamedTuples with fields written `Annotated[type, "what it means"]`.

    A field holds None, bools, numbers, text, bytes, numpy arrays, and tuples, lists or dicts of
    them. Lists arrive as tuples, and arrays arrive read-only.
    """

    events: ClassVar[frozenset[str]] = frozenset(
        {"fail_node", "join_node", "set_rate", "move_node"}
    )
    """The events that it honours. A scenario with any other is refused before the run."""

    problem: ClassVar[str | type[Any] | None] = None
    """For a protocol of your own, what it is audited against.

    That is a subclass of `hopwave.Problem`, or a built-in problem's name.
    """

    uses_radio: ClassVar[bool] = True
    """False spares each round the exchange with the channel."""

    default_rounds: ClassVar[int] = 5000
    """The most rounds after the last event, unless the user says otherwise."""

    endless: ClassVar[bool] = False
    """It never means to stop: a run lasts its rounds, and is judged by how it tracks."""

    trial_slots: ClassVar[range] = range(0)
    """The slot numbers in which it makes trials and carries no traffic. Results count their use."""

    state: State = State.RUNNING

    objective: float = 0.0
    """This node's share of the objective, as it sees it. The run's history records their sum."""

    metrics: Mapping[str, float]
    """If set, numbers by name. Results and sweeps have each one's sum over the nodes."""

    def __init__(self, config: NodeConfig) -> None:
        self.config = config

    @cached_property
    def random(self) -> np.random.Generator:
        """This node's own seeded generator."""
        return np.random.default_rng(self.config.seed)

    @abstractmethod
    def step(self, turn: Turn) -> None:
        """Read what arrived and what was measured, update, and send."""

    def reconfigure(self, config: NodeConfig) -> None:
        """Take a changed configuration: one of its flows' rates, or its gains after a move."""
        self.config = config

    def relink(self, config: NodeConfig) -> None:
        """Take the neighbours that its radio now finds, as nodes move. Nothing else has changed."""
        self.config = config

    def report(self) -> dict[str, Any]:
        """This node's part of the answer, in types that a message can hold.

        It is asked for after any round, perhaps before the first turn, and must change nothing.
        """
        return {}
