"""Branch and bound for the most valuable group where links choose among rates.

As in `branching`, links join clique by clique, and the best group of the later cliques bounds the
rest. But a member has a range of levels. Its lowest limits what the others can reach, and what they
can reach says how high it must be to beat the best group known. A range is split only when the
members cannot all have their highest levels.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hopwave.problems.scheduling.branching import cliques_of
from hopwave.problems.scheduling.demand import Ints
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.groups import Flags
from hopwave.problems.scheduling.rate_band import Levels, RateBand
from topologies.model.network import Floats

BATCH_ENTRIES = 200_000  # branches x members x links, looked at together
RUNNER_UP = 0.95  # groups met with this part of the best value are kept
EFFORT_PER_BATCH = 6e-4
EFFORT_PER_ENTRY = 4e-8


class Branches(NamedTuple):
    """Each row is the groups that have these members within these levels, and any later links."""

    members: Ints  # places in the search's order of links
    low: Levels
    high: Levels
    joining: Levels  # [branch, link]: the highest level at which it might join, or 0

    def only(self, rows: Ints | Flags | slice) -> "Branches":
        return Branches(*(array[rows] for array in self))


class RateBranching:
    """One search among `links`, with `values` by link and level, to a relative `tolerance`."""

    def __init__(
        self, band: RateBand, links: Ints, values: Floats, tolerance: float, effort: Effort
    ) -> None:
        cliques = cliques_of(band.lowest, links, values[:, -1])
        self._band, self._effort, self._tolerance = band, effort, tolerance
        self._links = np.concatenate(cliques)
        self._values = values[self._links]
        self._starts = np.cumsum([0, *map(len, cliques)])
        self._clique_of = np.repeat(np.arange(len(cliques)), np.diff(self._starts))
        self._later = np.triu(band.lowest.compatible[np.ix_(self._links, self._links)])
        self._best_from = np.zeros(len(cliques) + 1)  # bounds, among the cliques from each one on
        self._first = 0  # the clique that the search has come to
        self.met: list[tuple[Ints, Levels]] = []  # links and levels of valuable groups
        self._known = 0.0  # the best value before the search
        self.best = 0.0
        self.bound = np.inf

    def run(self, known_links: Ints, known_levels: Ints) -> bool:
        """Find `best`, starting from some groups. False if it ended early; `bound` still holds."""
        largest = np.maximum.reduceat(self._values[:, -1], self._starts[:-1])
        place = np.full(len(self._band.top), -1)
        place[self._links] = np.arange(len(self._links))
        known = place[known_links]
        known_values = self._values[known, known_levels].clip(min=0)
        self._known = float((known_values * (known >= 0)).sum(axis=1).max())
        self.bound = float(largest.sum())
        for clique in reversed(range(len(largest))):
            start = self._starts[clique]
            self.best = max(self.best, float((known_values * (known >= start)).sum(axis=1).max()))
            self._best_from[: clique + 1] = np.inf
            self._first = clique
            firsts = np.arange(start, self._starts[clique + 1])
            top = self._band.top[self._links].astype(np.int8)
            joining = (self._later[firsts] * top)[:, start:]
            ones = np.ones((len(firsts), 1), dtype=np.int8)
            if not self._search(Branches(firsts[:, None], ones, top[firsts, None], joining)):
                return False
            most = self._best_from[clique + 1] + largest[clique]
            self._best_from[clique] = min(self._to_beat, most)
            self.bound = float(self._best_from[clique] + largest[:clique].sum())
        return True

    @property
    def _to_beat(self) -> float:
        return self.best * (1 + self._tolerance + 1e-12)

    def _search(self, roots: Branches) -> bool:
        """The largest groups first, in full batches where there are enough."""
        waiting: dict[int, list[Branches]] = {1: [roots]}
        while waiting:
            if self._effort.spent:
                return False
            rooms = {k: BATCH_ENTRIES // (k * (k + roots.joining.shape[1])) + 1 for k in waiting}
            full = [k for k, parts in waiting.items() if sum(len(p.low) for p in parts) >= rooms[k]]
            size = max(full) if full else min(waiting)
            parts, count = [], 0
            while waiting[size] and count < rooms[size]:
                parts.append(waiting[size].pop())
                count += len(parts[-1].low)
            batch = Branches(*map(np.concatenate, zip(*parts, strict=True)))
            if count > rooms[size]:
                waiting[size].append(batch.only(slice(rooms[size], None)))
            if not waiting[size]:
                del waiting[size]
            for more in self._branched(self._narrowed(batch.only(slice(rooms[size])))):
                if len(more.low):
                    waiting.setdefault(more.low.shape[1], []).append(more)
        return True

    def _narrowed(self, branches: Branches) -> Branches:
        """Without the levels that are out of reach, or too low to beat the best."""
        members, low, high, joining = branches
        start = self._starts[self._first]
        entries = members.size * (members.shape[1] + joining.shape[1])
        self._effort.spend(EFFORT_PER_BATCH + EFFORT_PER_ENTRY * entries)
        open_ = np.flatnonzero(joining.any(axis=0))
        reach = self._band.reach(self._links[members], low, self._links[start + open_])
        joining[:, open_] = np.minimum(joining[:, open_], reach.newcomers)
        high = np.minimum(high, reach.members).astype(np.int8)
        return self._hopeful(Branches(members, low, high, joining).only(reach.feasible))

    def _hopeful(self, branches: Branches) -> Branches:
        members, low, high, joining = branches
        first, start = self._first, self._starts[self._first]
        offered = self._values[np.arange(start, len(self._links)), joining].clip(min=0)
        largest = np.maximum.reduceat(offered, self._starts[first:-1] - start, axis=1)
        rest = (largest.cumsum(axis=1) + self._best_from[first + 1 :]).min(axis=1)
        own = self._values[members, high]
        totals = own.cumsum(axis=1)
        # [branch, j]: a bound that counts the members up to j, and a smaller search for the others.
        after = np.column_stack([self._best_from[self._clique_of[members[:, 1:]]], rest])
        slack = np.minimum.accumulate((totals + after)[:, ::-1], axis=1)[:, ::-1] - self._to_beat
        too_low = (self._values[members] <= (own - slack)[:, :, None])[:, :, 1:].sum(axis=2)
        low = np.maximum(low, too_low + 1).astype(np.int8)
        return Branches(members, low, high, joining).only((low <= high).all(axis=1))

    def _branched(self, branches: Branches) -> list[Branches]:
        members, low, high, _ = branches
        if not len(members):
            return []
        links, own = self._links[members], self._values[members, high]
        fits = self._band.feasible(links, high)
        self._note(links[fits], high[fits], own[fits].sum(axis=1))
        spans = own - self._values[members, low]
        splits = ~fits & (high > low).any(axis=1)
        return [
            *self._split(branches.only(splits), spans[splits]),
            *self._grown(branches.only(fits)),
        ]

    def _split(self, branches: Branches, spans: Floats) -> list[Branches]:
        members, low, high, joining = branches
        involvement = self._band.involvement(self._links[members], high)
        scores = np.where(high > low, spans * np.minimum(involvement, 1.0), -1.0)
        rows, chosen = np.arange(len(members)), scores.argmax(axis=1)
        middle = (low[rows, chosen] + high[rows, chosen]) // 2
        raised, lowered = low.copy(), high.copy()
        raised[rows, chosen], lowered[rows, chosen] = middle + 1, middle
        return [Branches(members, raised, high, joining), Branches(members, low, lowered, joining)]

    def _grown(self, branches: Branches) -> Iterator[Branches]:
        """Each branch with each link that might join it as its next member."""
        start, pairs = self._starts[self._first], np.argwhere(branches.joining)
        rows = BATCH_ENTRIES // branches.joining.shape[1] + 1
        for first in range(0, len(pairs), rows):
            parents, newcomers = pairs[first : first + rows].T
            members, low, high, joining = branches.only(parents)
            self._effort.spend(EFFORT_PER_ENTRY * joining.size)
            grown = Branches(
                np.column_stack([members, start + newcomers]),
                np.column_stack([low, np.ones(len(parents), dtype=np.int8)]),
                np.column_stack([high, branches.joining[parents, newcomers]]),
                joining * self._later[start + newcomers, start:],
            )
            yield self._hopeful(grown)

    def _note(self, links: Ints, levels: Levels, totals: Floats) -> None:
        self.best = max(self.best, float(totals.max(initial=0.0)))
        if (good := totals >= RUNNER_UP * max(self.best, self._known)).any():
            self.met.append((links[good], levels[good]))
