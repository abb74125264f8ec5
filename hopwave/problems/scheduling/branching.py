"""Branch and bound for the most valuable group, many branches at a time.

Where summed interference decides what fits, linear relaxations are weak and this is far faster
than an integer-program solver. The links are cut into cliques, of which a group holds one link
each, and the cliques are ordered across the network. The best group of the last clique is found
first, then of the last two, and so on, each bounding the next: Östergård's Russian-doll search.
"""

from collections import defaultdict

import numpy as np

from hopwave.problems.scheduling.demand import Ints
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.groups import Band, Flags
from topologies.model.network import Floats

BATCH = 600  # branches grown at once
RUNNER_UP = 0.85  # groups met with this part of the best value are kept
EFFORT_PER_BRANCH_AND_LINK = 1e-8
EFFORT_PER_TEST = 1e-6


class Branching:
    """One search among `links`, which ends early once `effort` is spent."""

    def __init__(self, band: Band, links: Ints, values: Floats, effort: Effort) -> None:
        cliques = cliques_of(band, links, values)
        self._band, self._effort = band, effort
        self._links = np.concatenate(cliques)
        self._values = values[self._links]
        self._starts = np.cumsum([0, *map(len, cliques)])
        self._later = np.triu(band.compatible[np.ix_(self._links, self._links)])
        self._best_from = np.zeros(len(cliques) + 1)  # among the cliques from each one on
        self._met: dict[int, list[Ints]] = defaultdict(list)
        self.best = 0.0
        self.bound = np.inf

    def run(self, known: float) -> bool:
        """Find `best`, given that some group has the value `known`. False if it ended early.

        `bound` is proven either way.
        """
        largest = np.maximum.reduceat(self._values, self._starts[:-1])
        for clique in reversed(range(len(self._starts) - 1)):
            self._best_from[: clique + 1] = np.inf
            self.best = max(self.best, known if clique == 0 else 0.0)
            firsts = np.arange(self._starts[clique], self._starts[clique + 1])
            self._grow(firsts[:, None], self._values[firsts], self._later[firsts], known)
            if self._effort.spent:
                return False
            self._best_from[clique] = self.best
            self.bound = self.best + float(largest[:clique].sum())
        return True

    def runners_up(self) -> list[Ints]:
        """Valuable groups met on the way, as one array for each size."""
        return [np.sort(self._links[np.concatenate(groups)]) for groups in self._met.values()]

    def _grow(self, members: Ints, totals: Floats, candidates: Flags, known: float) -> None:
        """Search on from these groups. `candidates` holds every link that might join each."""
        self.best = max(self.best, float(totals.max()))
        if (good := totals >= RUNNER_UP * max(self.best, known)).any():
            self._met[members.shape[1]].append(members[good])
        hopeful = self._hopeful(totals, candidates)
        for start in range(0, len(hopeful), BATCH):
            if self._effort.spent:
                return
            batch = hopeful[start : start + BATCH]
            groups, joining = members[batch], candidates[batch]
            parents, newcomers = np.nonzero(joining)
            fits = self._band.can_join(self._links[groups], parents, self._links[newcomers])
            self._effort.spend(EFFORT_PER_TEST * len(parents))
            joining[parents[~fits], newcomers[~fits]] = False
            kept = np.zeros(len(batch), dtype=bool)
            kept[self._hopeful(totals[batch], joining)] = True
            parents, newcomers = np.nonzero(joining & kept[:, None])
            if len(parents):
                self._grow(
                    np.column_stack([groups[parents], newcomers]),
                    totals[batch][parents] + self._values[newcomers],
                    joining[parents] & self._later[newcomers],
                    known,
                )

    def _hopeful(self, totals: Floats, candidates: Flags) -> Ints:
        """The branches that might beat `best`: by each clique's largest, then a smaller search."""
        self._effort.spend(EFFORT_PER_BRANCH_AND_LINK * candidates.size)
        largest = np.maximum.reduceat(candidates * self._values, self._starts[:-1], axis=1)
        bounds = totals + (largest.cumsum(axis=1) + self._best_from[1:]).min(axis=1)
        return np.flatnonzero(bounds > self.best * (1 + 1e-12))


def cliques_of(band: Band, links: Ints, values: Floats) -> list[Ints]:
    """Sets of links in mutual conflict, from one side of the network to the other."""
    conflict = ~band.compatible[np.ix_(links, links)]
    ties = conflict + 1e-3 / len(links)  # which joins the parts of a conflict graph
    position = np.linalg.eigh(np.diag(ties.sum(axis=1)) - ties)[1][:, min(1, len(links) - 1)]
    left, cliques = np.ones(len(links), dtype=bool), []
    while left.any():
        clique, common = [], left.copy()
        while common.any():
            clique.append(int(np.where(common, values[links], -1.0).argmax()))
            left[clique[-1]] = False
            common &= conflict[clique[-1]] & left
        cliques.append(clique)
    return [links[clique] for clique in sorted(cliques, key=lambda c: position[c].mean())]
