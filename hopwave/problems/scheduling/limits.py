"""Ranks links and nodes by what improving them is worth at the link prices.

A link that is k times as fast takes 1/k of the air for each Mbit, so its price falls to 1/k. The
same budget then buys higher rates, and their ratio to the old is the gain. That is exact where
all priced links take turns. Elsewhere another limit can take over first, such as that the link
cannot have more than all the air.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from hopwave.problems.bottleneck import Cause, Limit, Limits
from hopwave.problems.link_use import busy_shares, link_uses, possible_capacities, radios_of
from hopwave.problems.problem import Allocation, Solution
from hopwave.problems.scheduling.demand import Demand, path_prices
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.generation import optimise
from hopwave.problems.scheduling.groups import Band, Flags
from hopwave.problems.scheduling.modes import Modes, modes_of
from hopwave.problems.scheduling.region import Column, FixedColumns
from topologies.model.network import Floats, Link

SATURATED = 0.99  # of a node's radio time
NEGLIGIBLE = 1e-3  # a gain, or a part of the highest price share
DIGITS = 3  # of gains that count as equal, since prices are no more exact
PRICING_EFFORT = 20.0

_GAIN_OF = {
    "utility": "the flows' geometric-mean rate",
    "max-min": "the smallest rate",
    "throughput": "the sum of the rates",
}


def limits_of(
    demand: Demand, found: Allocation, central: Solution | None, *, fixed_power: bool
) -> Limits | None:
    """None where a flow that gets nothing holds the objective at 0."""
    if demand.blocked and demand.metric.name == "max-min":
        return None
    whose: Literal["optimum", "search", "schedule"] = "schedule"
    if central and central.allocation and central.prices:
        whose = "optimum" if central.exact else "search"
        found, prices = central.allocation, np.array([central.prices[k] for k in demand.links])
    else:
        with threadpool_limits(1):
            prices = _own_prices(demand, found)
    ranked = PricedSchedule(demand, found, prices, fixed_power=fixed_power).limits()
    return Limits(ranked, whose, _GAIN_OF[demand.metric.name])


def _own_prices(demand: Demand, found: Allocation) -> Floats:
    """Those of the best shares for an allocation's slots, and for each link alone."""
    place, modes = {link: k for k, link in enumerate(demand.links)}, modes_of(demand)
    fastest = dict(zip(modes.links.tolist(), modes.rates.tolist(), strict=True))
    slots = [
        {link: rate * min(radios_of(demand.network, end) for end in demand.links[link])}
        for link, rate in fastest.items()
    ]
    for slot in found.slots:
        slots.append(defaultdict(float))
        for sent in slot["transmissions"]:
            if (link := place.get((sent["from"], sent["to"]))) is not None:
                slots[-1][link] += sent["rate_mbps"]
    columns = [Column(tuple(slot), tuple(slot.values())) for slot in slots if slot]
    prices = optimise(demand, FixedColumns(columns), Effort(PRICING_EFFORT)).prices
    assert prices is not None
    return prices


