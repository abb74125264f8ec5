"""The groups that have passed their trials. A slot made of them needs no negotiation."""

import numpy as np

from node.protocols.stdma.admission import SlotAdmission
from node.protocols.stdma.messages import Floats, Slot
from node.protocols.stdma.trial_cache import GroupTrial, TrialCache

REFILLS = 20
REFILL_NOISE = 0.5  # the standard deviation of ln(price)


class ProvenGroups:
    """Most groups pass only on the way to a larger one, and become valuable as prices move."""

    def __init__(self, admission: SlotAdmission, cache: TrialCache) -> None:
        self._admission = admission
        self._cache = cache
        self._trials: list[GroupTrial] = []
        self._rates: Floats = np.zeros((0, len(admission.links)))  # by group and link
        self._bands = np.zeros(0, dtype=int)
        self._nodes = np.zeros((0, len(admission.radios)), dtype=bool)  # by group and node
        self._ends = np.array(
            [[node in link[:2] for node in admission.radios] for link in admission.links]
        )

    def best_slot(self, prices: Floats, random: np.random.Generator) -> tuple[float, Slot]:
        """A slot and its value. Each subcarrier takes the best group whose nodes have radios.

        That spends the radios on the first subcarriers, so some are then filled again at prices
        with noise, which is kept if it gains.
        """
        self._update()
        values = self._rates @ prices
        best = self._filled([], values, random)
        for _ in range(REFILLS if self._admission.bands > 1 else 0):
            kept = [group for group in best if random.random() < 0.5]
            noisy = prices * np.exp(REFILL_NOISE * random.standard_normal(len(prices)))
            other = self._filled(kept, self._rates @ noisy, random)
            best = max(best, other, key=lambda groups: values[groups].sum())
        return float(values[best].sum()), self._admission.slot_of([self._trials[g] for g in best])

    def _filled(self, kept: list[int], values: Floats, random: np.random.Generator) -> list[int]:
        """These groups, and the best that fit on the other subcarriers."""
        bands = self._admission.shuffled_classes(random)
        for group in kept:
            bands.remove(self._bands[group])
        radios = np.array(list(self._admission.radios.values())) - self._nodes[kept].sum(axis=0)
        chosen = list(kept)
        for band in bands:
            possible = (self._bands == band) & ~self._nodes[:, radios == 0].any(axis=1)
            if possible.any():
                chosen.append(int(np.where(possible, values, -1.0).argmax()))
                radios -= self._nodes[chosen[-1]]
        return chosen

    def _update(self) -> None:
        if new := self._cache.proven[len(self._trials) :]:
            rows = [self._cache.rates_in([trial], self._rates.shape[1]) for trial in new]
            self._trials += new
            self._rates = np.vstack([self._rates, rows])
            self._bands = np.append(self._bands, [trial.band for trial in new])
            self._nodes = np.vstack([self._nodes, (np.array(rows) > 0) @ self._ends])
