"""The most valuable group as an integer program (thesis appendix C), in binary variables alone.

(C.3) has the powers as variables too, which fails where gains span many orders of magnitude. Here
the rows are necessary conditions, each scaled to 1, so every optimum is a bound. A choice that
proves infeasible has its core forbidden for good, and the program runs again.
"""

from typing import Any

import numpy as np
from scipy import sparse

from hopwave.problems.scheduling.demand import Ints
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.groups import Band, Group
from hopwave.problems.scheduling.integer_program import pack
from hopwave.problems.scheduling.modes import FULL_POWER
from hopwave.problems.scheduling.region import column_matrix
from topologies.model.network import Floats


class GroupProgram:
    """The program of one band, with the cores that it has learned."""

    def __init__(self, band: Band) -> None:
        self._band = band
        self._cores: dict[Group, None] = {}  # sets of links that cannot send together

    def solve(
        self, links: Ints, values: Floats, known: float, effort: Effort
    ) -> tuple[list[Group], float]:
        """Good groups of these links and a bound, given that some group has the value `known`."""
        rows = [self._clique_rows(links), self._strain_rows(links)]
        groups: list[Group] = []
        bound = np.inf
        while True:
            uses, limits = zip(*rows, self._core_rows(links), strict=True)
            packing = pack(
                values[links],
                sparse.vstack(uses),
                np.concatenate(limits),
                np.ones(len(links)),
                effort,
            )
            for amounts in [*packing.others, packing.amounts]:
                chosen = tuple(links[amounts > 0].tolist())
                groups.append(self._band.pack(sorted(chosen, key=lambda link: -values[link])))
                known = max(known, values[list(groups[-1])].sum())
                self._forbid_cores(chosen, values)
            bound = min(bound, packing.bound)
            if groups[-1] == chosen or known >= bound * (1 - 1e-8) or effort.spent:
                return groups, bound

    def _forbid_cores(self, chosen: Group, values: Floats) -> None:
        while chosen and not self._band.feasible(np.array([chosen]))[0]:
            core = self._band.core(chosen)
            self._cores[core] = None
            cheapest = min(core, key=lambda link: values[link])
            chosen = tuple(link for link in chosen if link != cheapest)

    def _clique_rows(self, links: Ints) -> tuple[Any, Floats]:
        """At most one link of each clique, from cliques that cover every pair in conflict."""
        conflict = ~self._band.compatible[np.ix_(links, links)]
        np.fill_diagonal(conflict, False)
        uncovered, cliques = conflict.copy(), []
        for first in range(len(links)):
            while uncovered[first].any():
                clique, common = [first], conflict[first].copy()
                news = uncovered[first].astype(int)
                while common.any():
                    clique.append(int(np.where(common, news, -1).argmax()))
                    common &= conflict[clique[-1]]
                    news += uncovered[clique[-1]]
                uncovered[np.ix_(clique, clique)] = False
                cliques.append(clique)
        return column_matrix(len(links), cliques).T, np.ones(len(cliques))

    def _strain_rows(self, links: Ints) -> tuple[Any, Floats]:
        """If a link is chosen, the others' strains fit in its headroom."""
        among = np.ix_(links, links)
        strain = self._band.strain[among] / (FULL_POWER - self._band.lone[links])[:, None]
        strain[~self._band.compatible[among] | (strain < 1e-3)] = 0.0
        excess = strain.sum(axis=1) - 1
        np.fill_diagonal(strain, excess)
        return sparse.csr_array(strain[excess > 0]), 1 + excess[excess > 0]

    def _core_rows(self, links: Ints) -> tuple[Any, Floats]:
        place = {link: k for k, link in enumerate(links.tolist())}
        cores = [[place[k] for k in core] for core in self._cores if place.keys() >= set(core)]
        return column_matrix(len(links), cores).T, np.array([len(core) - 1.0 for core in cores])
