"""Slots one small step from those of the frame: a link joins or rises, and a few others give way.

A drawn slot is as full as the vetoes allow. Where groups are large the vetoes say little, so nearly
every draw fails. A slot close to one that works passes far more often, and needs only one trial.
"""

import numpy as np

from node.protocols.stdma.admission import BandLinks, SlotAdmission
from node.protocols.stdma.frames import TdmaFrame
from node.protocols.stdma.messages import Floats
from node.protocols.stdma.slot_search import ENTRY_VALUE
from node.toolkit.synchroniser import Waiting

STEP_DRAWS = 100  # in an iteration
MOST_STARTED = 24  # of them
MOST_UNDER_WAY = 4 * MOST_STARTED


class SmallSteps:
    def __init__(
        self, admission: SlotAdmission, frame: TdmaFrame, random: np.random.Generator
    ) -> None:
        self._admission = admission
        self._frame = frame
        self._random = random
        self._levels = admission.cache.table.levels
        self._under_way: list[Waiting[None]] = []

    def step(self, prices: Floats, values: list[float]) -> None:
        """Advance the trials, and start more. `values` is by mode."""
        self._under_way = [task for task in self._under_way if next(task, False) is None]
        room = min(MOST_STARTED, MOST_UNDER_WAY - len(self._under_way))
        bases = self._frame.draw(self._random, STEP_DRAWS)
        odds = np.sqrt(prices)
        links = self._random.choice(len(prices), len(bases), p=odds / odds.sum()).tolist()
        for base, link in zip(bases, links, strict=True):
            if room <= 0:
                break
            groups = self._admission.greedy_groups(self._moved(base, link, values))
            worth = sum(values[mode] for _, group in groups for mode in group)
            if worth > ENTRY_VALUE and next(task := self._try(groups), False) is None:
                self._under_way.append(task)
                room -= 1

    def _moved(self, base: BandLinks, link: int, values: list[float]) -> BandLinks:
        """Orders in which, on one subcarrier, a link gains and others give up part of that gain."""
        random, levels = self._random, self._levels
        band, group = base.pop(random.integers(len(base)))
        band = self._admission.class_of[band]
        held = {mode // levels: mode for mode in group}
        if random.random() < 0.5:
            link = group[random.integers(len(group))] // levels
        if (best := self._admission.best_modes[link].get(band)) is None:
            return []
        if link in held:
            raised = min(held[link] + int(random.geometric(0.5)), best)
            gain = values[raised] - values[held.pop(link)]
        else:
            raised = int(random.integers(link * levels, best + 1))
            gain = values[raised]
        groups = self._admission.greedy_groups([(band, [raised, *held.values()])])
        kept = groups[0][1][1:]
        gain -= sum(values[mode] for mode in held.values()) - sum(values[mode] for mode in kept)
        spare = gain * random.random()
        for _ in range(2 * len(kept)):
            if not kept:
                break
            place = random.integers(len(kept))
            mode = kept[place]
            loss = values[mode] - (values[mode - 1] if mode % levels else 0.0)
            if loss < spare:
                spare -= loss
                kept[place : place + 1] = [mode - 1] if mode % levels else []
        return [(band, [raised, *kept]), *((self._admission.class_of[b], g) for b, g in base)]

    def _try(self, groups: BandLinks) -> Waiting[None]:
        trials = [self._admission.cache.request(band, group) for band, group in groups if group]
        while any(trial.passed is None for trial in trials):
            yield
        if all(trial.passed for trial in trials):
            self._frame.offer(self._admission.slot_of(trials))
