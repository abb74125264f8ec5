"""One node's store under random linear network coding (Ho et al., 2006)."""

from collections.abc import Sequence

import numpy as np

from node.protocols.delivery.field import Bytes, Decoder, combine
from node.protocols.delivery.packets import Arrival, CodedPacket, PacketLayout

_SPARE_ROWS = 4  # kept beyond the full rank, so that mixing arrivals into a full buffer keeps it


class CodedStore:
    """Holds combinations of the message's packets, and sends fresh ones. A relay never decodes."""

    def __init__(
        self,
        layout: PacketLayout,
        random: np.random.Generator,
        message: bytes | None,
        *,
        is_destination: bool,
        room: int | None,
    ) -> None:
        self._size, self._random = layout.packets, random
        most = layout.packets + _SPARE_ROWS
        self._room = most if room is None else min(room, most)
        self._decoder = Decoder(*layout) if is_destination else None
        self._rows: Bytes = np.zeros((0, sum(layout)), np.uint8)
        self._unsent = self._rows
        self._received = 0
        if message is not None:
            data = np.frombuffer(message, np.uint8).reshape(layout)
            self._rows = self._unsent = np.hstack([np.eye(self._size, dtype=np.uint8), data])

    def receive(self, packets: Sequence[CodedPacket]) -> None:
        rows = np.array([np.concatenate(packet) for packet in packets])
        self._received += len(rows)
        if self._decoder:
            self._decoder.absorb(rows)
            self._rows = self._decoder.basis
            return
        # A full buffer adds random multiples of what arrives to what it holds.
        self._rows, surplus = np.split(np.concatenate([self._rows, rows]), [self._room])
        if len(surplus):
            self._rows = self._rows ^ self._mixed(len(self._rows), surplus)

    def take(self, count: int) -> list[CodedPacket]:
        """So many packets to send, or none if nothing has arrived."""
        if not len(self._rows):
            return []
        # The source's originals are as good as any independent combinations, and cost nothing.
        rows, self._unsent = np.split(self._unsent, [count])
        if len(rows) < count:
            rows = np.concatenate([rows, self._mixed(count - len(rows), self._rows)])
        return [CodedPacket(row[: self._size], row[self._size :]) for row in rows]

    def arrival(self) -> Arrival | None:
        if self._decoder is None:
            return None
        message = self._decoder.decoded()
        needed = None if message is None else self._decoder.seen
        return Arrival(self._decoder.rank, self._received, needed, message)

    def _mixed(self, count: int, rows: Bytes) -> Bytes:
        return combine(self._random.integers(1, 256, (count, len(rows)), np.uint8), rows)
