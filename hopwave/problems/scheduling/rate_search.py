"""Pricing on one band where links choose among rates, and the groups are too many to list."""

import math
from collections.abc import Sequence

import numpy as np

from hopwave.problems.scheduling.demand import Ints
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.group_program import GroupProgram
from hopwave.problems.scheduling.group_search import (
    GROUPS_PER_SEARCH,
    NEGLIGIBLE_VALUE,
    Found,
    GroupSearch,
)
from hopwave.problems.scheduling.groups import Flags, Group
from hopwave.problems.scheduling.rate_band import Levels, RateBand
from hopwave.problems.scheduling.rate_branching import (
    EFFORT_PER_BATCH,
    EFFORT_PER_ENTRY,
    RateBranching,
)
from topologies.model.network import Floats

KEPT = 4000  # groups that later searches start from
PARENTS = 48
CHILDREN = 192
QUICK_PATIENCE = 1  # generations with no better group
PATIENCE_BEFORE_PROOF = 3
THOROUGH_PATIENCE = 12
PROOF_EFFORT = 20.0  # for one search
PROGRAM_EFFORT = 1.0
LARGE_GROUP = 10  # links, from which HiGHS is tried before branching
TOLERANCES = (0.2, 0.1, 0.05, 0.02, 0.0)  # of the proofs that stand in for an exact one


