"""`routing: airtime`: moves each flow to the path with the least sum of 1 / rate.

After the search for fewest hops, a synchronous Bellman-Ford search runs from each source. Each
destination then claims its flows' paths, hop by hop back to their sources.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from node.config import NodeConfig
from node.protocols.fixed_routes.finder import Crossing, RouteFinder
from node.toolkit.synchroniser import Synchroniser, Waiting, union

EQUAL = 1e-9  # sums of 1 / (Mbit/s) that are this close count as equal
LEAST_MBPS = 1e-300  # a slower link is not used, since its airtime could overflow


class Route(NamedTuple):
    """From a source to the node that holds it."""

    airtime: float  # the least of any path
    ranks: tuple[int, ...]  # of the nodes on the path chosen among those that tie


class AirtimeFinder(RouteFinder):
    """`lone_mbps` gives the rate of a link from its SNR alone at full power."""

    def __init__(
        self, config: NodeConfig, sync: Synchroniser, lone_mbps: Callable[[float], float]
    ) -> None:
        super().__init__(config, sync)
        self._lone_mbps = lone_mbps
        self._airtimes: dict[str, float] = {}  # of the links to this node, by sender
        self._offers: dict[str, dict[str, Route]] = {}  # by source and sender, extended to here
        self._routes: dict[str, Route] = {}  # by source
        self._previous: dict[str, str] = {}  # by source

    def run(self) -> Waiting[None]:
        yield from super().run()
        yield from self._learn_airtimes()
        yield from self._find_least_airtimes()
        yield from self._move_flows()
        hops = max((flow.hops for flow in self.crossings.values()), default=0)
        self.longest = yield from self.sync.total("longest route", hops, max)

    def _learn_airtimes(self) -> Waiting[None]:
        """A sender knows how strongly it arrives on its best band, and the receiver its noise."""
        config, neighbours = self.config, self.sync.neighbours
        arriving_w = {
            to: config.max_power_w * max(config.gain_to(to, band) for band in range(config.bands))
            for to in neighbours
            if to in config.out_neighbours
        }
        # Every neighbour gets a note, so that none waits on a link that has just gone.
        notes = {neighbour: arriving_w.get(neighbour, 0.0) for neighbour in neighbours}
        signals_w = yield from self.sync.swap("signals", notes, neighbours)
        for sender, signal_w in signals_w.items():
            mbps = self._lone_mbps(signal_w / (config.noise_w / config.bands))
            if mbps > LEAST_MBPS:
                self._airtimes[sender] = 1 / mbps

    def _find_least_airtimes(self) -> Waiting[None]:
        """Tell the neighbours each route that has changed, until a step changes none anywhere."""
        config, sync = self.config, self.sync
        changed: dict[str, Route] = {}
        if any(flow.path is None for flow in config.flows):
            changed[config.id] = Route(0.0, (config.rank,))
        steps_per_check = 2 * sync.tree.root[0] + 1  # as long as a check takes, over the tree
        while True:
            for _ in range(steps_per_check):
                notes = {n: changed if n in self._links_to else {} for n in sync.neighbours}
                changed = self._relax((yield from sync.swap("airtimes", notes, sync.neighbours)))
            if not (yield from sync.total("routes changed", bool(changed), any)):
                return

    def _relax(self, heard: Mapping[str, Mapping[str, Any]]) -> dict[str, Route]:
        """Take the neighbours' changed routes, and return this node's."""
        sources = set()
        for sender, own_airtime in self._airtimes.items():
            for source, (airtime, ranks) in heard[sender].items():
                if source != self.config.id:
                    offer = Route(airtime + own_airtime, (*ranks, self.config.rank))
                    self._offers.setdefault(source, {})[sender] = offer
                    sources.add(source)
        changed = {}
        for source in sorted(sources):
            offers = self._offers[source]
            least = min(offer.airtime for offer in offers.values())
            _, ranks, self._previous[source] = min(
                (len(offer.ranks), offer.ranks, sender)
                for sender, offer in offers.items()
                if offer.airtime <= least + EQUAL
            )
            if self._routes.get(source) != (least, ranks):
                self._routes[source] = changed[source] = Route(least, ranks)
        return changed

    def _move_flows(self) -> Waiting[None]:
        """A flow stays where it is if it states a path, or if no path to its end reaches a rate."""
        sync = self.sync
        ending = [flow for flow in self.crossings.values() if flow.next is None]
        own = [flow.id for flow in self.config.flows if flow.path is not None]
        own += [flow.flow for flow in ending if flow.source not in self._routes]
        staying = set((yield from sync.total("unmoved flows", own, union)))
        self.crossings = {name: flow for name, flow in self.crossings.items() if name in staying}
        claimed = [
            flow._replace(hops=len(self._routes[flow.source].ranks) - 1)
            for flow in ending
            if flow.flow not in staying
        ]
        hops = max((flow.hops for flow in claimed), default=0)
        for _ in range((yield from sync.total("longest claim", hops, max))):
            notes: dict[str, list[tuple[Any, ...]]] = {n: [] for n in sync.neighbours}
            for flow in self._accept(claimed):
                if flow.previous is not None:
                    notes[flow.previous].append(flow[:-2])
            heard = yield from sync.swap("claims", notes, sync.neighbours)
            claimed = [
                Crossing._make((*claim, None, following))
                for following, claims in heard.items()
                for claim in claims
            ]
        self._accept(claimed)

    def _accept(self, claimed: list[Crossing]) -> list[Crossing]:
        """Put this node on these flows' routes, after its predecessor from each one's source."""
        flows = [flow._replace(previous=self._previous.get(flow.source)) for flow in claimed]
        self.crossings.update((flow.flow, flow) for flow in flows)
        return flows
