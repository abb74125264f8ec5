"""What stands between a node's messages and its links: range, a limited rate, and the SNR."""

import random
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence

from transport.faults import seeded
from transport.logformat import OUT_OF_RANGE, QUEUE_FULL, SENDER_DOWN, WEAK_SIGNAL

QUEUE_MESSAGES = 32  # that may wait for one link; later ones are dropped

Waiting = tuple[int, bytes]  # the round in which it was sent, and the payload
Drop = Callable[[str, bytes, str], None]  # takes the receiver, the payload and why


class _Queue(deque[Waiting]):
    progress = 0.0  # the bytes of the first message that have left


class ControlLinks:
    """One node's outgoing links."""

    def __init__(
        self, node_id: str, neighbours: Sequence[str], seed: int, bytes_per_round: float | None
    ) -> None:
        self.unsent_bytes = 0  # of the messages that were dropped before they went on the air
        self._id, self._seed = node_id, seed
        self._bytes_per_round = bytes_per_round
        self._chances = dict.fromkeys(neighbours, 1.0)
        self._queues: dict[str, _Queue] = {}
        self._generators: dict[str, random.Random] = {}

    def set_chances(self, neighbours: Sequence[str], chances: Iterable[float] | None) -> None:
        """Who is in range, and each one's chance to get a message; None for certainty."""
        values = [1.0] * len(neighbours) if chances is None else chances
        self._chances = dict(zip(neighbours, values, strict=True))

    def queued(self, receiver: str) -> int:
        return len(self._queues.get(receiver, ()))

    def waiting(self) -> list[bytes]:
        return [payload for queue in self._queues.values() for _, payload in queue]

    def carry(
        self, round_number: int, outbox: Iterable[tuple[Sequence[str], bytes]], drop: Drop
    ) -> Iterator[tuple[str, int, bytes]]:
        """Receiver, round sent and payload of each message that crosses its link in this round."""
        for receivers, payload in outbox:
            for receiver in receivers:
                self._queues.setdefault(receiver, _Queue()).append((round_number, payload))
        for receiver, queue in list(self._queues.items()):
            if (chance := self._chances.get(receiver)) is None:
                self._shorten(receiver, 0, OUT_OF_RANGE, drop)
            for sent, payload in self._leaving(queue):
                if chance == 1 or self._draw(receiver) < (chance or 0):
                    yield receiver, sent, payload
                else:
                    drop(receiver, payload, WEAK_SIGNAL)
            self._shorten(receiver, QUEUE_MESSAGES, QUEUE_FULL, drop)
            if not queue:
                del self._queues[receiver]  # so an idle link saves up no time

    def clear(self, drop: Drop) -> None:
        """The node has failed."""
        for receiver in self._queues:
            self._shorten(receiver, 0, SENDER_DOWN, drop)
        self._queues.clear()

    def _leaving(self, queue: _Queue) -> Iterator[Waiting]:
        queue.progress += self._bytes_per_round or float("inf")
        while queue and queue.progress >= len(queue[0][1]):
            queue.progress -= len(queue[0][1])
            yield queue.popleft()

    def _shorten(self, receiver: str, length: int, why: str, drop: Drop) -> None:
        queue = self._queues[receiver]
        for _, payload in reversed([queue.pop() for _ in range(len(queue) - length)]):
            self.unsent_bytes += len(payload)
            drop(receiver, payload, why)

    def _draw(self, receiver: str) -> float:
        if receiver not in self._generators:
            self._generators[receiver] = seeded(self._seed, "radio", self._id, receiver)
        return self._generators[receiver].random()
