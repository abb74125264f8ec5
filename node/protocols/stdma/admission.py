"""The leader's admission control: it builds a slot from the links' priorities by power trials.

Each scheme is a generator that yields while it waits for a trial's verdict.
"""

from collections.abc import Sequence

import numpy as np

from node.protocols.stdma.discovery import ComponentView
from node.protocols.stdma.messages import Floats, Singles, Slot
from node.protocols.stdma.modes import BestModes
from node.protocols.stdma.trial_cache import GroupTrial, TrialCache, mask_of
from node.toolkit.synchroniser import Waiting

LOOK_AHEAD = 4  # newcomers tried at once, each as if those before it had been admitted
MOST_OPEN_TRIALS = 256  # with more under way, a pair is tried only when it is needed

BandLinks = list[tuple[int, list[int]]]
"""For each subcarrier in the order of filling, its band class and some modes."""


class SlotAdmission:
    def __init__(self, view: ComponentView, cache: TrialCache, best_modes: BestModes) -> None:
        self.best_modes = best_modes
        self._levels = cache.table.levels
        self.links = view.links
        self.bands = view.config.bands
        self._band_classes = view.band_classes
        self.cache = cache
        self.class_of = {b: first for first, bands in view.band_classes.items() for b in bands}
        self.radios = {link.sender: link.sender_radios for link in view.links}
        self.radios |= {link.receiver: link.receiver_radios for link in view.links}
        # By band, the links that have yet to be tried in a pair with every other link.
        self._unpaired = {
            (band, index) for index, link in enumerate(view.links) for band in link.bands
        }

    def lone_slots(self) -> Waiting[list[Slot]]:
        """One slot for each link alone, on as many of its best subcarriers as it has radios."""
        trials = []
        for link, best in zip(self.links, self.best_modes, strict=True):
            bands = [first for first in link.bands for _ in self._band_classes[first]]
            bands.sort(key=best.__getitem__, reverse=True)
            radios = min(link.sender_radios, link.receiver_radios)
            trials.append([self.cache.request(band, [best[band]]) for band in bands[:radios]])
        # A link fails alone only if its gain has changed, which begins a new epoch anyway.
        while not all(trial.passed and not trial.missed for own in trials for trial in own):
            yield
        return [self.slot_of(own) for own in trials]

    def probing(self, priorities: Singles) -> Waiting[Slot]:
        """Admit links by falling priority, each unless its trial is vetoed."""
        orders = [(0, self._by_priority(priorities))]
        while (slot := self.proven_slot(self.greedy_groups(orders))) is None:
            yield
        return slot

    def orders(self, priorities: Floats, random: np.random.Generator) -> BandLinks:
        """The subcarriers in a random order, each with the links by falling priority on it."""
        by_band = np.argsort(-priorities.T, kind="stable").tolist()
        bands = random.permutation(self.bands).tolist() if self.bands > 1 else [0]
        return [(self.class_of[band], by_band[band]) for band in bands]

    def shuffled_classes(self, random: np.random.Generator) -> list[int]:
        """The band class of each subcarrier, in a random order."""
        return [self.class_of[band] for band in random.permutation(self.bands).tolist()]

    def greedy_groups(self, orders: BandLinks) -> BandLinks:
        """The links that these orders admit, assuming that untried groups pass."""
        radios = dict(self.radios)
        return [(band, self._greedy_group(band, order, radios)) for band, order in orders]

    def proven_slot(self, groups: BandLinks) -> Slot | None:
        """Their slot if all these groups have passed. Otherwise it starts their next trials."""
        trials = [self._verify(band, group) for band, group in groups if group]
        proven = [trial for trial in trials if trial is not None]
        return self.slot_of(proven) if len(proven) == len(trials) else None

    def slot_of(self, trials: list[GroupTrial]) -> Slot:
        """Assign the groups to subcarriers in a fixed order, so that equal slots compare equal."""
        unused = {first: iter(bands) for first, bands in self._band_classes.items()}
        in_order = sorted(trials, key=lambda trial: trial.number)
        return tuple((next(unused[trial.band]), trial.number) for trial in in_order)

    def _greedy_group(self, band: int, order: list[int], radios: dict[str, int]) -> list[int]:
        """One subcarrier's group. It deducts from `radios`.

        A link takes the highest mode, up to the one in the order, that no veto rules out. If the
        order names it again, it rises in the same way.
        """
        group: dict[int, int] = {}  # each link's mode
        members, levels, ruled_out = 0, self._levels, self.cache.ruled_out
        busy: set[str] = set()
        for wanted in order:
            index = wanted // levels
            sender, receiver, _, _, bands = self.links[index]
            if index not in group:
                if sender in busy or receiver in busy or not (radios[sender] and radios[receiver]):
                    continue
                if band not in bands or ruled_out(band, members, index * levels):
                    continue
                group[index] = index * levels
                members |= 1 << index * levels
                busy.update((sender, receiver))
                radios[sender] -= 1
                radios[receiver] -= 1
            least = group[index] + 1
            for mode in range(min(wanted, self.best_modes[index][band]), least - 1, -1):
                if not ruled_out(band, members, mode):
                    group[index] = mode
                    members |= (2 << mode) - (1 << least)
                    break
        return list(group.values())

    def _verify(self, band: int, group: list[int]) -> GroupTrial | None:
        """The group's trial if it has passed; otherwise start trials of its next prefixes."""
        cache = self.cache
        proven, size = None, len(group)
        while size and (proven := cache.passed(band, group[:size])) is None:
            size -= 1
        for k in range(size, min(size + LOOK_AHEAD, len(group))):
            untested = cache.untested(band, mask_of(group[:k]), group[k])
            if untested:
                # Pairs first: their trials are quicker, and a veto rules out far more groups.
                self._try_pairs(band, group[k], [n for n in group[:k] if untested >> n & 1])
                break
            cache.request(band, group[: k + 1], proven)
        for link in (mode // self._levels for mode in group):
            if (band, link) in self._unpaired and len(cache.open) < MOST_OPEN_TRIALS:
                self._unpaired.remove((band, link))
                lowest = range(0, len(self.links) * self._levels, self._levels)
                self._try_pairs(band, lowest[link], lowest)
        return proven if size == len(group) else None

    def _try_pairs(self, band: int, mode: int, others: Sequence[int]) -> None:
        """Try a mode together with each of `others` that shares no node with it."""
        ends = self.links[mode // self._levels][:2]
        for other in others:
            sender, receiver, _, _, bands = self.links[other // self._levels]
            if band in bands and sender not in ends and receiver not in ends:
                self.cache.request(band, [mode, other])
                self._try_lower(band, mode, other)

    def _try_lower(self, band: int, mode: int, other: int) -> None:
        """Try a pair 1, 2, 4... rates lower too, so that it need not fall one veto at a time."""
        steps = 1
        while steps <= max(mode % self._levels, other % self._levels):
            first, second = (m - min(steps, m % self._levels) for m in (mode, other))
            if self.cache.undecided(band, first, second):
                self.cache.request(band, [first, second])
            steps *= 2

    def _by_priority(self, priorities: Singles) -> list[int]:
        """The candidates by falling priority, each in its best mode."""
        order = np.argsort(-priorities, kind="stable")[: np.count_nonzero(priorities)]
        return [self.best_modes[link][0] for link in order.tolist()]
