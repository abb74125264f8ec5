"""Exchange of state with the neighbours, in which no node ever waits.

Of each type only the newest message matters. It is repeated until it is acknowledged or replaced.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, TypeVar

from node.protocol import Turn
from node.protocols.stdma_paper.messages import ACKNOWLEDGED, Prices, Receipt, Sinr
from node.toolkit.newest import NewestValues

M = TypeVar("M")
REPEAT_TICKS = 2  # a round trip


class Mail:
    def __init__(self) -> None:
        self._heard: dict[type[Any], NewestValues[Any]] = {
            kind: NewestValues() for kind in (*ACKNOWLEDGED, Prices, Sinr)
        }
        self._owed: defaultdict[str, dict[str, int]] = defaultdict(dict)
        self._pending: dict[tuple[str, str], tuple[Any, int]] = {}  # with the tick when it is due

    def read(self, turn: Turn) -> None:
        for sender, message in turn.inbox:
            kind = type(message)
            if kind is Receipt:
                for name, sent in message.rounds.items():
                    pending = self._pending.get((sender, name))
                    if pending and pending[0].round <= sent:
                        del self._pending[sender, name]
            elif (heard := self._heard.get(kind)) is not None:
                heard.offer(sender, message.round, message)
                if kind in ACKNOWLEDGED:
                    self._owed[sender][kind.__name__] = heard.rounds[sender]

    def fresh(self, kind: type[M]) -> dict[str, M]:
        """By sender, the newest that has come since the last call."""
        return self._heard[kind].take()

    def of(self, kind: type[M], negotiation: int) -> dict[str, M]:
        """By sender, its newest in one negotiation."""
        return {n: m for n, m in self._heard[kind].items() if m.negotiation == negotiation}

    def post(self, neighbours: Iterable[str], message: Any) -> None:
        for neighbour in neighbours:
            self._pending[neighbour, type(message).__name__] = (message, 0)

    def unacknowledged(self, neighbour: str, kind: type[M]) -> M | None:
        pending = self._pending.get((neighbour, kind.__name__))
        return pending[0] if pending else None

    def send(self, turn: Turn, tick: int, live: list[str]) -> None:
        """Acknowledge what has come, and send what is new or overdue."""
        for neighbour, rounds in self._owed.items():
            if neighbour in live:
                turn.send(neighbour, Receipt(rounds))
        self._owed.clear()
        for key, (message, due) in list(self._pending.items()):
            if key[0] not in live:
                del self._pending[key]
            elif tick >= due and not (due and turn.queued(key[0])):
                turn.send(key[0], message)
                self._pending[key] = (message, tick + REPEAT_TICKS)