class PricedSchedule:
    """An allocation, with prices for `demand.links`."""

    def __init__(
        self, demand: Demand, allocation: Allocation, prices: Floats, *, fixed_power: bool
    ) -> None:
        self._demand, self._prices, self._fixed_power = demand, prices, fixed_power
        self._uses = link_uses(demand.network, allocation)
        self._possible = possible_capacities(demand.network, allocation)
        self._busy = busy_shares(demand.network, self._uses)
        self._place = {link: place for place, link in enumerate(demand.links)}
        costs = {k: prices[self._place[k]] * use.traffic_mbps for k, use in self._uses.items()}
        least, total = NEGLIGIBLE * max(costs.values(), default=0.0), sum(costs.values())
        self._shares = {link: float(cost / total) for link, cost in costs.items() if cost > least}
        self._top_mbps = demand.network.radio.rate_table[-1][1]
        self._level = self._level_at(prices)

    def limits(self) -> list[Limit]:
        """Those worth improving, a link before a node of equal gain; else the dearest link."""
        # Of links with equal gains, the strongest needs the fewest decibels.
        links = sorted(self._shares, key=lambda link: -self._demand.snr[self._place[link]])
        found = [*map(self._link_limit, links), *self._node_limits()]
        worthwhile = [limit for limit in found if limit.gain >= NEGLIGIBLE]
        if not worthwhile:
            return sorted(found, key=lambda limit: -round(limit.price_share, DIGITS))[:1]
        return sorted(worthwhile, key=lambda limit: -round(limit.gain, DIGITS))

    def _link_limit(self, link: Link) -> Limit:
        use, share = self._uses[link], self._shares[link]
        rate, lone = min(use.mean_rate_mbps, self._top_mbps), self._lone_mbps(link)
        cause: Cause = "top-rate"
        if self._is_slow(rate):
            cause = "signal" if self._top_mbps / lone >= lone / rate else "interference"
        possible = self._possible[link] / use.airtime
        if cause == "interference" and possible / rate > lone / possible:
            gain = self._gain([link], rate / possible)
            return Limit(link, "schedule", share, gain, use.airtime, rate, possible_mbps=possible)
        gain = self._top_rate_gain([link], np.array([lone if cause == "signal" else rate]))
        is_free = max(self._busy[end] for end in link) < SATURATED
        asks = cause == "interference" or (cause == "top-rate" and is_free)
        if interferer := self._interferer([link]) if asks else None:
            cause = "interference"
        return Limit(link, cause, share, gain, use.airtime, rate, min(use.airtimes), interferer)

    def _node_limits(self) -> Iterator[Limit]:
        """Two radios halve the time that a node's links take, unless one link takes most of it."""
        links_at = defaultdict(list)
        for link in self._shares:
            for end in link:
                links_at[end].append(link)
        for node_id in self._demand.network.ids:
            shares = [self._shares[link] for link in links_at[node_id]]
            if len(shares) > 1:
                links, busy = links_at[node_id], self._busy[node_id]
                gain = self._gain(links, max(max(shares) / sum(shares), 0.5))
                interferer = None if busy >= SATURATED else self._interferer(links)
                cause: Cause = "interference" if interferer else "radio"
                weak = [link for link in links if self._is_slow(self._lone_mbps(link))]
                rates = np.array([self._uses[link].mean_rate_mbps for link in weak])
                antenna = tuple(weak), self._top_rate_gain(weak, rates)
                yield Limit(
                    (node_id,), cause, sum(shares), gain, busy, None, None, interferer, *antenna
                )

    def _lone_mbps(self, link: Link) -> float:
        return float(self._fastest.rates[self._row[link]]) * self._demand.network.bands

    def _is_slow(self, rate_mbps: float) -> bool:
        return rate_mbps < self._top_mbps * (1 - NEGLIGIBLE)

    def _top_rate_gain(self, links: list[Link], rates: Floats) -> float:
        """At most what the added Mbit/s are worth on links that have all the air."""
        worth = [self._shares[link] / self._uses[link].traffic_mbps for link in links]
        most = float((self._top_mbps - rates).clip(min=0) @ worth)
        return min(self._gain(links, rates / self._top_mbps), most)

    def _gain(self, links: list[Link], factor: Floats | float) -> float:
        prices = self._prices.copy()
        prices[[self._place[link] for link in links]] *= factor
        return max(self._level_at(prices) / self._level - 1, 0.0)

    def _level_at(self, prices: Floats) -> float:
        paths = self._demand.cheapest_paths(prices)
        return self._demand.metric.ceiling(path_prices(prices, paths), 1.0)

    def _interferer(self, links: list[Link]) -> Link | None:
        """The dearest link elsewhere that cannot send with one of these, both at their best."""
        clashing = np.asarray(self._clashes[[self._row[link] for link in links]].any(axis=0))
        others = [link for link in self._shares if clashing[self._row[link]] and link not in links]
        return max(others, key=lambda link: round(self._shares[link], DIGITS), default=None)

    @cached_property
    def _row(self) -> dict[Link, int]:
        return {link: row for row, link in enumerate(self._shares)}

    @cached_property
    def _fastest(self) -> Modes:
        """Each priced link at its highest rate alone."""
        modes = modes_of(self._demand)
        places = [self._place[link] for link in self._shares]
        last = np.searchsorted(modes.links, places, side="right") - 1
        return modes.only(last)

    @cached_property
    def _clashes(self) -> Flags:
        """Pairs of `_fastest` with no node in common that fit together on no band."""
        bands = [
            Band(self._demand, self._fastest, group[0], fixed_power=self._fixed_power)
            for group in self._demand.network.band_groups
        ]
        return np.asarray(~np.any([b.compatible for b in bands], axis=0) & ~bands[0].share_a_node)
