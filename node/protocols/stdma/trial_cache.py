"""The leader's cache of power trials: those under way, and the verdicts of those that are over.

A verdict holds for the whole epoch. A group that contains an infeasible group is infeasible too, so
it is never tried.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from node.protocols.stdma.messages import Echo, TrialStart


def mask_of(links: Iterable[int]) -> int:
    """A group of links as a bit mask."""
    return sum(1 << link for link in links)


@dataclass(slots=True)
class GroupTrial:
    """A test of whether a group of links can all reach the SINR target on one band."""

    number: int
    band: int
    links: tuple[int, ...]
    passed: bool | None = None  # None while it is under way
    missed: tuple[int, ...] = ()  # links that transmit in it but get no rate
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
    def __init__(self) -> None:
        self.trials: list[GroupTrial] = []
        self.open: dict[int, GroupTrial] = {}
        self._by_group: dict[tuple[int, int], GroupTrial] = {}
        self._new: list[TrialStart] = []
        # By band and link, masks of the links that it can and cannot share a slot with,
        # and of the other members of each vetoed group of three or more.
        self._compatible: dict[tuple[int, int], int] = defaultdict(int)
        self._conflicting: dict[tuple[int, int], int] = defaultdict(int)
        self._vetoed: dict[tuple[int, int], GroupTrie] = defaultdict(GroupTrie)

    def request(
        self, band: int, links: Sequence[int], after: GroupTrial | None = None
    ) -> GroupTrial:
        """The group's trial; a new one starts from the powers of `after`, one of its subgroups."""
        key = (band, mask_of(links))
        if key not in self._by_group:
            self._by_group[key] = GroupTrial(len(self.trials), band, tuple(links))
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
            trial.passed = True
            trial.missed = tuple(link for named, link in convergecast.missed if named == number)
            group = mask_of(trial.links)
            for link in trial.links:
                self._compatible[trial.band, link] |= group
        for number in vetoed:
            trial = self.open.pop(number)
            trial.passed = False
            group = mask_of(trial.links)
            for link in trial.links:
                others = group ^ 1 << link
                if len(trial.links) == 2:
                    self._conflicting[trial.band, link] |= others
                else:
                    self._vetoed[trial.band, link].add(others)
        return passed, (*vetoed, *slow)

    def passed(self, band: int, group: int) -> GroupTrial | None:
        trial = self._by_group.get((band, group))
        return trial if trial is not None and trial.passed else None

    def ruled_out(self, band: int, group: int, newcomer: int) -> bool:
        """Whether an earlier veto shows that the newcomer cannot join the group."""
        if self._conflicting[band, newcomer] & group:
            return True
        return self._vetoed[band, newcomer].any_within(group)

    def untested(self, band: int, group: int, link: int) -> int:
        """The mask of the group's members not yet known to suit or conflict with the link."""
        return group & ~(self._compatible[band, link] | self._conflicting[band, link])

    def _start(self, trial: GroupTrial, earlier: int | None) -> None:
        self.trials.append(trial)
        self.open[trial.number] = trial
        self._new.append((trial.number, trial.band, trial.links, earlier))
