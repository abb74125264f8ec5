"""Whether the links that have come and gone would change any flow's route."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

Relinked = Iterable[tuple[str, Sequence[str]]]
"""Nodes, each with its live out-neighbours in rank order."""
Demand = tuple[str, str, Sequence[str] | None]
"""A flow's source, its destination, and its path if it states one."""


class RouteWatch:
    """At the leader. Two new links may make a shorter route together, which neither's ends see."""

    def __init__(self, links: Relinked, flows: Iterable[Demand]) -> None:
        self._links = dict(links)
        self._flows = list(flows)
        self._routes = self._find()

    def changed(self, relinked: Relinked) -> bool:
        news = dict(relinked)
        self._links.update(news)
        return bool(news) and self._find() != self._routes

    def _find(self) -> list[Sequence[str] | None]:
        """As `RouteFinder` would; None for a flow that is cut off."""
        senders = defaultdict(list)
        for sender, receivers in self._links.items():
            for receiver in receivers:
                senders[receiver].append(sender)
        ends = {destination for _, destination, _ in self._flows if destination in self._links}
        hops_to = {destination: _hops_to(destination, senders) for destination in ends}
        routes: list[Sequence[str] | None] = []
        for source, destination, stated in self._flows:
            hops = hops_to.get(destination, {})
            if source not in hops:
                routes.append(None)
            elif stated is not None:
                whole = all(b in self._links.get(a, ()) for a, b in pairwise(stated))
                routes.append(stated if whole else None)
            else:
                path = [source]
                for left in reversed(range(hops[source])):
                    path.append(next(n for n in self._links[path[-1]] if hops.get(n) == left))
                routes.append(path)
        return routes


def _hops_to(destination: str, senders: defaultdict[str, list[str]]) -> dict[str, int]:
    hops, queue = {destination: 0}, [destination]
    for node in queue:
        for sender in senders[node]:
            if sender not in hops:
                hops[sender] = hops[node] + 1
                queue.append(sender)
    return hops
