"""Runs a synchronous algorithm over links that lose, delay and reorder messages.

Every node takes the same steps in the same order, and waits in each only for the messages that it
needs. The algorithm is a generator that yields while it waits, so it reads like its pseudocode.
"""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from node.protocol import Turn
from node.toolkit.liveness import Liveness
from node.toolkit.messages import Ack, Down, Note, Up
from node.toolkit.tree import SpanningTree

T = TypeVar("T")
Waiting = Generator[None, None, T]
"""A part of a program, which may have to wait for messages before it has its result."""


def union(parts: Iterable[Iterable[Any]]) -> tuple[Any, ...]:
    """All distinct items, sorted."""
    return tuple(sorted({item for part in parts for item in part}))


class Synchroniser:
    """One node's side of one epoch. The messages that it carries open with `epoch` and `step`."""

    def __init__(self, epoch: int, turn: Turn, liveness: Liveness, *, paced: bool = False) -> None:
        """`paced` is for links of a limited rate, on which messages wait in a queue."""
        self.epoch = epoch
        self.turn = turn  # always the current one
        self.liveness = liveness
        self.neighbours = tuple(liveness.live)  # those that take part in this epoch
        self.tree = SpanningTree(None)
        self.step = 0
        self.pausing = False  # it waits for time, not for a message
        self._paced = paced
        self._inbox: dict[int, dict[str, Any]] = {}  # by step and sender
        self._unacknowledged: dict[str, dict[int, tuple[Any, int]]] = {}  # with the round sent
        self._to_acknowledge: dict[str, list[int]] = {}

    def next_step(self, skip: int = 0) -> tuple[int, int]:
        """Begin the next step. Returns the epoch and step for its messages."""
        self.step += 1 + skip
        for passed in [step for step in self._inbox if step < self.step]:
            del self._inbox[passed]
        return self.epoch, self.step

    def send(self, neighbours: Sequence[str], message: Any) -> None:
        """Send a message of this step, and repeat it until each neighbour has it."""
        self.turn.broadcast(message, neighbours)
        for neighbour in neighbours:
            self._unacknowledged.setdefault(neighbour, {})[self.step] = (message, self.turn.round)
            if owed := self._to_acknowledge.get(neighbour):  # it acknowledges all earlier steps
                owed[:] = [step for step in owed if step >= self.step]

    def collect(self, senders: Sequence[str]) -> Waiting[dict[str, Any]]:
        """This step's message from each of `senders`, in their order."""
        arrived = self._inbox.setdefault(self.step, {})
        for sender in senders:
            while sender not in arrived:
                yield
        return {sender: arrived[sender] for sender in senders}

    def pause(self, rounds: int) -> Waiting[None]:
        """Let some rounds pass."""
        until = self.turn.round + rounds
        self.pausing = True
        while self.turn.round < until:
            yield
        self.pausing = False

    def swap(
        self, topic: str, values: Mapping[str, Any], senders: Sequence[str]
    ) -> Waiting[dict[str, Any]]:
        """Give each neighbour in `values` its value, and take one from each of `senders`."""
        stamp = self.next_step()
        for neighbour, value in values.items():
            self.send([neighbour], Note(*stamp, topic, value))
        return (yield from self._values(senders))

    def convergecast(self, topic: str, own: Any, combine: Callable[[list[Any]], T]) -> Waiting[T]:
        """Combine the values of this node's subtree, and pass that on. The root gets the total."""
        stamp = self.next_step()
        below = yield from self._values(self.tree.children)
        value: T = self.tree.convergecast(own, below, combine)
        self.send(self.above, Up(*stamp, topic, value))
        return value

    def broadcast(self, topic: str, own: T) -> Waiting[T]:
        """The root's value, at every node."""
        stamp = self.next_step()
        value = self.tree.broadcast(own, (yield from self._values(self.above)))
        self.send(self.tree.children, Down(*stamp, topic, value))
        return value

    def total(self, topic: str, own: Any, combine: Callable[[list[Any]], T]) -> Waiting[T]:
        """Combine all nodes' values, each node's before its children's, and tell every node."""
        subtotal = yield from self.convergecast(topic, own, combine)
        return (yield from self.broadcast(topic, subtotal))

    def barrier(self, topic: str) -> Waiting[None]:
        """Wait for every node. What each has put on the air then shows in the measurements."""
        yield from self.total(topic, None, lambda _: None)

    def prune(self, needed: bool) -> Waiting[int]:
        """Cut off the branches in which no node is `needed`, so that later steps spare them.

        Returns how many nodes are left on the tree, or 0 at a node that is not.
        """

        def count(sizes: list[int]) -> int:
            tree, below = self.tree, sizes[1:]
            tree.children = tuple(c for c, size in zip(tree.children, below, strict=True) if size)
            return 1 + sum(below) if any(sizes) else 0

        size = yield from self.convergecast("size", int(needed), count)
        return (yield from self.broadcast("size", size)) if size else 0

    @property
    def above(self) -> tuple[str, ...]:
        """The parent, or at the root nobody."""
        return () if self.tree.parent is None else (self.tree.parent,)

    def receive(self, sender: str, message: Any) -> None:
        """Take an `Ack`, or a message of any step."""
        if message.epoch != self.epoch:
            return
        waiting = self._unacknowledged.get(sender, {})
        is_ack = isinstance(message, Ack)
        for step in message.steps if is_ack else [s for s in waiting if s < message.step]:
            waiting.pop(step, None)
        if not is_ack:
            self._to_acknowledge.setdefault(sender, []).append(message.step)
            if message.step >= self.step:
                self._inbox.setdefault(message.step, {})[sender] = message

    def drop(self, neighbour: str) -> None:
        """Stop repeating messages to a neighbour that is out of range, and no longer needed."""
        self._unacknowledged.pop(neighbour, None)

    def end_turn(self) -> None:
        """Acknowledge what arrived, and repeat what is overdue."""
        now = self.turn.round
        for neighbour, steps in self._to_acknowledge.items():
            if steps:
                self.turn.send(neighbour, Ack(self.epoch, tuple(steps), now))
        self._to_acknowledge.clear()
        for neighbour, waiting in self._unacknowledged.items():
            queued = self._paced and waiting and self.turn.queued(neighbour)
            for step, (message, sent) in waiting.items():
                if queued:  # it may not have left yet, and a copy would only lengthen the queue
                    waiting[step] = (message, now)
                elif now - sent >= self.liveness.round_trip:
                    self.turn.send(neighbour, message)
                    waiting[step] = (message, now)

    def _values(self, senders: Sequence[str]) -> Waiting[dict[str, Any]]:
        heard = yield from self.collect(senders)
        return {sender: message.value for sender, message in heard.items()}
