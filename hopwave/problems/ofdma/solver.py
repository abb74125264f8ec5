"""The central solver: whole slots, built from groups by an inner generation (thesis 6.3.1)."""

import math
from collections import Counter, defaultdict

import numpy as np

from hopwave.problems.problem import Entry
from hopwave.problems.scheduling.demand import Demand
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.generation import Solved, optimise
from hopwave.problems.scheduling.integer_program import Packing, pack
from hopwave.problems.scheduling.region import Column, PricedColumns, Region, offers_of, uses_of
from hopwave.problems.scheduling.reuse import SpatialReuse
from topologies.model.network import Floats

PART_FOR_SLOTS = 0.3  # of the effort, which the relaxation must leave
CLOSE = 1e-8  # relative
MOST_CONTENDERS = 20_000  # groups in one integer program
POOL_PER_RESOURCE = 12  # groups that the inner generation keeps


def solve(demand: Demand, method: str | None, effort: Effort) -> Solved:
    reuse = SpatialReuse(demand, effort)
    region = {None: Slots, "inner-generation": InnerSlots, "greedy": GreedySlots}[method](
        reuse, effort
    )
    relaxed = None
    if method is None:
        # Radios that suffice on average mostly suffice in every slot, and are far easier to plan.
        kept = effort.left * PART_FOR_SLOTS
        effort.spend(kept)
        relaxed = optimise(demand, reuse, effort)
        effort.left = max(effort.left, 0.0) + kept
        region.start_from(relaxed.plan.mixture)
    outcome = optimise(demand, region, effort, relaxed)
    return outcome, region.slots(outcome.plan.mixture)


