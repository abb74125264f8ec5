"""What the nodes tell each other.

Every message holds absolute values and is repeated, so the next one replaces a lost one, and only
the newest of each type from each neighbour counts.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from node.toolkit.newest import NewestValues

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

Demand = tuple[str, str, tuple[str, ...], float]
"""A message to deliver: its id, source, destinations and size."""

Link = tuple[str, str, int]
"""Sender, receiver and the sender's colour."""

Sent = Annotated[int, "the round in which it was sent"]
Period = Annotated[int, "the number of colours that the sender plans for"]


class Hello(NamedTuple):
    """To all neighbours, until the colours and the tree are known."""

    sent: Sent
    rank: Annotated[int, "the sender's place among the nodes"]
    noise_w: Annotated[float, "the noise at the sender"]
    colour: Annotated[int | None, "its colour, once it has one"]
    root: Annotated[int, "the least rank it has heard of, whose node is the tree's root"]
    depth: Annotated[int, "its hops from that root"]
    parent: Annotated[str | None, "its parent in that root's tree"]


class Census(NamedTuple):
    """To the parent, during set-up: the colours, messages and links in the sender's subtree."""

    sent: Sent
    root: Annotated[int, "the rank of the tree's root"]
    colours: Annotated[int, "the largest colour heard of, plus 1"]
    demands: Annotated[tuple[Demand, ...], "id, source, destinations and Mbit of each message"]
    links: Annotated[tuple[Link, ...], "with interference: sender, receiver, colour of each link"]


class Poll(NamedTuple):
    """Broadcast down the tree: the root's next step. Each is answered by a tally."""

    sent: Sent
    number: Annotated[int, "counts the root's polls"]
    period: Period
    stage: Annotated[str, "survey (the search for paths that meet the deadline), trial or done"]
    plan: Annotated[int, "the plan on trial; on a new number, nodes snapshot their flows"] = 0
    kept: Annotated[int, "the best valid plan so far, or 0"] = 0
    backoff: Annotated[float, "the fraction of each limit that the routing leaves unused"] = 0.0
    attempt: Annotated[int, "with interference: counts the restarts of the routing"] = 0
    demands: Annotated[tuple[Demand, ...], "in the survey: all messages"] = ()
    links: Annotated[tuple[Link, ...], "in the survey, with interference: all links"] = ()


class Tally(NamedTuple):
    """Convergecast to the parent: the answer of the sender's subtree to a poll."""

    sent: Sent
    number: Annotated[int, "the poll that it answers"]
    colours: Annotated[int, "the largest colour heard of, plus 1"]
    moved: Annotated[bool, "whether a distance or a power changed since the last tally"] = False
    fits: Annotated[bool, "whether the plan keeps every buffer and power limit"] = True
    power_w: Annotated[float, "the plan's powers, summed"] = 0.0
    bound_w: Annotated[float, "the terms of the lower bound, summed"] = 0.0
    excess: Annotated[float, "priced demand less priced capacity; above 0, infeasible"] = 0.0
    rising_excess: Annotated[float, "the same, at the change in prices since the last plan"] = 0.0
    obstacle: Annotated[str | None, "in the survey: why no plan can exist"] = None


class Survey(NamedTuple):
    """To each neighbour: a Bellman-Ford step that finds the paths that meet the deadline."""

    sent: Sent
    period: Period
    poll: Annotated[int, "the last poll that the sender heard"]
    departs: Annotated[Ints, "per stream, the first frame in which it can cross to this neighbour"]
    marginal: Annotated[
        float | None, "the W/Mbit of the link to this neighbour at low load, if any"
    ]
    distance: Annotated[
        Floats, "per frame and stream, the least W/Mbit from the sender to the destination"
    ]


class Offer(NamedTuple):
    """Along a link: the result of ADMM's arc step."""

    sent: Sent
    period: Period
    point: Annotated[Floats, "per frame and stream, the flow plus its price over the ADMM penalty"]
    give: Annotated[Floats, "1 over the ADMM penalty; 0 where the arc is pruned"]


class Reply(NamedTuple):
    """Against a link: the result of ADMM's vertex step at its receiver."""

    sent: Sent
    period: Period
    flow: Annotated[Floats, "per frame and stream, the Mbit that conserve flow at the receiver"]
    price: Annotated[Floats, "the receiver's marginal cost of delivering them, in W/Mbit"]


class Share(NamedTuple):
    """Along a link: what it carries in the plan on trial."""

    sent: Sent
    period: Period
    plan: Annotated[int, "the plan's number"]
    mbit: Annotated[Floats, "per frame and stream; NaN until the sender knows what it holds"]
    quoted: Annotated[bool, "acknowledges the receiver's `quote`"]


class Quote(NamedTuple):
    """Against a link: its receiver's prices for the plan on trial, which enter the lower bound."""

    sent: Sent
    period: Period
    plan: Annotated[int, "the plan's number"]
    price: Annotated[Floats, "per frame and stream, in W/Mbit"]
    repaired: Annotated[
        bool, "acknowledges `share`: the receiver has those of all its links in full"
    ]


class Heard(NamedTuple):
    """Against a link: the noise and interference that its receiver measured, per frame."""

    sent: Sent
    period: Period
    poll: Annotated[int, "the last poll that the receiver had heard when it measured"]
    working_w: Annotated[Floats, "in W, under the routing's present powers"]
    plan_w: Annotated[Floats, "in W, under the powers of the plan on trial"]


class Tolls(NamedTuple):
    """Flooded: the newest interference price known for every link."""

    sent: Sent
    period: Period
    rounds: Annotated[Ints, "per link, the round in which its sender set the price"]
    price: Annotated[NDArray[np.float32], "per link and frame, W spent per W of interference"]


PLANNING = (Hello, Census, Poll, Tally, Survey, Share, Quote, Heard, Tolls)
"""The types that every routing method uses, in their order on the wire."""

Kind = TypeVar("Kind")


class Mail:
    """The newest message of each type from each neighbour."""

    def __init__(self) -> None:
        self.lag = 1.0
        """How many rounds a message has lately taken to be read."""
        self._newest: defaultdict[type, NewestValues[Any]] = defaultdict(NewestValues)

    def collect(self, now: int, inbox: Iterable[tuple[str, Any]]) -> None:
        for sender, message in inbox:
            self.lag += (now - message.sent - self.lag) / 50
            self._newest[type(message)].offer(sender, message.sent, message)

    def newest(self, kind: type[Kind]) -> dict[str, Kind]:
        return self._newest[kind]

    def take(self, kind: type[Kind], period: int) -> list[tuple[str, Kind]]:
        """Those not yet taken, from neighbours that plan for the same number of colours."""
        unread = self._newest[kind].take()
        return [(sender, message) for sender, message in unread.items() if message.period == period]
