"""A node that makes its own transmissions of one message's plan, slot by slot."""

from collections import defaultdict
from typing import Any

from node.config import NodeConfig
from node.protocol import Protocol, State, Turn
from node.protocols.delivery.coded import CodedStore
from node.protocols.delivery.packets import CodedPacket, PacketLayout, PlainPacket
from node.protocols.delivery.plain import PlainStore


class Delivery(Protocol):
    """Its options add `layout`, `coded` and `rounds_per_slot`. Its own settings are:

    sends           (slot, neighbour, destination, amount): if coded, the amount is in packets and
                    the destination is ignored; otherwise it is in bytes
    payload         at the source
    is_destination  whether it is to decode the message
    room            the coded packets that its buffer holds, if that has a limit
    """

    messages = (CodedPacket, PlainPacket)
    events = frozenset()
    uses_radio = False

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        settings, options = config.settings, config.options
        self._layout = layout = PacketLayout(*options["layout"])
        self._rounds_per_slot: int = options["rounds_per_slot"]
        self._is_destination = bool(settings.get("is_destination"))
        self._sends: dict[int, list[tuple[str, str, int]]] = defaultdict(list)
        self._last_send: dict[str, tuple[int, str]] = {}
        for slot, neighbour, destination, amount in sorted(settings.get("sends", ())):
            self._sends[slot].append((neighbour, destination, amount))
            self._last_send[destination] = slot, neighbour
        self._waiting: list[tuple[str, CodedPacket | PlainPacket]] = []
        self._sent: dict[tuple[int, str], int] = defaultdict(int)

        payload = settings.get("payload")
        message = None if payload is None else layout.wrap(payload)
        self._store: CodedStore | PlainStore
        if options["coded"]:
            room = settings.get("room")
            self._store = CodedStore(
                layout, self.random, message, is_destination=self._is_destination, room=room
            )
        else:
            self._store = PlainStore(layout, config.id, message, list(self._last_send))

    def step(self, turn: Turn) -> None:
        if turn.inbox:
            self._store.receive([packet for _, packet in turn.inbox])
        slot, rounds_gone = divmod(turn.round - 1, self._rounds_per_slot)
        if slot >= self.config.options["slots"]:
            self.state = State.FINISHED
            return
        if rounds_gone == 0:
            for neighbour, destination, amount in self._sends.get(slot, ()):
                packets = self._packets(slot, neighbour, destination, amount)
                self._waiting += [(neighbour, packet) for packet in packets]
                self._sent[slot, neighbour] += sum(len(packet.data) for packet in packets)
        count = -(-len(self._waiting) // (self._rounds_per_slot - rounds_gone))
        for neighbour, packet in self._waiting[:count]:
            turn.send(neighbour, packet)
        del self._waiting[:count]

    def report(self) -> dict[str, Any]:
        report: dict[str, Any] = {"sent": [(*hop, size) for hop, size in self._sent.items()]}
        if self._is_destination and (arrival := self._store.arrival()):
            rank, received, needed, message = arrival
            payload = None if message is None else PacketLayout.unwrap(message)
            report.update(rank=rank, received=received, needed=needed, payload=payload)
        return report

    def _packets(
        self, slot: int, neighbour: str, destination: str, amount: int
    ) -> list[CodedPacket] | list[PlainPacket]:
        if isinstance(self._store, CodedStore):
            return self._store.take(amount)
        # Rounding to whole bytes leaves a few over, which go with a relay's last send.
        if destination != self.config.id and self._last_send[destination] == (slot, neighbour):
            amount = self._layout.message_bytes
        return self._store.take(destination, amount)
