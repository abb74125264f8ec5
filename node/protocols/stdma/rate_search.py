"""The leader's search for slots where there is a rate table: it chooses each link's rate too.

An order is a list of modes. At its first mention a link joins the group, at the highest rate up to
that mode's that no veto rules out. A later mention raises its rate in the same way.
"""

import numpy as np
from numpy.typing import NDArray

from node.protocols.stdma.admission import BandLinks, SlotAdmission
from node.protocols.stdma.frames import TdmaFrame
from node.protocols.stdma.messages import Floats
from node.protocols.stdma.proven_groups import ProvenGroups
from node.protocols.stdma.slot_search import ENTRY_VALUE, SlotSearch
from node.protocols.stdma.small_steps import SmallSteps

LOWERING_CHANCE = 0.5  # that a link enters a draw under its rate


class RateSearch(SlotSearch):
    def __init__(
        self, admission: SlotAdmission, frame: TdmaFrame, random: np.random.Generator
    ) -> None:
        super().__init__(admission, frame, random)
        self.proven = ProvenGroups(admission, admission.cache)
        self._small_steps = SmallSteps(admission, frame, random)
        self._levels = admission.cache.table.levels
        self._best = np.array([max(modes.values()) for modes in admission.best_modes])

    def step(self, prices: Floats, most: int) -> int:
        opened = super().step(prices, most)
        self._small_steps.step(prices, self._values)
        value, slot = self.proven.best_slot(prices, self._random)
        if value > ENTRY_VALUE:
            self._frame.offer(slot)
            self.best_value = max(self.best_value, value)
        return opened

    def _order_from(self, group: list[int]) -> list[int]:
        def by_value(modes: list[int]) -> list[int]:
            return sorted(modes, key=lambda mode: -self._values[mode])

        return by_value(group) + by_value(self._best.tolist())

    def _draw_orders(self, prices: Floats, count: int) -> list[BandLinks]:
        """Links enter at their rates in the base slot, or at their best, or at times lower.

        A link that enters lower leaves room for others. Once all have entered, each rises as far
        as it can.
        """
        random, admission, levels = self._random, self._admission, self._levels
        priorities, bases = self._priorities(np.take(self._values, self._best), count)
        lowest = self._best - self._best % levels
        orders = []
        for draw in range(count):
            entry = np.tile(self._best, (admission.bands, 1))
            lowered = random.random(len(prices)) < LOWERING_CHANCE
            steps = random.integers(self._best - lowest + 1)
            base = bases[draw] if draw < len(bases) else []
            for band, group in base:
                links = np.array(group) // levels
                entry[band, links] = group
                steps[links] = random.geometric(0.5, len(links))
            entry = np.maximum(entry - lowered * steps, lowest)
            by_band = np.argsort(-priorities[draw].T, kind="stable")
            rising = np.argsort(-prices * np.exp(random.standard_normal(len(prices))))
            bands = random.permutation(admission.bands).tolist()
            offered = self._offered(bands, base)
            order = []
            for band in bands:
                first, again = (links[offered[band, links]] for links in (by_band[band], rising))
                modes = entry[band, first].tolist() + self._best[again].tolist()
                order.append((admission.class_of[band], modes))
            orders.append(order)
        return orders

    def _offered(self, bands: list[int], base: BandLinks) -> NDArray[np.bool_]:
        """By subcarrier and link, whether it may enter. `bands` is the order of filling.

        If all could, the first subcarriers would take the radios, in crowded groups at low rates.
        """
        offered = np.ones((len(bands), len(self._best)), dtype=bool)
        if len(bands) > 1:
            chances = np.linspace(self._random.random(), 1, len(bands))
            offered[bands] = self._random.random(offered.shape) < chances[:, None]
            for band, group in base:
                offered[band, np.array(group) // self._levels] = True
        return offered
