"""Interference prices: the paper's power control message exchange, which evaluates eq. (8).

A receiver's price on a band (the paper's MSG) is Σ y / (interference + noise) over its incoming
links, where y is a link's marginal value of log SINR. A watt on a link from node i then costs the
other links the price sum π = Σ G[i, n] price[n], less that link's own term. The own term can dwarf
the rest, so it is only ever subtracted from a sum of the same round.

A pilot's tone identifies the sender's connected component.
"""

from abc import ABC, abstractmethod

import numpy as np

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.gradient.links import Transmitter
from node.protocols.gradient.messages import Names, Table
from node.protocols.gradient.name_table import NameTable
from node.protocols.gradient.peers import Peers
from node.radio import Pilot
from node.toolkit.flood import Expiry, FloodArray

PILOT_W = 1e-15  # per unit of price; any constant that all nodes share would do
PILOT_MEMORY = 256  # turns for which a measured sum is kept, to match it with a delayed update
EXPIRY_CHECK_ROUNDS = 8
HOPS = -1  # a flooded row: its round, a price per band, and with `price_hops` its hops


def _pilots(prices: list[float], tone: int) -> list[Pilot]:
    return [Pilot(PILOT_W * price, band, tone) for band, price in enumerate(prices) if price]


class PriceCarrier(ABC):
    """A way for receivers' prices to reach the nodes that interfere with them."""

    table: Table | None = None
    """What to send to every neighbour in this round."""

    hears_other_components = False
    """Whether pilots arrive from another connected component."""

    by_pilot = False
    """Whether all prices travel by pilot."""

    @property
    def knows_interference(self) -> bool:
        """Whether `expected_w` is exact."""
        return False

    def listen(self, turn: Turn, peers: Peers) -> None:  # noqa: B027
        """Take what this turn brought."""

    def expected_w(self, sender: str, band: int) -> float | None:
        """What should arrive from all nodes but one sender, if their powers are flooded."""
        return None

    def publish(self, now: int, sent_w: list[float], lag: float) -> None:  # noqa: B027
        """Make `table`, once this node's power on each band is set."""

    @abstractmethod
    def exchange(
        self, turn: Turn, peers: Peers, own: list[float], radio: Transmitter, component: int | None
    ) -> None:
        """Publish this node's own prices, and set the price sum of each of its links and bands."""

    def news(self, neighbour: str) -> Names | None:
        """The row names of `table` that a neighbour has yet to acknowledge."""
        return None

    def reconfigure(self, config: NodeConfig) -> None:  # noqa: B027
        """Take new gains."""


class PilotPrices(PriceCarrier):
    """Each receiver sends a pilot with power in proportion to its price.

    With reciprocal gains, the total pilot power that a node receives is in proportion to
    Σ G[i, n] price[n].
    """

    by_pilot = True

    def __init__(self) -> None:
        self._heard: dict[int, list[float]] = {}  # by the round they were sent, then by band

    def exchange(
        self, turn: Turn, peers: Peers, own: list[float], radio: Transmitter, component: int | None
    ) -> None:
        turn.send_pilots(_pilots(own, component or 0))
        totals = self._heard[turn.round - 1] = [0.0] * len(own)
        self.hears_other_components = False
        for (band, tone), power_w in turn.pilots.items():
            totals[band] += power_w / PILOT_W
            self.hears_other_components |= component not in (None, tone)
        if len(self._heard) > PILOT_MEMORY:
            del self._heard[next(iter(self._heard))]
        for name, update in peers.fresh.items():
            link, heard = radio.links.get(name), self._heard.get(update.round)
            if link is None or heard is None:
                continue
            for sublink in link.sublinks:
                if report := update.heard.get(sublink.band):
                    local_price, own_term = report[1:3]
                    price_sum = heard[sublink.band] - sublink.gain * own_term
                    sublink.price_sum = max(price_sum, sublink.gain * local_price)