class Slots(Region):
    """A column is a slot; its plan is its groups, as columns of `reuse`. A group may repeat."""

    def __init__(self, reuse: SpatialReuse, effort: Effort) -> None:
        self._reuse, self._effort = reuse, effort
        self._pool = reuse.opening()
        self._opening = [self._slot([group] * self._room_for(group)) for group in self._pool]

    def opening(self) -> list[Column]:
        return self._opening

    def start_from(self, mixture: dict[Column, float]) -> None:
        """Open with slots that come close to a mixture of groups, or match it.

        Each slot rounds what is left to do per unit of time left, in favour of the resources that
        have no time to spare. It lasts until a group is done or another resource becomes urgent.
        """
        groups, limits = list(mixture), self._reuse.limits
        uses, left = uses_of(groups, len(limits)), np.array(list(mixture.values()))
        self._pool = list(dict.fromkeys([*self._pool, *groups]))
        for _ in range(2 * (len(groups) + len(limits))):
            time = float((uses @ left / limits).max())
            if time < CLOSE:
                break
            urgency = uses @ left / limits / time
            values = uses.T @ np.where(urgency > 1 - 1e-6, 100.0, urgency**4) + left / time
            most = np.where(left > CLOSE / 100, np.ceil(left / time) + 1, 0.0)
            counts = pack(values, uses, limits, most, self._effort).amounts
            if not counts.any():
                break
            idle, spare = limits - uses @ counts, limits * time * (1 - urgency)
            tightening = (idle > 0) & (urgency <= 1 - 1e-6)
            share = min(
                (left[counts > 0] / counts[counts > 0]).min(),
                (spare[tightening] / idle[tightening]).min(initial=math.inf),
            )
            left = np.maximum(left - share * counts, 0.0)
            self._opening.append(self._slot_of(groups, counts))

    def offer(self, prices: Floats, multipliers: Floats) -> PricedColumns:
        relaxed, _ = self._generate(prices, exact=False)
        return self._choose(self._pool, prices)._replace(proven=relaxed.proven)

    def prove(self, prices: Floats, multipliers: Floats) -> PricedColumns:
        """A better slot than the pool's can only hold groups of small reduced cost."""
        relaxed, inner_multipliers = self._generate(prices, exact=True)
        pooled = self._choose(self._pool, prices)._replace(proven=relaxed.proven)
        margin = relaxed.proven - pooled.found
        if margin <= CLOSE * pooled.found or pooled.found > multipliers[0] * (1 + 1e-4):
            return pooled
        values = self._reuse.link_values(prices, inner_multipliers)
        matters = prices > CLOSE * prices.max() / len(prices)
        modes, contenders = self._reuse.modes, []
        for kind, search in enumerate(self._reuse.searches):
            least = search.quick(values, 1).best - margin
            groups = search.groups_above(values, least, matters[modes.links])
            if groups is None:
                return pooled
            contenders += [self._reuse.column(kind, group) for group in groups]
        if not 0 < len(contenders) <= MOST_CONTENDERS:
            return pooled
        exact = self._choose(contenders, prices)
        ignored = prices[~matters].sum() * modes.rates.max() * self._reuse.demand.network.bands
        return PricedColumns(
            pooled.columns + exact.columns,
            max(pooled.found, exact.found),
            min(relaxed.proven, max(pooled.found, exact.proven) + ignored),
        )

    def slots(self, mixture: dict[Column, float]) -> list[Entry]:
        return [self._reuse.slot(share, list(slot.plan)) for slot, share in mixture.items()]

    def _generate(self, prices: Floats, *, exact: bool) -> tuple[PricedColumns, Floats]:
        """Grow the pool until it solves the relaxation of (6.12). Gives its bound and duals."""
        search = self._reuse.prove if exact else self._reuse.offer
        while True:
            multipliers = self._pack(self._pool, prices, whole=False).multipliers
            offer = search(prices, multipliers)
            pool = list(dict.fromkeys([*self._pool, *offer.columns]))
            solved = offer.found <= (multipliers @ self._reuse.limits) * (1 + CLOSE)
            if solved or len(pool) == len(self._pool) or self._effort.spent:
                profits = self._group_values(pool, prices) - multipliers @ uses_of(
                    pool, len(multipliers)
                )
                best = np.argsort(-profits, kind="stable")[: POOL_PER_RESOURCE * len(multipliers)]
                self._pool = [pool[place] for place in best]
                return offer, multipliers
            self._pool = pool

    def _choose(self, groups: list[Column], prices: Floats) -> PricedColumns:
        """(6.12) in whole numbers, over these groups only."""
        packing = self._pack(groups, prices, whole=True)
        choices = [counts for counts in [packing.amounts, *packing.others] if counts.any()]
        found = float(self._group_values(groups, prices) @ packing.amounts)
        return PricedColumns(
            [self._slot_of(groups, counts) for counts in choices], found, packing.bound
        )

    def _pack(self, groups: list[Column], prices: Floats, *, whole: bool) -> Packing:
        limits = self._reuse.limits
        uses, unlimited = uses_of(groups, len(limits)), np.full(len(groups), np.inf)
        return pack(
            self._group_values(groups, prices), uses, limits, unlimited, self._effort, whole=whole
        )

    def _group_values(self, groups: list[Column], prices: Floats) -> Floats:
        return np.asarray(prices @ offers_of(groups, len(prices)))

    def _room_for(self, group: Column) -> int:
        return int(self._reuse.limits[list(group.resources)].min())

    def _slot_of(self, groups: list[Column], counts: Floats) -> Column:
        return self._slot([groups[k] for k in np.repeat(range(len(groups)), counts.astype(int))])

    def _slot(self, groups: list[Column]) -> Column:
        sendings = (sent for group in groups for sent in zip(group.links, group.rates, strict=True))
        offered: dict[int, float] = defaultdict(float)
        for (link, rate), bands in Counter(sorted(sendings)).items():
            offered[link] += bands * rate
        return Column(tuple(offered), tuple(offered.values()), plan=tuple(sorted(groups)))


class InnerSlots(Slots):
    """Algorithm 3: the slot is the best of the groups that solve the relaxation (6.13)."""

    def prove(self, prices: Floats, multipliers: Floats) -> PricedColumns:
        relaxed, _ = self._generate(prices, exact=True)
        return self._choose(self._pool, prices)._replace(proven=relaxed.proven)


class GreedySlots(Slots):
    """Algorithm 4: each subcarrier in turn takes the best group of the nodes that have radios."""

    def offer(self, prices: Floats, multipliers: Floats) -> PricedColumns:
        reuse = self._reuse
        kinds = {band: kind for kind, bands in enumerate(reuse.kinds) for band in bands}
        left, groups = reuse.limits.copy(), []
        for band in sorted(kinds):
            values = reuse.link_values(prices, np.where(left > 0, 0.0, np.inf))
            for best in reuse.searches[kinds[band]].quick(values, 8).groups[:1]:
                groups.append(reuse.column(kinds[band], best))
                left[list(groups[-1].resources)] -= 1
        slot = self._slot(groups)
        return PricedColumns([slot], slot.value(prices))

    def prove(self, prices: Floats, multipliers: Floats) -> PricedColumns:
        return self.offer(prices, multipliers)