class RateSearch:
    """A local search proposes groups, and branch and bound proves the best.

    It keeps good groups as rows of links and levels, in which level 0 marks an empty place.
    """

    def __init__(self, band: RateBand, effort: Effort, by_modes: GroupSearch | None) -> None:
        self._band, self._effort, self._by_modes = band, effort, by_modes
        self._random = np.random.default_rng(0)
        self._links: Ints = np.flatnonzero(band.top)[:, None]
        self._levels: Ints = band.top[self._links]
        self._provable = True  # no exact search has run out of effort yet
        self._program: GroupProgram | None = GroupProgram(band.lowest)

    def quick(self, values: Floats, count: int = GROUPS_PER_SEARCH) -> Found:
        """Up to `count` groups, with no proof."""
        by_level = self._band.level_values(values)
        if not (by_level > 0).any():
            return Found([], 0.0, 0.0)
        self._improve(by_level, QUICK_PATIENCE)
        return self._found(by_level, math.inf, count)

    def exact(self, values: Floats) -> Found:
        """The best group, with a proof as good as the effort allows; a dear one comes last."""
        by_level = self._band.level_values(values)
        if not (by_level > 0).any():
            return Found([], 0.0, 0.0)
        known = self._keep(by_level, [])
        self._improve(by_level, PATIENCE_BEFORE_PROOF if self._provable else THOROUGH_PATIENCE)
        if not self._provable and self._keep(by_level, []) > known * (1 + 1e-6):
            return self._found(by_level, math.inf, GROUPS_PER_SEARCH)  # the prices will move on
        most = by_level[:, -1].clip(min=0)
        matters = most > NEGLIGIBLE_VALUE * most.max()
        proven = self._prove(np.flatnonzero(matters), by_level) + float(most[~matters].sum())
        return self._found(by_level, proven, GROUPS_PER_SEARCH)

    def groups_above(self, values: Floats, least: float, among: Flags) -> list[Group] | None:
        return self._by_modes.groups_above(values, least, among) if self._by_modes else None

    def _prove(self, links: Ints, values: Floats) -> float:
        """Each way of proving is tried until it first fails."""
        bound = math.inf
        if self._program and np.count_nonzero(self._levels[0]) >= LARGE_GROUP:
            bound = self._bound_at_top_rates(self._program, links, values)
            if bound <= self._keep(values, []) * (1 + 1e-7):
                return bound
            self._program = None
        if self._provable:
            exact, self._provable = self._branch(links, values, [0.0])
            bound = min(bound, exact)
        return bound if self._provable else min(bound, self._branch(links, values, TOLERANCES)[0])

    def _bound_at_top_rates(self, program: GroupProgram, links: Ints, values: Floats) -> float:
        """As if the lowest SINR gave each link its top rate: exact where interference is slight."""
        allowed = Effort(PROGRAM_EFFORT)
        groups, bound = program.solve(links, values[:, -1], self._keep(values, []), allowed)
        self._effort.spend(PROGRAM_EFFORT - allowed.left)
        rows = [np.array([group]) for group in groups if group]
        self._keep(values, [(row, self._band.top[row]) for row in rows])
        return bound

    def _branch(
        self, links: Ints, values: Floats, tolerances: Sequence[float]
    ) -> tuple[float, bool]:
        """The best bound of searches at these tolerances in turn, and whether all ended."""
        bound, finished, allowed = math.inf, True, Effort(PROOF_EFFORT)
        for tolerance in tolerances:
            if finished:
                search = RateBranching(self._band, links, values, tolerance, allowed)
                finished = search.run(self._links, self._levels)
                self._keep(values, search.met)
                bound = min(bound, search.bound)
        self._effort.spend(PROOF_EFFORT - allowed.left)
        return bound, finished

    def _improve(self, values: Floats, patience: int) -> None:
        """Slow some members of good groups down, and let other links use the room."""
        best, idle = self._keep(values, []), 0
        wanted = np.flatnonzero(values[:, -1] > 0)
        while idle < patience:
            parents = self._random.integers(
                min(PARENTS * (1 + idle), len(self._links)), size=CHILDREN
            )
            links, levels = self._links[parents], self._levels[parents]
            levels = np.where(values[links, levels] > 0, levels, 0)
            sizes = np.maximum((levels > 0).sum(axis=1, keepdims=True), 1)
            slowed = self._random.random(levels.shape) * sizes < self._random.uniform(
                1, 4, sizes.shape
            )
            falls = self._random.integers(1, 2 * len(self._band.targets) - 2, levels.shape) // 2 + 1
            falls = np.where(self._random.random(levels.shape) < 0.4, 1, falls * 3 // 2)
            levels = np.maximum(levels - slowed * falls, 0)
            found = self._keep(values, [self._filled(links, levels, values, wanted)])
            best, idle = found, 0 if found > best * (1 + 1e-9) else idle + 1
            if self._effort.spent:
                return

    def _filled(self, links: Ints, levels: Ints, values: Floats, wanted: Ints) -> tuple[Ints, Ints]:
        """Raise or add one link after another, by perturbed gains, until none has room."""
        band, random = self._band, self._random
        rows, step = np.arange(len(links)), 0
        while len(rows):
            if levels[rows].all(axis=1).any():
                links, levels = (np.pad(array, ((0, 0), (0, 1))) for array in (links, levels))
            own, now = links[rows], levels[rows]
            reach = band.reach(own, now, wanted)
            entries = own.size * (own.shape[1] + len(wanted))
            self._effort.spend(EFFORT_PER_BATCH + EFFORT_PER_ENTRY * entries)
            free = (band.lowest.compatible[:, wanted][own] | (now == 0)[:, :, None]).all(axis=1)
            offers = np.hstack([reach.members * (now > 0), reach.newcomers * free])
            names = np.hstack([own, np.broadcast_to(wanted, free.shape)])
            gains = values[names, offers]
            gains[:, : own.shape[1]] -= values[own, now]
            chosen = (gains * random.lognormal(0.0, 0.7, gains.shape)).argmax(axis=1)
            each = np.arange(len(rows))
            link, level, gain = names[each, chosen], offers[each, chosen], gains[each, chosen]
            is_member = chosen < own.shape[1]
            places = np.where(is_member, chosen, now.argmin(axis=1))
            if step < 2:  # the first do not always take all the room
                held_back = level - random.integers(0, 4, len(rows)) * (
                    random.random(len(rows)) < 0.5
                )
                level = np.maximum(held_back, np.minimum(now[each, places] + 1, level))
            rows, places, grows = rows[gain > 0], places[gain > 0], gain > 0
            links[rows, places], levels[rows, places] = link[grows], level[grows]
            step += 1
        return links, levels

    def _keep(self, values: Floats, groups: Sequence[tuple[Ints, Levels]]) -> float:
        """Add these to the groups kept, rank all at these values, and give the best value."""
        width = max((links.shape[1] for links, _ in groups), default=0)
        base = len(self._band.targets)
        codes: list[Ints] = []
        for links, levels in [(self._links, self._levels), *groups]:
            fits = self._band.feasible(links, levels) if codes else slice(None)
            code = np.where(levels > 0, links * base + levels, 0)[fits]
            codes.append(
                np.pad(code, ((0, 0), (0, max(width, self._links.shape[1]) - code.shape[1])))
            )
        rows = -np.sort(-np.concatenate(codes), axis=1)
        rows = np.ascontiguousarray(rows[rows[:, 0] > 0][:, rows.any(axis=0)])
        whole_rows = rows.view(np.dtype((np.void, rows.itemsize * rows.shape[1])))
        links, levels = np.divmod(rows[np.unique(whole_rows, return_index=True)[1]], base)
        totals = values[links, levels].sum(axis=1)
        best = np.argsort(-totals, kind="stable")[:KEPT]
        self._links, self._levels = links[best], levels[best]
        self._effort.spend(EFFORT_PER_BATCH + 5 * EFFORT_PER_ENTRY * rows.size)
        return float(totals.max())

    def _found(self, values: Floats, proven: float, count: int) -> Found:
        links, levels = self._links[:count], self._levels[:count]
        modes = self._band.first_modes[links] + levels - 1
        groups = [
            tuple(sorted(row[on].tolist())) for row, on in zip(modes, levels > 0, strict=True)
        ]
        return Found(groups, float(values[links[0], levels[0]].sum()), proven)
