"""Pricing on one band: the group whose links have the greatest value (thesis appendix C)."""

import math
from typing import NamedTuple

import numpy as np

from hopwave.problems.scheduling.branching import Branching
from hopwave.problems.scheduling.demand import Ints
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.group_program import GroupProgram
from hopwave.problems.scheduling.groups import Band, Flags, Group
from topologies.model.network import Floats

MOST_LISTED = 200_000  # groups, over all bands
GROUPS_PER_SEARCH = 40
RUNNER_UP_LISTS = 20
BRANCHING_EFFORT = 8.0  # for one search
CLEAR_GAIN = 1.01  # over the best group known, which makes an unfinished search worth its effort
NEGLIGIBLE_VALUE = 1e-9  # a link's value, as a part of the best link's
EFFORT_PER_MEMBER = 6e-5  # of a greedy packing
EFFORT_PER_LISTED = 3e-6


class Found(NamedTuple):
    """Good groups, the best first. The best of all has a value from `best` to `proven`."""

    groups: list[Group]
    best: float
    proven: float


class GroupSearch:
    """Looks through a list of all groups where that is short, and else searches for them."""

    def __init__(self, band: Band, effort: Effort, most_listed: int) -> None:
        self.band, self._effort, self._most_listed = band, effort, most_listed
        self.listed = self._list(band.usable)
        self._random = np.random.default_rng(0)
        self._recent: list[Group] = []
        self._runners_up: list[Ints] = []
        self._branching_pays = True
        self._program = GroupProgram(band)

    def quick(self, values: Floats, count: int = GROUPS_PER_SEARCH) -> Found:
        """Up to `count` groups; with a proof only if all are listed."""
        if not (values[self.band.usable] > 0).any():
            return Found([], 0.0, 0.0)
        if self.listed is not None:
            found = self._ranked(self._top(self.listed, values, count), values, 0.0, count)
            return found._replace(proven=found.best)
        groups = [*self._top(self._runners_up, values, count), *self._local_search(values, count)]
        return self._ranked(groups, values, math.inf, count)

    def exact(self, values: Floats) -> Found:
        """The best group, with a proof as good as the effort allows."""
        if self.listed is not None or not (values[self.band.usable] > 0).any():
            return self.quick(values)
        if not self._recent:
            self.quick(values)
        matters = self.band.usable & (values > NEGLIGIBLE_VALUE * values[self.band.usable].max())
        ignored = float(values[self.band.usable & ~matters].clip(min=0).sum())
        groups, proven = self._search(np.flatnonzero(matters), values)
        found = self._ranked([*groups, *self._recent], values, proven + ignored, GROUPS_PER_SEARCH)
        filled = [self._pack([*group, *_by_value(values)]) for group in found.groups]
        return self._ranked(filled, values, found.proven, GROUPS_PER_SEARCH)

    def groups_above(self, values: Floats, least: float, among: Flags) -> list[Group] | None:
        """Every group of these links with a value over `least`; None if too many to list."""
        listed = self._list(among) if self.listed is None else self.listed
        if listed is None:
            return None
        chosen = (g[(values[g].sum(axis=1) > least) & among[g].all(axis=1)] for g in listed)
        return [tuple(group) for groups in chosen for group in groups.tolist()]

    def _search(self, links: Ints, values: Floats) -> tuple[list[Group], float]:
        """By branching while that proves or finds something, as with small groups; then HiGHS."""
        known = max((float(values[list(group)].sum()) for group in self._recent), default=0.0)
        bound = math.inf
        if self._branching_pays:
            allowed = Effort(BRANCHING_EFFORT)
            search = Branching(self.band, links, values, allowed)
            self._branching_pays = search.run(known) or search.best > known * CLEAR_GAIN
            self._effort.spend(BRANCHING_EFFORT - allowed.left)
            self._runners_up = [*search.runners_up(), *self._runners_up][:RUNNER_UP_LISTS]
            bound = search.bound
            if self._branching_pays:
                return self._top(self._runners_up, values, GROUPS_PER_SEARCH), bound
        groups, proven = self._program.solve(links, values, known, self._effort)
        return groups, min(bound, proven)

    def _list(self, among: Flags) -> list[Ints] | None:
        listed = self.band.list_groups(among, self._most_listed)
        count = self._most_listed if listed is None else sum(map(len, listed))
        self._effort.spend(EFFORT_PER_LISTED * count)
        return listed

    def _top(self, listed: list[Ints], values: Floats, count: int) -> list[Group]:
        """The best `count` of each array."""
        groups: list[Group] = []
        for same_size in listed:
            totals = values[same_size].sum(axis=1)
            top = np.argpartition(-totals, min(count, len(totals) - 1))[:count]
            groups += map(tuple, same_size[top].tolist())
            self._effort.spend(1e-8 * same_size.size + 3e-6 * len(top))
        return groups

    def _local_search(self, values: Floats, count: int) -> list[Group]:
        """Greedy packings in perturbed orders; then the best are refilled around a new link."""
        groups = [self._pack(_by_value(values))]
        by_value = _by_value(values)
        groups += [self._pack([*(k for k in g if values[k] > 0), *by_value]) for g in self._recent]
        groups += [self._pack(_by_value(self._perturbed(values, 0.7))) for _ in range(count // 4)]
        totals = {group: float(values[list(group)].sum()) for group in groups}
        chances = values[by_value] / values[by_value].sum()
        for newcomer in self._random.choice(by_value, 2 * count, p=chances):
            leaders = sorted(totals, key=totals.__getitem__, reverse=True)[: count // 4 + 1]
            base = np.array(leaders[self._random.integers(len(leaders))])
            perturbed = self._perturbed(values, 0.3)
            stay = base[np.argsort(-perturbed[base])]
            group = self._pack([newcomer, *stay, *_by_value(perturbed)])
            totals[group] = float(values[list(group)].sum())
        return list(totals)

    def _perturbed(self, values: Floats, spread: float) -> Floats:
        return values * self._random.lognormal(0.0, spread, len(values))

    def _pack(self, order: list[int]) -> Group:
        group = self.band.pack(order)
        self._effort.spend(EFFORT_PER_MEMBER * (len(group) + 1))
        return group

    def _ranked(self, groups: list[Group], values: Floats, proven: float, count: int) -> Found:
        totals = {group: float(values[list(group)].sum()) for group in groups if group}
        ranked = sorted(totals, key=totals.__getitem__, reverse=True)[:count]
        self._recent = ranked[: count // 4 + 1]
        return Found(ranked, max(totals.values(), default=0.0), proven)


def _by_value(values: Floats) -> list[int]:
    """The links with a value above 0, the most valuable first."""
    return list(np.argsort(-values, kind="stable")[: np.count_nonzero(values > 0)].tolist())
