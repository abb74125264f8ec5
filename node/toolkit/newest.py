"""Newest-value exchange: senders repeat their state, so the next message makes good a lost one."""

from typing import Any, TypeVar

from node.protocol import Turn

V = TypeVar("V")


class NewestValues(dict[str, V]):
    """By sender, the value that was sent last, in whatever order the values arrive."""

    def __init__(self) -> None:
        super().__init__()
        self.rounds: dict[str, int] = {}  # in which each sender's newest value was sent
        self._unread: dict[str, V] = {}

    def offer(self, sender: str, sent: int, value: V) -> bool:
        """Keep a value from round `sent` if it is its sender's newest, and say whether it is."""
        if sent <= self.rounds.get(sender, 0):
            return False
        self.rounds[sender] = sent
        self[sender] = self._unread[sender] = value
        return True

    def read(self, turn: Turn, kind: type[Any]) -> list[tuple[str, V]]:
        """Offer each `kind` in the inbox, whose first field is its round. Returns those kept."""
        return [
            (sender, message)
            for sender, message in turn.inbox
            if isinstance(message, kind) and self.offer(sender, message[0], message)
        ]

    def take(self) -> dict[str, V]:
        """The values that have come since the last call."""
        unread, self._unread = self._unread, {}
        return unread

    def forget(self, sender: str, now: int) -> None:
        """Drop a sender's value, and refuse those that are still on their way."""
        self.rounds[sender] = now - 1
        self.pop(sender, None)
        self._unread.pop(sender, None)
