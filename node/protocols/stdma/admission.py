"""The leader's admission control: it builds a slot from the links' priorities by power trials.

Each scheme is a generator that yields while it waits for a trial's verdict.
"""

from collections.abc import Sequence

import numpy as np

from node.protocols.stdma.discovery import ComponentView
from node.protocols.stdma.messages import Floats, Singles, Slot
from node.protocols.stdma.trial_cache import GroupTrial, TrialCache, mask_of
from node.toolkit.synchroniser import Waiting

LOOK_AHEAD = 4  # newcomers tried at once, each as if those before it had been admitted
MOST_OPEN_TRIALS = 256  # with more under way, a pair is tried only when it is needed

BandLinks = list[tuple[int, list[int]]]
"""For each subcarrier in the order of filling, its band class and some links."""


class SlotAdmission:
    def __init__(self, view: ComponentView, cache: TrialCache) -> None:
        self.links = view.links
        self.bands = view.config.bands
        self._band_classes = view.band_classes
        self._cache = cache
        self._class_of = {b: first for first, bands in view.band_classes.items() for b in bands}
        self._radios = {link.sender: link.sender_radios for link in view.links}
        self._radios |= {link.receiver: link.receiver_radios for link in view.links}
        # By band, the links that have yet to be tried in a pair with every other link.
        self._unpaired = {
            (band, index) for index, link in enumerate(view.links) for band in link.bands
        }

    def lone_slots(self) -> Waiting[list[Slot]]:
        """One slot for each link alone, on as many subcarriers as its ends have radios."""
        trials = []
        for index, link in enumerate(self.links):
            bands = [first for first in link.bands for _ in self._band_classes[first]]
            radios = min(link.sender_radios, link.receiver_radios)
            trials.append([self._cache.request(band, [index]) for band in bands[:radios]])
        # A link fails alone only if its gain has changed, which begins a new epoch anyway.
        while not all(trial.passed and not trial.missed for own in trials for trial in own):
            yield
        return [self._slot(own) for own in trials]

    def probing(self, priorities: Singles) -> Waiting[Slot]:
        """Admit links by falling priority, each unless its trial is vetoed."""
        orders = [(0, _by_priority(priorities))]
        while (slot := self.proven_slot(self.greedy_groups(orders))) is None:
            yield
        return slot

    def orders(self, priorities: Floats, random: np.random.Generator) -> BandLinks:
        """The subcarriers in a random order, each with the links by falling priority on it."""
        by_band = np.argsort(-priorities.T, kind="stable").tolist()
        bands = random.permutation(self.bands).tolist() if self.bands > 1 else [0]
        return [(self._class_of[band], by_band[band]) for band in bands]

    def greedy_groups(self, orders: BandLinks) -> BandLinks:
        """The links that these orders admit, assuming that untried groups pass."""
        radios = dict(self._radios)
        return [(band, self._greedy_group(band, order, radios)) for band, order in orders]

    def proven_slot(self, groups: BandLinks) -> Slot | None:
        """Their slot if all these groups have passed. Otherwise it starts their next trials."""
        trials = [self._verify(band, group) for band, group in groups if group]
        proven = [trial for trial in trials if trial is not None]
        return self._slot(proven) if len(proven) == len(trials) else None

    def one_by_one(self, priorities: Singles) -> Waiting[Slot]:
        """DPC/ALP (section 4.2.2): try the candidates one at a time, by falling price."""
        admitted = None
        for link in _by_priority(priorities):
            trial = self._cache.request(0, [*(admitted.links if admitted else ()), link], admitted)
            while trial.passed is None:
                yield
            if trial.passed:
                admitted = trial
        return self._slot([admitted] if admitted else [])

    def together(self, priorities: Singles) -> Waiting[Slot]:
        """Admit all candidates. The trial only measures the rate that each one gets."""
        trial = self._cache.request(0, _by_priority(priorities))
        while trial.passed is None:
            yield
        return self._slot([trial])

    def _greedy_group(self, band: int, order: list[int], radios: dict[str, int]) -> list[int]:
        """One subcarrier's group. It deducts from `radios`."""
        group: list[int] = []
        members = 0
        busy: set[str] = set()
        for index in order:
            sender, receiver, _, _, bands = self.links[index]
            if sender in busy or receiver in busy or not (radios[sender] and radios[receiver]):
                continue
            if band in bands and not self._cache.ruled_out(band, members, index):
                group.append(index)
                members |= 1 << index
                busy.update((sender, receiver))
                radios[sender] -= 1
                radios[receiver] -= 1
        return group

    def _verify(self, band: int, group: list[int]) -> GroupTrial | None:
        """The group's trial if it has passed; otherwise start trials of its next prefixes."""
        cache = self._cache
        proven, size = None, len(group)
        while size and (proven := cache.passed(band, mask_of(group[:size]))) is None:
            size -= 1
        for k in range(size, min(size + LOOK_AHEAD, len(group))):
            untested = cache.untested(band, mask_of(group[:k]), group[k])
            if untested:
                # Pairs first: their trials are quicker, and a veto rules out far more groups.
                self._try_pairs(band, group[k], [n for n in group[:k] if untested >> n & 1])
                break
            cache.request(band, group[: k + 1], proven)
        for link in group:
            if (band, link) in self._unpaired and len(cache.open) < MOST_OPEN_TRIALS:
                self._unpaired.remove((band, link))
                self._try_pairs(band, link, range(len(self.links)))
        return proven if size == len(group) else None

    def _try_pairs(self, band: int, index: int, others: Sequence[int]) -> None:
        """Try a link together with each of `others` that shares no node with it."""
        ends = self.links[index][:2]
        for other in others:
            sender, receiver, _, _, bands = self.links[other]
            if band in bands and sender not in ends and receiver not in ends:
                self._cache.request(band, [index, other])

    def _slot(self, trials: list[GroupTrial]) -> Slot:
        """Assign the groups to subcarriers in a fixed order, so that equal slots compare equal."""
        unused = {first: iter(bands) for first, bands in self._band_classes.items()}
        in_order = sorted(trials, key=lambda trial: trial.number)
        return tuple((next(unused[trial.band]), trial.number) for trial in in_order)


def _by_priority(priorities: Singles) -> list[int]:
    order: list[int] = np.argsort(-priorities, kind="stable").tolist()
    return order[: np.count_nonzero(priorities)]
