"""The messages of the thesis's schedulers. All but `Prices` and `Sinr` are acknowledged."""

from typing import Annotated, Any, NamedTuple

Round = Annotated[int, "when it was first sent"]
Negotiation = Annotated[int, "the negotiation that it belongs to, counting from 1"]


class Receipt(NamedTuple):
    """Acknowledges messages, which are repeated until it comes."""

    rounds: Annotated[dict[str, int], "by type, the round of the newest that has arrived"]


class Topology(NamedTuple):
    """Link states for routing, flooded at the start and when a link comes or goes."""

    round: Round
    records: Annotated[
        dict[str, tuple[Any, ...]],
        "by node: the round of its record and of its start, its rank, its noise, its live "
        "neighbours, how strongly it arrives over each link, and its flows' ids, weights and paths",
    ]


class Prices(NamedTuple):
    """One step of flow control, between two nodes that a flow's path joins."""

    round: Round
    bid: Annotated[float, "price times rate of the link to the receiver, or 0"]
    sent: Annotated[int, "a checksum of the flows on that link"]
    before: Annotated[tuple[float, ...], "for each, its price from the source to the receiver"]
    received: Annotated[int, "a checksum of the flows on the link from the receiver"]
    after: Annotated[tuple[float, ...], "for each, its price from the sender to the destination"]


class Grant(NamedTuple):
    """What the rest of their paths can carry of the flows on the link from the receiver."""

    round: Round
    received: Annotated[int, "a checksum of those flows"]
    rates: Annotated[tuple[tuple[int, float] | None, ...], "for each, a frame's number and Mbit/s"]


class Do(NamedTuple):
    """A node's dearest outgoing link (4.4), and how far it is in choosing a link."""

    round: Round
    negotiation: Negotiation
    bid: Annotated[
        tuple[int, float, int, str] | None,
        "that link's urgency, price times rate, sender's rank and receiver",
    ]
    incoming: Annotated[
        tuple[float, str] | None, "under `wimax`, its dearest incoming link's bid and sender"
    ]
    free: Annotated[bool, "whether it can still be an end of a candidate"]
    partner: Annotated[str | None, "the other end of its candidate link"]


class Des(NamedTuple):
    """A potential receiver acknowledges the sender of the dearest link around it (4.5)."""

    round: Round
    negotiation: Negotiation


class Candidates(NamedTuple):
    """The candidates that a node knows of, from which each finds its turn to start."""

    round: Round
    negotiation: Negotiation
    worths: Annotated[tuple[float, ...], "each one's price times rate"]


class Sinr(NamedTuple):
    """A receiver's reading in a mini-slot, for its sender's power control."""

    round: Annotated[int, "when it was read, and sent"]
    sinr: Annotated[float, "as measured"]


class Rts(NamedTuple):
    """Request to send, from the sender of a candidate link to its receiver."""

    round: Round
    negotiation: Negotiation
    nominal_w: Annotated[float, "the power that it would use"]
    allowed_w: Annotated[float, "the most power that the margins which it knows of allow"]
    target: Annotated[float, "the SINR that the link needs"]


class Cts(NamedTuple):
    """Clear to send, or not: the receiver's answer to an `Rts`."""

    round: Round
    negotiation: Negotiation
    clear: Annotated[bool, "whether the nominal power is allowed and meets the SINR target"]


class Reservations(NamedTuple):
    """What others overhear of RTS and CTS packets. With global knowledge it is relayed."""

    round: Round
    negotiation: Negotiation
    ends: Annotated[
        dict[str, tuple[Any, ...]],
        "by end of a candidate link: the entry's round, the node's rank, the link's bid, whether "
        "it sends, its pilot's power, whether it is cleared, and its interference margin",
    ]


class Sounding(NamedTuple):
    """What a receiver measured of one link while the whole frame was on the air."""

    round: Round
    negotiation: Annotated[int, "the frame's number"]
    snr: Annotated[float | None, "of the link alone at full power"]
    sinrs: Annotated[dict[int, float], "by slot in which the link is the receiver's only one"]


ACKNOWLEDGED = (Topology, Grant, Do, Des, Candidates, Rts, Cts, Reservations, Sounding)
