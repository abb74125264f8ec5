"""Routing fractions by destination, and the marginal costs behind them: eqs. (5), (6) and (12).

Flows to one destination share their fractions, which loses nothing, since a link's cost depends on
its total traffic. Most destinations have no traffic at a node; for them the rule is to take the
cheapest next hop, which is done for all at once.

While prices rise, a stale route looks cheap, and the stalest leads back through the node itself. So
a node marks the routes that it sends to their own next hops, which then do not take them: split
horizon, in place of the paper's blocked sets. A longer loop shows as more hops than nodes.
"""

from math import inf, sqrt
from typing import Any

import numpy as np

from node.config import NodeConfig
from node.protocols.gradient.links import OutLink
from node.protocols.gradient.messages import Names, Table
from node.protocols.gradient.name_table import NameTable
from node.protocols.gradient.peers import Peers
from node.protocols.gradient.routing_split import CURVATURE, HOPS, MARGINAL, ROUND, RoutingSplit
from node.toolkit.flood import Expiry

NO_ROUTE = (inf, inf, inf, 0.0)
WIDTH = len(NO_ROUTE)

NEGLIGIBLE = 1e-9  # of the bandwidth; less traffic than this is routed as none
EXPIRY_CHECK_ROUNDS = 8
NETTING = 0.25  # of the traffic that a next hop sends straight back: what a turn cancels
LOOP_DRAIN = 0.3  # the fraction that leaves a longer loop in a turn
LAST_RESORT = 1e100  # the factor that ranks a looping route after every other


