"""A protocol written as a synchronous program, which starts again when the network changes.

A node that notices a change begins an epoch named after the round. Every node joins the latest
epoch that it hears of, so all connected nodes end up in the same one.
"""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from node.config import NodeConfig
from node.protocol import Protocol, State, Turn
from node.toolkit.liveness import Liveness
from node.toolkit.messages import Ack, Down, Note, TreeNews, Up
from node.toolkit.search import TreeSearch
from node.toolkit.synchroniser import Synchroniser, Waiting


class SynchronousProtocol(Protocol):
    """Write `program` in place of `step`. It runs on a spanning tree of the live nodes.

    It starts again when a node fails, joins or moves, and when one calls `start_again`.
    """

    messages: ClassVar[tuple[type[Any], ...]] = (TreeNews, Up, Down, Note, *Liveness.messages)

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self._liveness = Liveness(config.neighbours)
        self._epoch = 0
        self._outdated = True

    @abstractmethod
    def program(self, sync: Synchroniser) -> Waiting[None]:
        """What the node does in one epoch: a generator that waits with `yield from sync...`."""

    def forget(self, turn: Turn) -> None:
        """Drop whatever belongs to the epoch that has just ended."""

    def listen(self, turn: Turn) -> None:
        """In every turn, act on readings and on messages that are outside the steps."""

    def start_again(self) -> None:
        """Begin a new epoch in the next turn."""
        self._outdated = True
        self.state = State.RUNNING

    def reconfigure(self, config: NodeConfig) -> None:
        old, self.config = self.config, config
        self._liveness.expect(config.neighbours)
        if (
            config.out_neighbours != old.out_neighbours
            or config.in_neighbours != old.in_neighbours
            or config.reached != old.reached
            or not np.array_equal(config.gains, old.gains)
        ):
            self.start_again()

    def relink(self, config: NodeConfig) -> None:
        self.reconfigure(config)

    def step(self, turn: Turn) -> None:
        inbox = [entry for entry in turn.inbox if entry[0] in self.config.neighbours]
        self._outdated |= self._liveness.step(turn, self._watched() if self._epoch else None)
        epochs = [getattr(message, "epoch", 0) for _, message in inbox]
        latest = turn.round if self._outdated else max(epochs, default=0)
        if began := latest > self._epoch:
            self._begin(turn, latest)
        sync = self._sync
        sync.turn = turn
        for sender, message in inbox:
            if isinstance(message, Ack) or message._fields[:2] == ("epoch", "step"):
                sync.receive(sender, message)
        self.listen(turn)
        if inbox or began or sync.pausing:
            next(self._program, None)
        sync.end_turn()

    def _begin(self, turn: Turn, epoch: int) -> None:
        self._epoch, self._outdated, self.state = epoch, False, State.RUNNING
        self.forget(turn)
        paced = self.config.control_kbps is not None
        self._sync = Synchroniser(epoch, turn, self._liveness, paced=paced)
        self._program = self._run(self._sync)

    def _run(self, sync: Synchroniser) -> Waiting[None]:
        yield from self._search(sync).run()
        yield from self.program(sync)

    def _search(self, sync: Synchroniser) -> TreeSearch:
        return TreeSearch(self.config, sync)

    def _watched(self) -> Iterable[str] | None:
        """The neighbours whose silence this node checks; None for all."""
        return None
