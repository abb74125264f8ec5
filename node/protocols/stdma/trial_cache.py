"""The leader's cache of power trials: those under way, and the verdicts of those that are over.

A verdict holds for the whole epoch. A group that contains an infeasible group is infeasible too, so
it is never tried. The members of a group are modes, so neither is one that asks for higher rates.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from node.protocols.stdma.messages import Echo, Floats, TrialStart
from node.protocols.stdma.modes import ONE_RATE, BestModes, RateTable


def mask_of(bits: Iterable[int]) -> int:
    return sum(1 << bit for bit in bits)


@dataclass(slots=True)
class GroupTrial:
    """A test of whether a group of links can all reach their SINR targets on one band."""

    number: int
    band: int
    modes: tuple[int, ...]
    passed: bool | None = None  # None while it is under way
    missed: tuple[int, ...] = ()  # of each link under its target, the lowest mode that it misses
    descends: bool = False  # its powers fall from the limit, so they are not the least that work


class GroupTrie:
    """Groups of links, kept so that those inside a given group are found without reading all.

    Each level is keyed by one more link. The few groups that share `depth` links are in a list.
    """

    __slots__ = ("_branches", "_depth", "_keys", "_rests")

    def __init__(self, depth: int = 3) -> None:
        self._depth = depth
        self._keys = 0  # the mask of the branches' links
        self._branches: dict[int, GroupTrie] = {}
        self._rests: list[int] = []

    def add(self, group: int) -> None:
        if not group or not self._depth:
            self._rests.append(group)
            return
        lowest = group & -group
        if not self._keys & lowest:
            self._keys |= lowest
            self._branches[lowest] = GroupTrie(self._depth - 1)
        self._branches[lowest].add(group ^ lowest)

    def any_within(self, group: int) -> bool:
        for rest in self._rests:
            if rest & group == rest:
                return True
        keys = self._keys & group
        while keys:
            lowest = keys & -keys
            if self._branches[lowest].any_within(group):
                return True
            keys ^= lowest
        return False


class TrialCache:
    def __init__(self, table: RateTable = ONE_RATE) -> None:
        self.table = table
        self.trials: list[GroupTrial] = []
        self.proven: list[GroupTrial] = []  # those that have passed, in that order
        self.open: dict[int, GroupTrial] = {}
        self._by_group: dict[tuple[int, int], GroupTrial] = {}
        self._new: list[TrialStart] = []
        self._levels = table.levels
        # By band and mode, masks of the modes that it can and cannot share a slot with.
        self._compatible: dict[tuple[int, int], int] = defaultdict(int)
        self._conflicting: dict[tuple[int, int], int] = defaultdict(int)
        # By band and link, the vetoed groups of three or more, less the link's lowest mode.
        self._vetoed: dict[tuple[int, int], GroupTrie] = defaultdict(GroupTrie)

    def request(
        self, band: int, modes: Sequence[int], after: GroupTrial | None = None
    ) -> GroupTrial:
        """The group's trial; a new one starts from the powers of `after`, one of its subgroups."""
        key = (band, self.table.mask(modes))
        if key not in self._by_group:
            self._by_group[key] = GroupTrial(len(self.trials), band, tuple(modes))
            self._start(self._by_group[key], after.number if after and not after.descends else None)
        return self._by_group[key]

    def take_new(self) -> tuple[TrialStart, ...]:
        new, self._new = tuple(self._new), []
        return new

    def record(self, convergecast: Echo) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Store a convergecast's verdicts. Returns the trials that passed, and the others that end.

        A slow trial starts again as a descent, under a new number that no late request can name.
        """
        descents = {number for number, trial in self.open.items() if trial.descends}
        short = descents & {number for number, _ in convergecast.missed}
        vetoed = sorted({*convergecast.vetoed, *short.difference(convergecast.unsettled)})
        slow = sorted(set(convergecast.slow).difference(vetoed))
        rising = set(convergecast.unsettled) - descents
        passed = tuple(sorted(self.open.keys() - {*vetoed, *slow, *short, *rising}))
        for number in slow:
            trial = self.open.pop(number)
            trial.number, trial.descends = len(self.trials), True
            self._start(trial, None)
        for number in passed:
            trial = self.open.pop(number)
            trial.missed = tuple(mode for named, mode in convergecast.missed if named == number)
            self._pass(trial)
        for number in vetoed:
            trial = self.open.pop(number)
            trial.passed = False
            self._veto(trial.band, trial.modes)
        return passed, (*vetoed, *slow)

    def passed(self, band: int, modes: Sequence[int]) -> GroupTrial | None:
        trial = self._by_group.get((band, self.table.mask(modes)))
        return trial if trial is not None and trial.passed else None

    def ruled_out(self, band: int, group: int, newcomer: int) -> bool:
        """Whether an earlier veto shows that the newcomer cannot join the group."""
        if self._conflicting[band, newcomer] & group:
            return True
        link, level = divmod(newcomer, self._levels)
        own = (2 << newcomer) - (2 << newcomer - level)
        return self._vetoed[band, link].any_within(group | own)

    def untested(self, band: int, group: int, mode: int) -> int:
        """The mask of the group's members not yet known to suit or conflict with the mode."""
        return group & ~(self._compatible[band, mode] | self._conflicting[band, mode])

    def undecided(self, band: int, mode: int, other: int) -> bool:
        """Whether no verdict yet shows if two modes can share a slot."""
        vetoed = self._conflicting[band, mode] & self.table.mask([other])
        return not vetoed and not self._compatible[band, mode] >> other & 1

    def reached(self, trial: GroupTrial) -> list[int]:
        """The modes in which a trial's links work, without those that get no rate."""
        levels = self._levels
        missed = {mode // levels: mode for mode in trial.missed}
        kept = [mode for mode in trial.modes if mode // levels not in missed]
        return kept + [mode - 1 for mode in trial.missed if mode % levels]

    def rates_in(self, trials: Iterable[GroupTrial], links: int) -> Floats:
        """By link, the sum of its rates in these trials."""
        rates = np.zeros(links)
        for trial in trials:
            for mode in self.reached(trial):
                rates[mode // self._levels] += self.table.rates[mode % self._levels]
        return rates

    def _pass(self, trial: GroupTrial) -> None:
        trial.passed = True
        self.proven.append(trial)
        group = self.table.mask(trial.modes)
        for mode in trial.modes:
            for lower in range(mode - mode % self._levels, mode + 1):
                self._compatible[trial.band, lower] |= group

    def _veto(self, band: int, modes: Sequence[int]) -> None:
        group = mask_of(modes)
        for mode in modes:
            link, level = divmod(mode, self._levels)
            others = group ^ 1 << mode
            if len(modes) == 2:
                for higher in range(mode, (link + 1) * self._levels):
                    self._conflicting[band, higher] |= others
            else:
                self._vetoed[band, link].add(group if level else others)

    def _start(self, trial: GroupTrial, earlier: int | None) -> None:
        self.trials.append(trial)
        self.open[trial.number] = trial
        self._new.append((trial.number, trial.band, trial.modes, earlier))


class FullPowerCache(TrialCache):
    """At fixed power a set of links needs one trial, in which each receiver reads its own rate.

    The trial asks for every link's best mode. A mode that is missed stays out of reach whatever
    the others' rates are, since they send no less at a lower one.
    """

    def __init__(self, table: RateTable, best_modes: BestModes) -> None:
        super().__init__(table)
        self._best_modes = best_modes

    def request(
        self, band: int, modes: Sequence[int], after: GroupTrial | None = None
    ) -> GroupTrial:
        return super().request(band, self._at_best(band, modes))

    def passed(self, band: int, modes: Sequence[int]) -> GroupTrial | None:
        return super().passed(band, self._at_best(band, modes))

    def _at_best(self, band: int, modes: Sequence[int]) -> list[int]:
        return [self._best_modes[mode // self._levels][band] for mode in modes]

    def _pass(self, trial: GroupTrial) -> None:
        lowest = [mode - mode % self._levels for mode in trial.modes]
        for mode in trial.missed:
            own = mode - mode % self._levels
            self._veto(trial.band, [mode if other == own else other for other in lowest])
        reached = self.reached(trial)
        if len(reached) < len(trial.modes):
            trial.passed = False
        else:
            trial.modes, trial.missed = tuple(reached), ()
            super()._pass(trial)
