"""The central solver: in each slot one node decodes all its senders (thesis 5)."""

import numpy as np

from hopwave.problems.problem import Entry
from hopwave.problems.scheduling.demand import Demand, Ints
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.generation import BoundedPlan, Solved, optimise, time_share
from hopwave.problems.scheduling.master import RatePlan
from hopwave.problems.scheduling.region import Column, PricedColumns, Region, offers_of
from topologies.model.network import Floats


def solve(demand: Demand, method: str | None, effort: Effort) -> Solved:
    region = MultiUser(demand)
    if method == "star":
        outcome = time_share(demand, region.star_columns(), effort)
    elif demand.metric.name == "max-min" and not demand.free:
        outcome = region.common_rate()
    else:
        outcome = optimise(demand, region, effort)
    return outcome, region.slots(outcome.plan.mixture)


class MultiUser(Region):
    """A column is one receiver's slot, with every sender at full power."""

    def __init__(self, demand: Demand) -> None:
        self._demand = demand
        receivers = demand.receivers
        self._links_by_node = [np.flatnonzero(receivers == node) for node in np.unique(receivers)]

    def opening(self) -> list[Column]:
        return [self._corner(link) for link in np.arange(len(self._demand.links))[:, None]]

    def offer(self, prices: Floats, multipliers: Floats) -> PricedColumns:
        """Algorithm 2: links with higher prices are decoded later, and so suffer less."""
        columns = [self._corner(links[np.argsort(-prices[links])]) for links in self._links_by_node]
        best = max(column.value(prices) for column in columns)
        return PricedColumns(columns, best, best)

    def star_columns(self) -> list[Column]:
        """One rate for all of a receiver's links: (5.10), over the k weakest signals."""
        return [self._in_proportion(links, np.ones(len(links))) for links in self._links_by_node]

    def common_rate(self) -> BoundedPlan:
        """The max-min optimum on fixed routes. Each receiver needs its own least time."""
        paths = self._demand.paths
        flows = np.bincount([link for _, links in paths for link in links]).astype(float)
        columns = [self._in_proportion(links, flows[links]) for links in self._links_by_node]
        times = [float(flows[column.links[0]]) / column.rates[0] for column in columns]
        rate = 1 / sum(times)
        mixture = {column: time * rate for column, time in zip(columns, times, strict=True)}
        return BoundedPlan(RatePlan(mixture, dict.fromkeys(paths, rate), rate), rate)

    def slots(self, mixture: dict[Column, float]) -> list[Entry]:
        """One slot for each receiver: its region is convex, so it holds its columns' mean."""
        demand, slots = self._demand, []
        offered = offers_of(list(mixture), len(demand.links)) @ np.array(list(mixture.values()))
        shares = np.bincount(
            [demand.receivers[column.links[0]] for column in mixture], list(mixture.values())
        )
        for receiver in np.flatnonzero(shares):
            share = float(shares[receiver])
            links = np.flatnonzero((demand.receivers == receiver) & (offered > 0)).tolist()
            on_air = [demand.transmission(link, 1.0, offered[link] / share) for link in links]
            slots.append({"share": share, "transmissions": on_air})
        return slots

    def _corner(self, order: Ints) -> Column:
        snr = self._demand.snr[order]
        rates = self._demand.shannon(snr / (1 + np.append(0.0, snr[:-1].cumsum())))
        return Column(tuple(order.tolist()), tuple(rates.tolist()))

    def _in_proportion(self, links: Ints, wanted: Floats) -> Column:
        """The largest multiple of `wanted` that every subset of the senders can reach."""
        snr = self._demand.snr[links]
        order = np.argsort(-wanted / snr)
        multiple = (self._demand.shannon(snr[order].cumsum()) / wanted[order].cumsum()).min()
        return Column(tuple(links.tolist()), tuple((multiple * wanted).tolist()))
