"""The leader's copy of the frame: its slots, and their shares of time."""

import copy
from abc import ABC, abstractmethod
from collections import Counter
from typing import Self

import numpy as np

from node.protocols.stdma.messages import Floats, Singles, Slot
from node.protocols.stdma.shares import fair_shares
from node.protocols.stdma.trial_cache import TrialCache

SLOTS_PER_LINK = 2  # kept in an adjustable frame, with or without a share
LEAST_SHARE = 1e-8  # of a slot in use, so that rounding in its start and end does not matter
LEAST_FRACTION = 1e-6  # a slot that gives no link this much of its capacity gets no time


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

    @abstractmethod
    def offer(self, slot: Slot) -> None:
        """Take the slot that a negotiation has built."""

    def payments(self, prices: Singles) -> Floats:
        """Each link's price times its capacity, scaled so that all pay 1."""
        payments: Floats = prices.astype(float) * (self.shares @ self._serves)
        return payments / float(payments.sum())

    def draw(self, random: np.random.Generator, count: int) -> list[list[tuple[int, list[int]]]]:
        """Random slots to vary, as subcarriers and modes. Long slots of many links are favoured."""
        odds = np.sqrt(self.shares) * (np.count_nonzero(self._serves, axis=1) - 1)
        if not odds.any():
            return []
        drawn = random.choice(len(odds), count, p=odds / odds.sum())
        trials = self._cache.trials
        return [[(band, list(trials[t].modes)) for band, t in self.slots[i]] for i in drawn]

    def _served_by(self, slot: Slot) -> Floats:
        """Each link's rate, summed over the subcarriers."""
        return self._cache.rates_in((self._cache.trials[t] for _, t in slot), self._links)

    def _append(self, slot: Slot) -> None:
        self.slots = [*self.slots, slot]
        self.shares = np.append(self.shares, 0.0)
        self._serves = np.vstack([self._serves, self._served_by(slot)])

    def _remove(self, index: int) -> None:
        self.slots = self.slots[:index] + self.slots[index + 1 :]
        self.shares = np.delete(self.shares, index)
        self._serves = np.delete(self._serves, index, axis=0)


class AdjustableFrame(TdmaFrame):
    """Slots of any length. Those with no share stay for a while, since prices may come back."""

    def offer(self, slot: Slot) -> None:
        if slot not in self.slots:
            self._append(slot)

    def rebalance(self, prices: Singles) -> Floats:
        """Set the shares. Returns the prices at which each link pays as before, and all pay 1."""
        return self.share_out(self.payments(prices))

    def share_out(self, payments: Floats) -> Floats:
        """Set the shares by what the links pay. Returns the prices at which they pay that."""
        self.shares = fair_shares(self._serves, payments)
        in_use = np.count_nonzero(self._fractions() >= LEAST_FRACTION)
        while len(self.slots) > SLOTS_PER_LINK * self._links:
            self._remove(int(self._fractions().argmin()))
        if in_use > len(self.slots):
            self.shares = fair_shares(self._serves, payments)
        idle = self._fractions() < LEAST_FRACTION
        shares = np.where(idle, 0.0, np.maximum(self.shares, LEAST_SHARE))
        self.shares = shares / shares.sum()
        balanced: Floats = payments / (self.shares @ self._serves)
        return balanced

    def _fractions(self) -> Floats:
        """By slot, the largest part of any link's capacity that it gives."""
        given = self.shares[:, None] * self._serves
        fractions: Floats = (given / given.sum(axis=0)).max(axis=1)
        return fractions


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

    def offer(self, slot: Slot, prices: Floats | None = None) -> None:
        """With `prices`, the slots worth least at them leave, and not the oldest."""
        if slot not in self._copies:
            self._append(slot)
        self._by_age.append(slot)
        self._copies[slot] += 1
        leaving = [] if self.fits else list(self._by_age)
        if prices is not None:
            values = dict(zip(self.slots, (self._serves @ prices).tolist(), strict=True))
            leaving.sort(key=values.__getitem__)
        for old in leaving:
            if not self.fits and self._can_spare(old):
                self._by_age.remove(old)
                self._copies[old] -= 1
                if not self._copies[old]:
                    del self._copies[old]
                    self._remove(self.slots.index(old))
        self.shares = np.array([self._copies[slot] for slot in self.slots]) / len(self._by_age)

    def copy(self) -> Self:
        other = copy.copy(self)  # the slots and arrays are replaced, never changed in place
        other._by_age, other._copies = list(self._by_age), Counter(self._copies)
        return other

    def _can_spare(self, slot: Slot) -> bool:
        """A link's last slot stays, or its flows would stop."""
        if self._copies[slot] > 1:
            return True
        served = self._serves[self.slots.index(slot)] > 0
        return bool((np.count_nonzero(self._serves, axis=0) > served).all())
