"""Finds a starting point of finite cost, and floods the constants that the scaling matrices need.

The paper assumes such a point. Here it is the cheapest of a few candidates, all at full power
split equally and on routes of fewest hops.
"""

import math
from collections import Counter, defaultdict, deque
from typing import Any, NamedTuple

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.gradient_paper.messages import Survey
from node.protocols.gradient_paper.radio import PaperRadio
from node.protocols.gradient_paper.routing import FlowRouting
from node.protocols.gradient_paper.sensing import SURVEY_TURNS, RecentReadings, is_measured, sensed
from node.toolkit.flood import Flood


class StartCandidate(NamedTuple):
    admission: float  # of every elastic flow
    spread: bool  # over all next hops of fewest hops, or only on the strongest link among them


CANDIDATES = tuple(
    StartCandidate(share, spread) for share in (1.0, 0.3, 0.1, 0.01) for spread in (True, False)
)


class NetworkConstants(NamedTuple):
    """The same at every connected node."""

    nodes: int
    senders: Counter[int]  # by band
    links: Counter[int]  # by band
    cost: float  # D⁰; infinite if there is no start
    pilots: dict[str, tuple[int, float]]  # where gains are measured: each node's tone and power


class StartSearch:
    """Runs two floods: of the topology, then of each node's cost at each candidate."""

    def __init__(
        self,
        config: NodeConfig,
        radio: PaperRadio,
        routing: type[FlowRouting],
        survey: type[Survey] = Survey,
    ) -> None:
        self.flows: dict[str, FlowRouting] = {}  # by id, in the same order at every node
        self.constants: NetworkConstants | None = None
        flows = [(f.id, f.destination, f.rate_mbps, f.elastic) for f in config.flows if f.rate_mbps]
        gains = {to: sum(k.gain for k in hop.values()) for to, hop in radio.by_receiver.items()}
        strongest_first = sorted(gains, key=gains.__getitem__, reverse=True)
        entry: tuple[Any, ...] = (config.in_neighbours, tuple(strongest_first), tuple(flows))
        if config.bands > 1 or is_measured(config):
            entry += ({band: len(each.links) for band, each in radio.by_band.items()},)
        if is_measured(config):
            entry += ((config.rank, config.max_power_w),)
        self._readings = RecentReadings(config, SURVEY_TURNS)
        self._topology, self._costs = Flood({config.id: entry}), Flood()
        self._known = survey({}, self._topology, self._costs)
        self._config, self._radio, self._routing = config, radio, routing

    def step(self, turn: Turn, waiting: list[str]) -> None:
        """Call it in every turn, with the neighbours that are not known to have started."""
        if self.constants is None:
            self._listen(turn)
            self._advance(turn)
        if waiting:
            turn.broadcast(self._known, waiting)

    def _listen(self, turn: Turn) -> None:
        for sender, message in turn.inbox:
            if type(message) is type(self._known):
                self._topology.merge(message.census)
                self._costs.merge(message.costs)
                if message.floors and sender in self._radio.by_receiver:
                    self._radio.take(sender, message.floors[self._config.id])

    def _advance(self, turn: Turn) -> None:
        me, (floors, topology, costs) = self._config.id, self._known
        if any(
            name not in topology for into, out, *_ in topology.values() for name in (*into, *out)
        ):
            return
        # Every node has been heard from, so all are on the air.
        if not floors and self._readings.fill(turn):
            floors.update(sensed(self._config, self._readings))
        if me not in costs and not any(math.isnan(k.outside_w) for k in self._radio.links):
            self._radio.split_by_capacity()
            costs[me] = tuple(map(self._own_cost, CANDIDATES))
        if len(costs) == len(topology):
            totals = [math.fsum(shares) for shares in zip(*costs.values(), strict=True)]
            # Between infinite costs this takes the least admission, which shows the real overload.
            cost, candidate = min(zip(totals, CANDIDATES, strict=True))
            self.flows = self._routes(candidate)
            senders, links = Counter[int](), Counter[int]()
            for _, out, _, *by_band in topology.values():
                counts = by_band[0] if by_band else {0: len(out)}
                senders.update(counts.keys())
                links.update(counts)
            pilots = {name: entry[4] for name, entry in topology.items() if len(entry) > 4}
            self.constants = NetworkConstants(len(topology), senders, links, cost, pilots)

    def _routes(self, candidate: StartCandidate) -> dict[str, FlowRouting]:
        config, topology = self._config, self._topology
        flows, own_flows = {}, {flow.id: flow for flow in config.flows}
        for source in sorted(topology):
            for flow_id, destination, rate_mbps, elastic in topology[source][2]:
                hops = self._hops_to(destination)
                if source not in hops:
                    continue
                admitted = rate_mbps * (candidate.admission if elastic else 1.0)
                passing, own = defaultdict(float, {source: admitted}), []
                for name in reversed(hops):
                    closer = [to for to in topology[name][1] if hops.get(to) == hops[name] - 1]
                    closer = closer if candidate.spread else closer[:1]
                    for to in closer:
                        passing[to] += passing[name] / len(closer)
                    if name == config.id:
                        own = closer
                fractions = {config.out_neighbours.index(to): 1 / len(own) for to in own}
                own_flow, ends_here = own_flows.get(flow_id), destination == config.id
                traffic = passing[config.id]
                flows[flow_id] = self._routing(fractions, own_flow, traffic, ends_here=ends_here)
        return flows

    def _hops_to(self, destination: str) -> dict[str, int]:
        """By node, nearest first."""
        topology = self._topology
        hops, queue = {}, deque([(destination, 0)] if destination in topology else [])
        while queue:
            name, count = queue.popleft()
            if name not in hops:
                hops[name] = count
                queue.extend((sender, count + 1) for sender in topology[name][0])
        return hops

    def _own_cost(self, candidate: StartCandidate) -> float:
        links = self._radio.links
        self._radio.measure(list(self._routes(candidate).values()))
        weight = sum(flow.weight for flow in self._config.flows if flow.elastic and flow.rate_mbps)
        return sum(link.cost for link in links) - weight * math.log(candidate.admission)