class MultipathRouter:
    """One node's routes to every destination that it has heard of."""

    def __init__(self, config: NodeConfig) -> None:
        self.outflow: dict[str, dict[str, float]] = {}  # by neighbour, then destination
        self.residual = 0.0
        self.most_hops = inf  # the nodes' count, once known; only a loop makes a route longer
        self._id = config.id
        self._metric = HOPS if config.options["method"] == "fewest-hops" else MARGINAL
        self._negligible = NEGLIGIBLE * config.bandwidth_mhz
        self._name_table = NameTable(WIDTH)
        for flow in config.flows:
            self._name_table.add(flow.destination)
        self._links: list[OutLink] = []
        self._hop: dict[str, int] = {}
        self._heard = _no_routes(0, 0)  # [next hop, destination, column]
        self._added = np.zeros((0, 1, WIDTH), np.float32)  # what each link adds to a row
        self._own = _no_routes(0)
        self._marked = _no_routes(0, 0)  # [next hop]: this node's rows as that neighbour gets them
        self._best = np.zeros(0, np.intp)
        self._all = np.zeros(0, np.intp)
        self._splits: dict[int, RoutingSplit] = {}
        self._expiry = Expiry(unheard_since=-inf)
        self._lost = np.zeros(0, np.intp)
        self._grow()

    def connect(self, links: list[OutLink]) -> None:
        """Take these next hops, in rank order. Those that stay keep their fractions."""
        heard = _no_routes(len(links), len(self._all))
        moved = {}
        for hop, link in enumerate(links):
            if link.to in self._hop:
                heard[hop] = self._heard[self._hop[link.to]]
                moved[self._hop[link.to]] = hop
        for row, split in list(self._splits.items()):
            kept = {moved[hop]: share for hop, share in split.fractions.items() if hop in moved}
            split.restart(kept)
            if not kept:
                del self._splits[row]
        self._links, self._heard = links, heard
        self._added = np.full((len(links), 1, WIDTH), (0, 0, 1, 0), np.float32)
        self._hop = {link.to: hop for hop, link in enumerate(links)}

    def listen(self, peers: Peers) -> None:
        for name in peers.reset:
            self._name_table.forget(name)
            if name in self._hop:
                self._heard[self._hop[name]] = NO_ROUTE
        for name, update in peers.fresh.items():
            table = update.routes
            cells = self._name_table.read(
                name, update.destinations, 0 if table is None else len(table)
            )
            if len(self._name_table.names) > len(self._all):
                self._grow()
            if table is not None and name in self._hop:
                self._heard[self._hop[name]].put(cells, table)

    def news(self, neighbour: str) -> Names | None:
        return self._name_table.news(neighbour, self._name_table.names)

    def table_for(self, neighbour: str) -> Table:
        """This node's rows, with negative hops in those that lead through the neighbour."""
        hop = self._hop.get(neighbour)
        return (self._own if hop is None else self._marked[hop]).ravel()

    def route_to(self, destination: str) -> list[float]:
        """The marginal cost, curvature and hops from here to a destination; inf without a route."""
        row: list[float] = self._own[self._name_table.row[destination], :ROUND].tolist()
        return row

    def step(self, now: int, traffic: dict[str, float], peers: Peers, step_scale: float) -> None:
        """Update the fractions for this traffic by destination, and load the links with it."""
        self.outflow, self.residual = {}, 0.0
        for link in self._links:
            link.traffic = 0.0
        if self._links and len(self._all):
            added = self._added
            for hop, link in enumerate(self._links):
                added[hop, 0, MARGINAL], added[hop, 0, CURVATURE] = link.marginal, link.curvature
            via = np.abs(self._heard) + added
            blocked = (self._heard[:, :, HOPS] < 0) | (via[:, :, HOPS] > self.most_hops)
            ranks = via[:, :, self._metric] * np.where(blocked, LAST_RESORT, 1.0)
            self._best = ranks.argmin(axis=0)
            self._own = via[self._best, self._all]
            np.maximum.reduce(via[:, :, ROUND], 0, None, self._own[:, ROUND])
            if len(self._lost) or now >= self._expiry.checked_at + EXPIRY_CHECK_ROUNDS:
                self._withdraw_lost(now, peers.relayed_patience)
            self._route(traffic, via, blocked, peers, step_scale)
        else:
            self._own = _no_routes(len(self._all))
        if (row := self._name_table.row.get(self._id)) is not None:
            self._own[row] = (0.0, 0.0, 0.0, now)
        self._mark_next_hops()

    def fractions(self) -> dict[str, list[tuple[str, int, float]]]:
        """By destination, the fraction on each neighbour and band."""
        found = {}
        for row, destination in enumerate(self._name_table.names):
            if destination == self._id or self._own[row, MARGINAL] == inf:
                continue
            split = self._splits.get(row) or RoutingSplit(int(self._best[row]))
            found[destination] = [
                (link.to, link.sublinks[k].band, fraction * share)
                for hop, fraction in split.fractions.items()
                for link in (self._links[hop],)
                for k, share in link.shares.items()
            ]
        return found

    def _mark_next_hops(self) -> None:
        self._marked = marked = np.repeat(self._own[None], len(self._links), axis=0)
        if marked.size:
            hops = -self._own[:, HOPS]
            marked[self._best, self._all, HOPS] = hops
            for row, split in self._splits.items():
                for hop in split.fractions:
                    marked[hop, row, HOPS] = hops[row]

    def _route(
        self,
        traffic: dict[str, float],
        all_via: np.ndarray,
        all_blocked: np.ndarray,
        peers: Peers,
        step_scale: float,
    ) -> None:
        splits = {}
        own: Any = self._own.data  # single cells are quicker to reach through a memoryview
        bests = self._best.data
        for destination, rate in traffic.items():
            row = self._name_table.row.get(destination)
            if row is None or rate < self._negligible or destination == self._id:
                continue
            best = bests[row]
            if own[row, MARGINAL] == inf:
                continue
            split = self._splits.get(row)
            if split is None or (self._metric == HOPS and best not in split.fractions):
                split = RoutingSplit(best)
            splits[row] = split
            if len(split.fractions) > 1 or best not in split.fractions:
                via, blocked = all_via[:, row].tolist(), all_blocked[:, row].tolist()
                split.step(via, blocked, rate, step_scale)
                for hop in [hop for hop in split.fractions if blocked[hop]]:
                    if via[hop][HOPS] > self.most_hops and not blocked[best]:
                        split.shift(hop, best, step_scale * LOOP_DRAIN)
                    elif update := peers.by_id[self._links[hop].to].update:
                        returning = update.traffic.get(destination, 0.0) / rate
                        split.shift(hop, None, step_scale * NETTING * returning)
                marginal, curvature, hops = self._weighted_row(split.fractions, via)
                own[row, MARGINAL], own[row, CURVATURE], own[row, HOPS] = marginal, curvature, hops
                self.residual += rate * (marginal - min(via)[MARGINAL])
            for hop, fraction in split.fractions.items():
                link = self._links[hop]
                link.traffic += rate * fraction
                self.outflow.setdefault(link.to, {})[destination] = rate * fraction
        self._splits = splits

    def _weighted_row(
        self, fractions: dict[int, float], via: list[list[float]]
    ) -> tuple[float, float, float]:
        """Eq. (6), with a bound on its derivative that holds however the paths overlap."""
        marginal = near = far = hops = 0.0
        for hop, fraction in fractions.items():
            cost, curvature, length, _ = via[hop]
            own = self._links[hop].curvature
            marginal += fraction * cost
            near += fraction * fraction * own
            far += fraction * sqrt(abs(curvature - own))
            hops += fraction * length
        return marginal, near + far * far, hops

    def _withdraw_lost(self, now: int, patience: float) -> None:
        """Withdraw routes to destinations whose round has stopped rising: no count to infinity."""
        self._lost = self._expiry.check(now, self._own[:, ROUND], patience).nonzero()[0]
        self._own[self._lost, :ROUND] = inf

    def _grow(self) -> None:
        count = len(self._name_table.names)
        more = count - len(self._all)
        self._heard = np.concatenate((self._heard, _no_routes(len(self._links), more)), axis=1)
        self._own = np.concatenate((self._own, _no_routes(more)))
        self._lost = np.concatenate((self._lost, np.arange(count - more, count)))
        self._all = np.arange(count)


def _no_routes(*shape: int) -> Table:
    return np.full((*shape, WIDTH), NO_ROUTE, np.float32)