class FloodedPrices(PriceCarrier):
    """Each node passes on the newest price that it knows of every other, within `price_hops`.

    A flood cannot cross a partition, but interference can. So where gains are known to be
    reciprocal, a node that lacks the price of a node it interferes with also sends pilots, and
    adds in the pilots of other components.
    """

    def __init__(self, config: NodeConfig, label: str | None = None, columns: int = 0) -> None:
        """A subclass may name its row by a `label`, and add `columns` after the prices."""
        self._config = config
        self._most_hops: int | None = config.options["price_hops"]
        self._prices = slice(1, 1 + config.bands)
        self._width = 1 + config.bands + columns + (self._most_hops is not None)
        self._name_table = NameTable(self._width)
        self._name_table.add(label or config.id)
        self._rows = self._name_table.row  # by node
        self._flood = FloodArray(1, self._width - 1)
        self._gains = np.zeros((config.bands, 1))  # to each row's node
        self._relayed = [0]  # with `price_hops`, the rows that are relayed, and their names
        self._relayed_names = self._name_table.names
        if self._most_hops is not None:
            self._relayed_names = list(self._relayed_names)
        self._lacks_a_price = False
        self._started_at = 0
        self._expiry = Expiry(unheard_since=0)

    def reconfigure(self, config: NodeConfig) -> None:
        self._config = config
        self._gains = self._gains_to(self._name_table.names)

    def news(self, neighbour: str) -> Names | None:
        return self._name_table.news(neighbour, self._relayed_names)

    def listen(self, turn: Turn, peers: Peers) -> None:
        self._started_at = self._started_at or turn.round
        self._merge(peers)
        if turn.round >= self._expiry.checked_at + EXPIRY_CHECK_ROUNDS:
            self._expire(turn.round, peers.relayed_patience)

    def exchange(
        self, turn: Turn, peers: Peers, own: list[float], radio: Transmitter, component: int | None
    ) -> None:
        self._flood.rows[0, : self._prices.stop] = (turn.round, *own)
        pilots, external = self._bridge(turn, own, component)
        turn.send_pilots(pilots + self._sounding(turn.round))
        self._set_price_sums(radio, external)

    def publish(self, now: int, sent_w: list[float], lag: float) -> None:
        if self._most_hops is None:
            self.table = self._flood.rows.flatten()
        else:
            self.table = self._within(self._most_hops).ravel()

    def _merge(self, peers: Peers) -> None:
        for name in peers.reset:
            self._name_table.forget(name)
        for name, update in peers.fresh.items():
            if update.prices is None:
                continue
            table, width = update.prices, self._width
            cells = self._name_table.read(name, update.origins, len(table))
            if len(self._name_table.names) > len(self._flood.rows):
                self._flood.grow(len(self._name_table.names))
                self._take_names()
            table = table[: len(cells)]
            if self._most_hops is not None:
                table = table.copy()
                table[width + HOPS :: width] += 1
            self._flood.merge(table, cells)

    def _take_names(self) -> None:
        new_names = self._name_table.names[self._gains.shape[1] :]
        self._gains = np.hstack((self._gains, self._gains_to(new_names)))

    def _gains_to(self, names: list[str]) -> np.ndarray:
        config = self._config
        return np.array([[config.gain_to(n, band) for n in names] for band in range(config.bands)])

    def _expire(self, now: int, patience: float) -> None:
        """Zero the prices of silent nodes. Their rounds stay, so that stale copies are refused."""
        silent = self._expiry.check(now, self._flood.rows[:, 0], patience)
        self._flood.rows[silent, 1 : self._width - (self._most_hops is not None)] = 0.0
        self._note_silent(silent, now > self._started_at + patience)

    def _note_silent(self, silent: np.ndarray, is_late: bool) -> None:
        """`is_late` says that every price has had time to come."""
        if self._config.options.get("reciprocal") and is_late:
            priced = np.count_nonzero(self._gains.any(axis=0) & ~silent)
            self._lacks_a_price = bool(priced < np.count_nonzero(self._config.gains.any(axis=0)))

    def _sounding(self, now: int) -> list[Pilot]:
        """The pilots by which others learn their gains to this node."""
        return []

    def _bridge(
        self, turn: Turn, own: list[float], component: int | None
    ) -> tuple[list[Pilot], list[float]]:
        """The pilots for other components, and by band the price sum over their receivers."""
        pilots, price_sums = [], [0.0] * len(own)
        if self._lacks_a_price and component is not None:
            pilots = _pilots(own, component)
            for (band, tone), power_w in turn.pilots.items():
                if tone != component:
                    price_sums[band] += power_w / PILOT_W
        self.hears_other_components = any(price_sums)
        return pilots, price_sums

    def _within(self, most_hops: int) -> Table:
        near = self._flood.rows[:, HOPS] < most_hops
        fresh = near.copy()
        fresh[self._relayed] = False
        for row in fresh.nonzero()[0].tolist():
            self._relayed.append(row)
            self._relayed_names.append(self._name_table.names[row])
        # A row whose newest copy is past the hop limit is sent as round 0, which receivers ignore.
        return self._flood.rows[self._relayed] * near[self._relayed, None]

    def _set_price_sums(self, radio: Transmitter, external: list[float]) -> None:
        price_sums = self._gains * self._flood.rows[:, self._prices].T
        totals = price_sums.sum(axis=1).tolist()
        for name, link in radio.links.items():
            row = self._rows.get(name)
            for sublink in link.sublinks:
                if sublink.outside_w and row is not None:
                    elsewhere = totals[sublink.band] - price_sums.item(sublink.band, row)
                    local = sublink.gain * sublink.local_price
                    sublink.price_sum = max(elsewhere, 0.0) + local + external[sublink.band]
