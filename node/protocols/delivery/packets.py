"""The packets, and how a payload is cut into them."""

from typing import Annotated, NamedTuple

from node.protocols.delivery.field import Bytes

_LENGTH_BYTES = 8


class CodedPacket(NamedTuple):
    """A linear combination of the message's packets."""

    coefficients: Annotated[Bytes, "its factor for each original packet, in GF(256)"]
    data: Annotated[Bytes, "that combination of their bytes"]


class PlainPacket(NamedTuple):
    """One of the message's packets, or a part of one."""

    destination: Annotated[str, "whose copy it belongs to"]
    offset: Annotated[int, "where in the message its bytes belong"]
    data: Annotated[bytes, "those bytes"]


class PacketLayout(NamedTuple):
    """A message is the payload's length, the payload and zeros, in equal packets."""

    packets: int
    packet_bytes: int

    @classmethod
    def holding(cls, payload_bytes: int, packets: int) -> "PacketLayout":
        return cls(packets, -(-(payload_bytes + _LENGTH_BYTES) // packets))

    @property
    def message_bytes(self) -> int:
        return self.packets * self.packet_bytes

    def wrap(self, payload: bytes) -> bytes:
        return (len(payload).to_bytes(_LENGTH_BYTES) + payload).ljust(self.message_bytes, b"\0")

    @staticmethod
    def unwrap(message: bytes) -> bytes:
        return message[_LENGTH_BYTES : _LENGTH_BYTES + int.from_bytes(message[:_LENGTH_BYTES])]


class Arrival(NamedTuple):
    """What has reached a destination."""

    rank: int
    received: float  # packets
    needed: float | None  # of them, until the rank was full
    message: bytes | None
