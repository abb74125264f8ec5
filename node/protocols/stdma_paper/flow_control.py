"""Optimization flow control (section 3.3.1), with prices that travel along the flows.

A link's price is kept by its sender. In each step, every node on a path passes the price so far
to the next, and the price of the rest to the one before. Each so computes the flow's rate (3.10).

The iteration never ends exactly, so each link then cuts its flows in proportion to fit the frame.
The least of those grants goes back to the source, and is the flow's rate in that frame.
"""

import math
import zlib
from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping

from node.protocol import Turn
from node.protocols.stdma_paper.link_state import FlowRoute
from node.protocols.stdma_paper.mail import Mail
from node.protocols.stdma_paper.messages import Grant, Prices

LARGEST_STEP = 2.0  # the factor by which a price may change at once
LEAST_PRICE = 1e-2  # of a link's first, so that a slack link can recover soon
FRESH_HOPS = 2.0  # prices from further away are older, so steps shrink in proportion


class _Transit:
    """A flow that starts, passes or ends here."""

    def __init__(self, route: FlowRoute, me: str) -> None:
        self.route = route
        place, self.hops = route.path.index(me), len(route.path) - 1
        self.previous = route.path[place - 1] if place else None
        self.next = route.path[place + 1] if place < self.hops else None
        self.before = self.after = 0.0  # the prices of the links before and after this node's
        self.rate = 0.0
        self.fits: dict[int, float] = {}  # by frame, what this node's link can carry of it
        self.beyond: tuple[int, float] | None = None  # a frame, and what the later links can
        self.granted: tuple[int, float] | None = None  # the least of both
        self.first_frame, self.history = 0, array("f")  # at the source, every frame's rate


class _Flows(list[_Transit]):
    """Those on one link, in the same order at both ends."""

    checksum = 0


class FlowControl:
    def __init__(self, me: str, mail: Mail) -> None:
        self.prices: dict[str, float] = {}  # of the outgoing links in use, by receiver
        self.incoming_bids: dict[str, float] = {}  # by sender
        self._me, self._mail = me, mail
        self._transits: dict[FlowRoute, _Transit] = {}
        self._sent: dict[str, _Flows] = {}  # by receiver
        self._received: dict[str, _Flows] = {}  # by sender
        self._capacities: dict[str, float] = {}  # that the prices belong to

    @property
    def receivers(self) -> list[str]:
        return list(self._sent)

    def follow(self, routes: Iterable[FlowRoute]) -> None:
        """Take the routes as they now are. A flow that has not moved keeps its state."""
        crossing = (route for route in routes if self._me in route.path)
        self._transits = {r: self._transits.get(r) or _Transit(r, self._me) for r in crossing}
        sent: defaultdict[str, _Flows] = defaultdict(_Flows)
        received: defaultdict[str, _Flows] = defaultdict(_Flows)
        for transit in self._transits.values():
            for neighbour, links in ((transit.next, sent), (transit.previous, received)):
                if neighbour is not None:
                    flows = links[neighbour]
                    flows.append(transit)
                    flows.checksum = zlib.crc32(repr(transit.route).encode(), flows.checksum)
        self._sent, self._received = dict(sent), dict(received)
        self.prices = {name: price for name, price in self.prices.items() if name in sent}
        self.incoming_bids = {n: bid for n, bid in self.incoming_bids.items() if n in received}

    def listen(self) -> None:
        for neighbour, heard in self._mail.fresh(Prices).items():
            flows = self._received.get(neighbour)
            if flows and flows.checksum == heard.sent:
                self.incoming_bids[neighbour] = heard.bid
                for transit, price in zip(flows, heard.before, strict=True):
                    transit.before = price
            flows = self._sent.get(neighbour)
            if flows and flows.checksum == heard.received:
                for transit, price in zip(flows, heard.after, strict=True):
                    transit.after = price

    def reprice(self, capacities: Mapping[str, float]) -> None:
        """One step of each outgoing link's price. Every capacity is above 0."""
        for receiver, flows in self._sent.items():
            capacity = capacities[receiver]
            first = sum(t.route.weight / t.hops for t in flows) / capacity
            price = first
            if receiver in self.prices:  # on a new frame, a link starts by paying what it did
                price = self.prices[receiver] * self._capacities[receiver] / capacity
            load = reach = 0.0
            for transit in flows:
                transit.rate = transit.route.weight / (transit.before + price + transit.after)
                load += transit.rate
                reach += transit.rate * transit.hops
            change = min(max(load / capacity, 1 / LARGEST_STEP), LARGEST_STEP)
            price *= change ** min(FRESH_HOPS * load / reach, 1.0)
            self.prices[receiver] = max(price, LEAST_PRICE * first)
            self._capacities[receiver] = capacity

    def tell(self, turn: Turn, bids: Mapping[str, float], live: Iterable[str]) -> None:
        prices, none = self.prices, _Flows()
        for neighbour in live:
            sent, received = self._sent.get(neighbour, none), self._received.get(neighbour, none)
            if (sent or received) and not turn.queued(neighbour):
                price = prices.get(neighbour, 0.0)
                before = tuple([t.before + price for t in sent])
                after = tuple([prices[t.next] + t.after if t.next else 0.0 for t in received])
                bid = bids.get(neighbour, 0.0)
                message = Prices(turn.round, bid, sent.checksum, before, received.checksum, after)
                turn.send(neighbour, message)

    def close(self, now: int, number: int, capacities: Mapping[str, float]) -> None:
        """Share each link's capacity in a frame among its flows, in proportion to their rates."""
        for receiver, flows in self._sent.items():
            load = sum(transit.rate for transit in flows)
            for transit in flows if load else ():
                transit.fits[number] = transit.rate / load * capacities.get(receiver, 0.0)
                if transit.route.path[-1] == receiver:
                    transit.beyond = (number, math.inf)
        self._pass_back(now, self._transits.values())

    def take_grants(self, now: int) -> bool:
        """True if any has come."""
        grants = self._mail.fresh(Grant)
        for receiver, grant in grants.items():
            flows = self._sent.get(receiver)
            if flows and flows.checksum == grant.received:
                for transit, beyond in zip(flows, grant.rates, strict=True):
                    transit.beyond = beyond or transit.beyond
                self._pass_back(now, flows)
        return bool(grants)

    def own_rates(self) -> list[tuple[FlowRoute, int, "array[float]"]]:
        """For each flow that starts here, a frame's number and the rates from it on, or NaN."""
        own = (t for t in self._transits.values() if t.previous is None)
        return [(t.route, t.first_frame, t.history) for t in own]

    def _pass_back(self, now: int, transits: Iterable[_Transit]) -> None:
        senders: dict[str, None] = {}
        for transit in transits:
            if transit.beyond is None or transit.beyond[0] not in transit.fits:
                continue
            number, beyond_mbps = transit.beyond
            transit.granted = (number, min(beyond_mbps, transit.fits[number]))
            transit.fits = {k: mbps for k, mbps in transit.fits.items() if k > number}
            if transit.previous is not None:
                senders[transit.previous] = None
                continue
            if not transit.history:
                transit.first_frame = number
            transit.history.extend(
                [math.nan] * (number - transit.first_frame - len(transit.history))
            )
            transit.history.append(transit.granted[1])
        for sender in senders:
            flows = self._received[sender]
            self._mail.post([sender], Grant(now, flows.checksum, tuple(t.granted for t in flows)))
