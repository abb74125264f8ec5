"""Finds fewest-hop routes and the flows that cross each node, in the steps of the tree's search.

It is a synchronous distance-vector search, so what is first heard in step k is k hops away. A
source then sends a claim along its flow's route, and the destination confirms it on the way back.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

from node.config import NodeConfig
from node.toolkit.messages import Busy, Epoch, Last, Met, Parent, Root, Step, TreeNews
from node.toolkit.search import TreeSearch
from node.toolkit.synchroniser import Synchroniser


class RouteNews(NamedTuple):
    """What a node learned in the last step of the search for routes and a spanning tree."""

    epoch: Epoch
    step: Step
    met: Met
    reaches: Annotated[tuple[str, ...], "the nodes to which its route has step - 1 hops"]
    claims: Annotated[
        tuple[tuple[Any, ...], ...],
        "flows routed to the receiver: id, source, destination, weight, hops, stated path ahead",
    ]
    confirmed: Annotated[tuple[str, ...], "the receiver's claims that reached their destination"]
    root: Root
    parent: Parent
    longest: Annotated[int, "the most hops of any flow that the sender has heard of"]
    busy: Busy
    last: Last


class Crossing(NamedTuple):
    """A flow whose route includes this node."""

    flow: str
    source: str
    destination: str
    weight: float
    hops: int  # of the whole route
    previous: str | None  # None at the source
    next: str | None  # None at the destination


@dataclass
class _News:
    reaches: list[str] = field(default_factory=list)
    claims: dict[str, list[tuple[Any, ...]]] = field(default_factory=dict)
    confirmed: dict[str, list[str]] = field(default_factory=dict)


class RouteFinder(TreeSearch):
    """One node's part of one search. Its results are final once `done` is true."""

    def __init__(self, config: NodeConfig, sync: Synchroniser) -> None:
        super().__init__(config, sync)
        self.crossings: dict[str, Crossing] = {}  # by flow id; only flows that can be served
        self.longest = 0  # the most hops of any flow among the connected nodes
        self._next_hop: dict[str, str] = {}  # by destination
        self._links_to = set(sync.neighbours).intersection(config.out_neighbours)
        self._claimed: dict[str, Crossing] = {}
        self._news = _News(reaches=[config.id])
        for flow in config.flows:
            if flow.path is not None:
                claim = (flow.id, config.id, flow.destination, flow.weight, len(flow.path) - 1)
                self._pass_on((*claim, tuple(flow.path[1:])), None)

    def message_for(self, neighbour: str, news: TreeNews) -> RouteNews:
        return RouteNews(
            **news._asdict(),
            reaches=tuple(self._news.reaches),
            claims=tuple(self._news.claims.get(neighbour, ())),
            confirmed=tuple(self._news.confirmed.get(neighbour, ())),
            longest=self.longest,
        )

    def learn(self, heard: Mapping[str, RouteNews]) -> bool:
        self._news, longest = _News(), self.longest
        self._learn_routes(heard)
        for neighbour, message in heard.items():
            self.longest = max(self.longest, message.longest)
            for claim in message.claims:
                self._pass_on(claim, neighbour)
            for flow_id in message.confirmed:
                self._confirm(self._claimed.pop(flow_id))
        return self._news != _News() or self.longest > longest

    def _learn_routes(self, heard: Mapping[str, RouteNews]) -> None:
        me = self.config.id
        for neighbour, message in heard.items():  # in rank order, which breaks the ties
            if neighbour in self._links_to:
                fresh = [n for n in message.reaches if n not in self._next_hop and n != me]
                self._next_hop.update(dict.fromkeys(fresh, neighbour))
                self._news.reaches += fresh
        reached, hops = set(self._news.reaches), self.sync.step
        for flow in self.config.flows:
            if flow.path is None and flow.destination in reached:
                self._pass_on((flow.id, me, flow.destination, flow.weight, hops, None), None)

    def _pass_on(self, claim: tuple[Any, ...], previous: str | None) -> None:
        flow_id, source, destination, weight, hops, ahead = claim
        crossing = Crossing(flow_id, source, destination, weight, hops, previous, None)
        self.longest = max(self.longest, hops)
        if destination == self.config.id:
            self._confirm(crossing)
            return
        following = ahead[0] if ahead else self._next_hop[destination]
        if following in self._links_to:  # else its stated path is broken, and it is never confirmed
            self._claimed[flow_id] = crossing._replace(next=following)
            self._news.claims.setdefault(following, []).append((*claim[:-1], ahead and ahead[1:]))

    def _confirm(self, crossing: Crossing) -> None:
        self.crossings[crossing.flow] = crossing
        if crossing.previous is not None:
            self._news.confirmed.setdefault(crossing.previous, []).append(crossing.flow)
