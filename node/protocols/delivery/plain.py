"""One node's store without coding: a queue of bytes for each destination."""

from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from node.protocols.delivery.packets import Arrival, PacketLayout, PlainPacket


class PlainStore:
    """Forwards packets unchanged. An uncoded plan has no spare capacity, so it splits them."""

    def __init__(
        self, layout: PacketLayout, node_id: str, message: bytes | None, destinations: Sequence[str]
    ) -> None:
        self._layout, self._id = layout, node_id
        self._queues: defaultdict[str, deque[PlainPacket]] = defaultdict(deque)
        if message is not None:
            step = layout.packet_bytes
            pieces = [(at, message[at : at + step]) for at in range(0, len(message), step)]
            for target in destinations:
                self.receive([PlainPacket(target, *piece) for piece in pieces])

    def receive(self, packets: Sequence[PlainPacket]) -> None:
        for packet in packets:
            self._queues[packet.destination].append(packet)

    def take(self, destination: str, wanted_bytes: int) -> list[PlainPacket]:
        """The oldest bytes for a destination, as far as there are any."""
        queue, taken = self._queues[destination], []
        while queue and wanted_bytes:
            _, offset, data = queue.popleft()
            if len(data) > wanted_bytes:
                data, rest = data[:wanted_bytes], data[wanted_bytes:]
                queue.appendleft(PlainPacket(destination, offset + wanted_bytes, rest))
            taken.append(PlainPacket(destination, offset, data))
            wanted_bytes -= len(data)
        return taken

    def arrival(self) -> Arrival:
        """The rank is the number of whole packets."""
        packets, packet_bytes = self._layout
        own = sorted(self._queues.get(self._id, ()))
        filled = np.zeros(packets, np.int64)
        for _, offset, data in own:
            filled[offset // packet_bytes] += len(data)
        rank, received = int((filled == packet_bytes).sum()), int(filled.sum()) / packet_bytes
        if rank < packets:
            return Arrival(rank, received, None, None)
        return Arrival(rank, received, received, b"".join(packet.data for packet in own))
