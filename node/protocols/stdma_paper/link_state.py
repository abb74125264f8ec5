"""Link-state routing, which the thesis takes as given. It is silent while the network is still.

Each node floods a record of its links. A source chooses its flows' paths from those, and adds them
to its own record. A failure changes its neighbours' records, and nothing starts again.
"""

import heapq
import math
from itertools import pairwise
from typing import NamedTuple

from node.config import NodeConfig, OwnFlow
from node.protocol import Turn
from node.protocols.fixed_routes.airtime import EQUAL
from node.protocols.stdma_paper.mail import Mail
from node.protocols.stdma_paper.messages import Topology
from node.protocols.stdma_paper.rates import LinkRates

Link = tuple[str, str]


class FlowRoute(NamedTuple):
    flow: str
    weight: float
    path: tuple[str, ...]


class Record(NamedTuple):
    round: int
    born: int  # the round of the node's first turn
    rank: int
    noise_w: float
    neighbours: tuple[str, ...]  # those that it takes to be alive
    arriving_w: dict[str, float]  # at full power, by the receiver of each outgoing link
    routes: tuple[FlowRoute, ...] | None  # None until it has a record of every node


class LinkState:
    def __init__(self, config: NodeConfig, mail: Mail, rates: LinkRates) -> None:
        self.routes: list[FlowRoute] = []  # of all flows in this component
        self.too_weak: Link | None = None  # a link for which a flow of this node was dropped
        self.complete = False  # every source's routes are known
        self.first_rank = config.rank  # the lowest in the component
        self._mail, self._rates = mail, rates
        self._records: dict[str, Record] = {}
        self._outdated = True
        self._news: dict[str, str] = {}  # the origins of new records, and who told of each
        self._restarted: set[str] = set()

    def outdate(self) -> None:
        """This node's own links have changed."""
        self._outdated = True

    def links_in_use(self) -> list[Link]:
        """In an order that all nodes agree on."""
        return sorted({link for route in self.routes for link in pairwise(route.path)})

    def listen(self, me: str) -> None:
        """In every round: a neighbour's next message leaves out what has been acknowledged."""
        for sender, message in self._mail.fresh(Topology).items():
            for origin, fields in message.records.items():
                old = self._records.get(origin)
                if origin != me and (old is None or fields[0] > old.round):
                    routes = fields[-1] and tuple(map(FlowRoute._make, fields[-1]))
                    self._records[origin] = Record._make((*fields[:-1], routes))
                    self._news[origin] = sender
                    if old is not None and old.born != fields[1]:
                        self._restarted.add(origin)

    def step(self, turn: Turn, config: NodeConfig, live: list[str]) -> bool:
        """Act on the news, and pass it on. True if there was any."""
        news, strangers = self._news, self._restarted
        if not news and not self._outdated:
            return False
        self._news, self._restarted, self._outdated = {}, set(), False
        old = self._records.get(config.id)
        strangers.update(n for n in live if old is None or n not in old.neighbours)
        own = self._own_record(turn.round, config, live, old)
        self._records[config.id] = own = own._replace(routes=self._choose(config, own))
        if old is None or own[1:] != old[1:]:
            news[config.id] = config.id
        else:
            self._records[config.id] = old
        for neighbour in live:
            unknown = [origin for origin, teller in news.items() if teller != neighbour]
            origins = self._records if neighbour in strangers else unknown
            if records := {origin: self._records[origin] for origin in origins}:
                waiting = self._mail.unacknowledged(neighbour, Topology)
                earlier = waiting.records if waiting else {}
                self._mail.post([neighbour], Topology(turn.round, {**earlier, **records}))
        self._survey(config.id)
        return bool(news)

    def _own_record(
        self, now: int, config: NodeConfig, live: list[str], old: Record | None
    ) -> Record:
        receivers = [n for n in config.out_neighbours if n in live]
        arriving_w = {n: config.max_power_w * config.gain_to(n) for n in receivers}
        born, routes = (old.born, old.routes) if old else (now, None if config.flows else ())
        return Record(now, born, config.rank, config.noise_w, tuple(live), arriving_w, routes)

    def _component(self, me: str) -> dict[str, Record | None]:
        """The nodes that live links reach, with None for one whose record has yet to come."""
        found: dict[str, Record | None] = {me: self._records[me]}
        waiting = [self._records[me]]
        while waiting:
            for name in waiting.pop().neighbours:
                if name not in found:
                    found[name] = record = self._records.get(name)
                    waiting += [record] if record else []
        return found

    def _survey(self, me: str) -> None:
        records = self._component(me).values()
        self.complete = all(record and record.routes is not None for record in records)
        self.first_rank = min(record.rank for record in records if record)
        self.routes = sorted(r for record in records if record for r in record.routes or ())

    def _choose(self, config: NodeConfig, own: Record) -> tuple[FlowRoute, ...] | None:
        """Routes for this node's flows. They stay as they are while a record is missing."""
        self._records[config.id] = own
        if not config.flows:
            return own.routes
        component = self._component(config.id)
        records = {name: record for name, record in component.items() if record}
        if len(records) < len(component):
            return own.routes
        links = {
            sender: {
                n: self._lone_mbps(config, record.arriving_w[n] / records[n].noise_w)
                for n in sorted(record.arriving_w, key=lambda name: records[name].rank)
            }
            for sender, record in records.items()
        }
        paths = _fewest_hops(config.id, links)
        if config.options["routing"] == "airtime":
            paths |= _fewest_hops(config.id, _on_quickest_paths(config.id, links))
        self.too_weak = None
        routes = (self._route(flow, paths, links) for flow in config.flows)
        return tuple(route for route in routes if route)

    def _lone_mbps(self, config: NodeConfig, snr: float) -> float:
        """Where gains drift, a link that is weak on average is still tried."""
        return self._rates.lone(max(snr, self._rates.least_sinr) if config.gains_drift else snr)

    def _route(
        self, flow: OwnFlow, paths: dict[str, tuple[str, ...]], links: dict[str, dict[str, float]]
    ) -> FlowRoute | None:
        path = flow.path or paths.get(flow.destination)
        if path is None or not all(b in links.get(a, ()) for a, b in pairwise(path)):
            return None
        for sender, receiver in pairwise(path):
            if not links[sender][receiver]:
                self.too_weak = (sender, receiver)
                return None
        return FlowRoute(flow.id, flow.weight, tuple(path))


def _fewest_hops(source: str, links: dict[str, dict[str, float]]) -> dict[str, tuple[str, ...]]:
    """Breadth first with receivers in rank order, so ties go to the path whose nodes come first."""
    paths: dict[str, tuple[str, ...]] = {source: (source,)}
    queue = [source]
    for sender in queue:
        for receiver in links[sender]:
            if receiver not in paths:
                paths[receiver] = (*paths[sender], receiver)
                queue.append(receiver)
    return paths


def _on_quickest_paths(
    source: str, links: dict[str, dict[str, float]]
) -> dict[str, dict[str, float]]:
    """The links that lie on some path of least airtime from the source, by Dijkstra's search."""
    airtime: dict[str, float] = {}
    heap = [(0.0, source)]
    while heap:
        total, sender = heapq.heappop(heap)
        if sender not in airtime:
            airtime[sender] = total
            for receiver, mbps in links[sender].items():
                if mbps:
                    heapq.heappush(heap, (total + 1 / mbps, receiver))
    return {
        sender: {
            receiver: mbps
            for receiver, mbps in links[sender].items()
            if mbps and total + 1 / mbps <= airtime.get(receiver, -math.inf) + EQUAL
        }
        for sender, total in airtime.items()
    }
