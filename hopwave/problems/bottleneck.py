"""What limits a network's rates, as its link prices tell it."""

from typing import Literal, NamedTuple

from topologies.model.network import Link

Cause = Literal["signal", "radio", "interference", "schedule", "top-rate"]


class Limit(NamedTuple):
    """A link or a node that holds the rates down, and what improving it is worth.

    A link is improved to the table's top rate, and a node by a second radio on another channel.
    """

    ends: tuple[str, ...]  # a link's sender and receiver, or the one node
    cause: Cause
    price_share: float  # the part of the sum of price x traffic that is on it, or on its links
    gain: float  # relative, in what the problem maximises as a rate, by the prices
    busy: float  # the share of a node's radio time that is needed; a link's airtime
    rate_mbps: float | None = None  # a link's mean rate
    slowest_row: int | None = None  # of the rate table, that a link uses
    interferer: Link | None = None  # the highest-priced link that it cannot share a slot with
    weak_links: tuple[Link, ...] = ()  # a node's priced links that miss the top rate even alone
    weak_gain: float = 0.0  # from the top rate on all those
    possible_mbps: float | None = None  # a link's mean rate if it made full use of its slots


class Limits(NamedTuple):
    """The limits by falling gain. They are those of the schedule that was priced."""

    ranked: list[Limit]
    prices: Literal["optimum", "search", "schedule"]
    gain_of: str
