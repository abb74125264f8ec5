"""Routing fractions by destination, and the marginal costs behind them: eqs. (5), (6) and (12).

Flows to one destination share their fractions, which loses nothing, since a link's cost depends on
its total traffic. Most destinations have no traffic at a node; for them the rule is to take the
cheapest next hop, which is done for all at once.
"""

from math import inf, sqrt
from typing import Any

import numpy as np

from node.config import NodeConfig
from node.protocols.gradient.links import OutLink
from node.protocols.gradient.messages import Names, Table
from node.protocols.gradient.name_table import NameTable
from node.protocols.gradient.peers import Peers
from node.protocols.gradient.simplex import projected_step
from node.toolkit.flood import Expiry

MARGINAL, CURVATURE, HOPS, ROUND = range(4)  # the columns of a destination's row
NO_ROUTE = (inf, inf, inf, 0.0)
WIDTH = len(NO_ROUTE)

# A split's step gain is cut when its last step turns out to raise the cost, and grows otherwise.
LEAST_GAIN, MOST_GAIN = 0.2, 1.0
GAIN_CUT, GAIN_GROWTH = 0.7, 1.01
NEGLIGIBLE = 1e-9  # of the bandwidth; less traffic than this is routed as none
EXPIRY_CHECK_ROUNDS = 8


class RoutingSplit:
    """How the traffic to one destination is shared among next hops."""

    def __init__(self, hop: int) -> None:
        self.fractions = {hop: 1.0}
        self.before = self.fractions
        self.gain = 1.0

    def step(self, via: list[list[float]], traffic: float, step_scale: float) -> None:
        """Shift toward the cheaper hops. `via` has the route's row through each next hop."""
        fractions = self.fractions
        mean = sum([fraction * via[hop][MARGINAL] for hop, fraction in fractions.items()])
        if mean == inf:
            alive = {hop: share for hop, share in fractions.items() if via[hop][MARGINAL] < inf}
            alive = alive or {via.index(min(via)): 1.0}
            total = sum(alive.values())
            self.fractions = self.before = {hop: share / total for hop, share in alive.items()}
            return
        was = sum([fraction * via[hop][MARGINAL] for hop, fraction in self.before.items()])
        if mean > was:  # at the present costs, the last step made things worse
            self.gain = max(LEAST_GAIN, GAIN_CUT * self.gain)
        elif mean < was:
            self.gain = min(MOST_GAIN, GAIN_GROWTH * self.gain)
        reach = step_scale * self.gain / traffic
        options = [
            (hop, fractions.get(hop, 0.0), cost, reach / (curvature * (0.5 + hops)))
            for hop, (cost, curvature, hops, _) in enumerate(via)
            if cost < mean or hop in fractions
        ]
        self.before, self.fractions = fractions, projected_step(options)


class MultipathRouter:
    """One node's routes to every destination that it has heard of."""

    def __init__(self, config: NodeConfig) -> None:
        self.table: Table | None = None  # this node's rows, to send upstream
        self.outflow: dict[str, dict[str, float]] = {}  # by neighbour, then destination
        self.residual = 0.0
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
            total = sum(kept.values())
            split.fractions = split.before = {hop: share / total for hop, share in kept.items()}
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
            via = self._heard + added
            self._best = via[:, :, self._metric].argmin(axis=0)
            self._own = via[self._best, self._all]
            np.maximum.reduce(via[:, :, ROUND], 0, None, self._own[:, ROUND])
            if len(self._lost) or now >= self._expiry.checked_at + EXPIRY_CHECK_ROUNDS:
                self._withdraw_lost(now, peers.relayed_patience)
            self._route(traffic, via, step_scale)
        else:
            self._own = _no_routes(len(self._all))
        if (row := self._name_table.row.get(self._id)) is not None:
            self._own[row] = (0.0, 0.0, 0.0, now)
        self.table = self._own.ravel()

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

    def _route(self, traffic: dict[str, float], all_via: np.ndarray, step_scale: float) -> None:
        splits = {}
        own: Any = self._own.data  # single cells are quicker to reach through a memoryview
        bests = self._best.data
        for destination, rate in traffic.items():
            row = self._name_table.row.get(destination)
            if row is None or rate < self._negligible or destination == self._id:
                continue
            least, best = own[row, MARGINAL], bests[row]
            if least == inf:
                continue
            split = self._splits.get(row)
            if split is None or (self._metric == HOPS and best not in split.fractions):
                split = RoutingSplit(best)
            splits[row] = split
            if len(split.fractions) > 1 or best not in split.fractions:
                via = all_via[:, row].tolist()
                split.step(via, rate, step_scale)
                marginal, curvature, hops = self._weighted_row(split.fractions, via)
                own[row, MARGINAL], own[row, CURVATURE], own[row, HOPS] = marginal, curvature, hops
                self.residual += rate * (marginal - least)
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
