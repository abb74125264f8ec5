"""The leader's copy of the frame: its slots, and their shares of time."""

from abc import ABC, abstractmethod
from collections import Counter

import numpy as np

from node.protocols.stdma.messages import Floats, Singles, Slot
from node.protocols.stdma.trial_cache import TrialCache

ENTRY_SHARE = 0.005  # of a new slot
ENTRY_VALUE = 1.001  # a new slot's value must exceed the frame's mean by this factor
LEAST_SHARE = 1e-6
LEAST_FRACTION = 1e-4  # a slot that gives no link this much of its capacity is dropped


class TdmaFrame(ABC):
    """Slots keep their order, new ones last, so a broadcast need only list the changes."""

    def __init__(self, slots: list[Slot], cache: TrialCache) -> None:
        self.slots = list(slots)
        self.shares: Floats = np.full(len(slots), 1 / len(slots))
        self._links = len(slots)  # the initial frame has one slot for each link
        self._cache = cache
        self._serves = np.array([self._served_by(slot) for slot in slots])

    @property
    def fits(self) -> bool:
        """Whether the frame is within its horizon."""
        return True

    def update_shares(self, values: Singles) -> None:  # noqa: B027
        """Take each slot's value: the sum over its links of bid times rate."""

    def draw(self, random: np.random.Generator) -> int | None:
        """The index of a random slot to vary, favouring long slots with many links."""
        odds = np.sqrt(self.shares) * (np.count_nonzero(self._serves, axis=1) - 1)
        return int(random.choice(len(odds), p=odds / odds.sum())) if odds.any() else None

    @abstractmethod
    def offer(self, slot: Slot) -> None:
        """Take the slot that a negotiation has built."""

    def _served_by(self, slot: Slot) -> Floats:
        """On how many subcarriers each link is served."""
        served = np.zeros(self._links)
        for _, number in slot:
            trial = self._cache.trials[number]
            served[[link for link in trial.links if link not in trial.missed]] += 1
        return served

    def _append(self, slot: Slot) -> None:
        self.slots = [*self.slots, slot]
        self.shares = np.append(self.shares, 0.0)
        self._serves = np.vstack([self._serves, self._served_by(slot)])

    def _remove(self, index: int) -> None:
        self.slots = self.slots[:index] + self.slots[index + 1 :]
        self.shares = np.delete(self.shares, index)
        self._serves = np.delete(self._serves, index, axis=0)


class AdjustableFrame(TdmaFrame):
    """A multiplicative update moves time to the slots whose value is above the frame's mean."""

    def __init__(self, slots: list[Slot], cache: TrialCache) -> None:
        super().__init__(slots, cache)
        self._offered: list[int] = []  # indices of the new slots, whose values are yet to come

    def offer(self, slot: Slot) -> None:
        if slot not in self.slots:
            self._append(slot)
        self._offered.append(self.slots.index(slot))

    def update_shares(self, values: Singles) -> None:
        relative = values / (self.shares @ values)
        unwanted = []
        for index in sorted(set(self._offered), reverse=True):
            if relative[index] > ENTRY_VALUE:
                self.shares[index] = max(self.shares[index], ENTRY_SHARE)
            elif not self.shares[index]:
                unwanted.append(index)
        self.shares = np.maximum(self.shares * np.sqrt(np.clip(relative, 0.5, 2.0)), LEAST_SHARE)
        for index in unwanted:
            self._remove(index)
        if self._offered:
            self._prune()
        self._offered = []
        self.shares /= self.shares.sum()

    def _prune(self) -> None:
        """Drop negligible slots, and the least useful ones beyond two for each link."""
        while True:
            given = self.shares[:, None] * self._serves
            fractions = (given / given.sum(axis=0)).max(axis=1)
            least = int(fractions.argmin())
            if fractions[least] >= LEAST_FRACTION and len(self.slots) <= 2 * self._links:
                return
            self._remove(least)


class EqualFrame(TdmaFrame):
    """Slots of one length (algorithm 1). Past `horizon` of them the oldest leave (section 4.4).

    Equal slots are listed once, with their shares added.
    """

    def __init__(self, slots: list[Slot], cache: TrialCache, horizon: int | None) -> None:
        super().__init__(slots, cache)
        self._horizon = horizon
        self._by_age = list(slots)
        self._copies = Counter(slots)

    @property
    def fits(self) -> bool:
        return self._horizon is None or len(self._by_age) <= self._horizon

    def offer(self, slot: Slot) -> None:
        if slot not in self._copies:
            self._append(slot)
        self._by_age.append(slot)
        self._copies[slot] += 1
        for old in [] if self.fits else list(self._by_age):
            if not self.fits and self._can_spare(old):
                self._by_age.remove(old)
                self._copies[old] -= 1
                if not self._copies[old]:
                    del self._copies[old]
                    self._remove(self.slots.index(old))
        self.shares = np.array([self._copies[slot] for slot in self.slots]) / len(self._by_age)

    def _can_spare(self, slot: Slot) -> bool:
        """A link's last slot stays, or its flows would stop."""
        served = self._serves[self.slots.index(slot)]
        return self._copies[slot] > 1 or bool((self._serves.sum(axis=0) > served).all())
