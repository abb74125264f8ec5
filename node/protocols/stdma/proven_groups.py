"""The groups that have passed their trials. A slot made of them needs no negotiation."""

import numpy as np

from node.protocols.stdma.admission import SlotAdmission
from node.protocols.stdma.messages import Floats, Slot
from node.protocols.stdma.trial_cache import GroupTrial, TrialCache


class ProvenGroups:
    """Most groups pass only on the way to a larger one, and become valuable as prices move."""

    def __init__(self, admission: SlotAdmission, cache: TrialCache) -> None:
        self._admission = admission
        self._cache = cache
        self._trials: list[GroupTrial] = []
        self._rates: Floats = np.zeros((0, len(admission.links)))  # by group and link
        self._bands = np.zeros(0, dtype=int)
        self._ends = np.array(
            [[node in link[:2] for node in admission.radios] for link in admission.links]
        )

    def best_slot(self, prices: Floats, random: np.random.Generator) -> tuple[float, Slot]:
        """A slot and its value. Each subcarrier takes the best group whose nodes have radios."""
        self._update()
        values = self._rates @ prices
        radios = np.array(list(self._admission.radios.values()))
        total, chosen = 0.0, []
        for band in self._admission.shuffled_classes(random):
            possible = self._bands == band
            if not radios.all():
                possible &= self._rates @ self._ends[:, radios == 0].any(axis=1) == 0
            if possible.any():
                best = int(np.where(possible, values, -1.0).argmax())
                radios -= self._ends[self._rates[best] > 0].sum(axis=0)
                total += values[best]
                chosen.append(self._trials[best])
        return total, self._admission.slot_of(chosen)

    def _update(self) -> None:
        if new := self._cache.proven[len(self._trials) :]:
            rows = [self._cache.rates_in([trial], self._rates.shape[1]) for trial in new]
            self._trials += new
            self._rates = np.vstack([self._rates, rows])
            self._bands = np.append(self._bands, [trial.band for trial in new])
