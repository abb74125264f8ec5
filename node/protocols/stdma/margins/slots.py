"""The leader's slots: it builds, repairs and varies them, many at once.

A slot is an array of levels by subcarrier and link. Its value is the sum of price times rate.
"""

import numpy as np

from node.protocols.stdma.discovery import ComponentView
from node.protocols.stdma.margins.groups import ABSENT, Flags, GroupModel, Indices, Levels
from node.protocols.stdma.messages import Floats
from node.protocols.stdma.modes import RateTable
from node.protocols.stdma.slot_search import (
    LEAVING_CHANCE,
    LEAVING_FACTOR,
    STAYING_FACTOR,
    SUBCARRIER_NOISE,
    WIDEST_SPREAD,
)

LOWERING_CHANCE = 0.4  # that a link enters a draw under its rate
FORCING_CHANCE = 0.5  # that a draw puts one link ahead even of its base slot's


class SlotBuilder:
    model: GroupModel  # the leader replaces it as the bounds change

    def __init__(self, view: ComponentView, random: np.random.Generator) -> None:
        radios = {link.sender: link.sender_radios for link in view.links}
        radios |= {link.receiver: link.receiver_radios for link in view.links}
        self.ends: Flags = np.array([[node in link[:2] for node in radios] for link in view.links])
        self.classes: Indices = np.zeros(view.config.bands, np.intp)  # by subcarrier
        for index, bands in enumerate(view.band_classes.values()):
            self.classes[bands] = index
        self._radios = np.array(list(radios.values()))
        self._rates = np.array([*RateTable.of(view.config).rates, 0.0])  # the last is ABSENT's
        self._top = len(self._rates) - 2
        self._random = random

    def offers(self, slots: Levels) -> Floats:
        """By slot and link, the rate summed over the subcarriers."""
        offers: Floats = self._rates[slots].sum(axis=1)
        return offers

    def lone(self) -> Levels:
        """A slot for each link alone, on as many of its best subcarriers as it has radios."""
        levels, links = self.model.lone[self.classes], np.arange(len(self.ends))
        places = np.argsort(np.argsort(-levels, axis=0, kind="stable"), axis=0)
        radios = np.where(self.ends, self._radios, len(self.classes)).min(axis=1)
        slots = np.full((len(links), *levels.shape), ABSENT, np.int16)
        slots[links, :, links] = np.where(places < radios, levels, ABSENT).T
        return slots

    def repaired(self, slots: Levels, prices: Floats) -> Levels:
        """Where a slot no longer works, its cheapest links go lower or leave."""
        classes = np.tile(self.classes, len(slots))
        works, _ = self.model.powers(classes, slots.reshape(len(classes), -1))
        failed = ~works.reshape(len(slots), -1).all(axis=1)
        slots = slots.copy()
        if failed.any():
            old = slots[failed]
            slots[failed] = self._filled(np.where(old > ABSENT, prices, 0.0), old)
        return slots

    def varied(self, bases: Levels, prices: Floats) -> Levels:
        """A greedy slot from each base, which may be empty, in an order by noisy prices."""
        random, (count, bands, links) = self._random, bases.shape
        spreads = random.uniform(0, WIDEST_SPREAD, (count, 1, 1))
        noise = random.standard_normal((count, 1, links))
        noise = noise + SUBCARRIER_NOISE * random.standard_normal(bases.shape)
        priorities = prices * np.exp(spreads * noise)
        in_base = bases > ABSENT
        leaving = random.random(bases.shape) < random.uniform(0, LEAVING_CHANCE, (count, 1, 1))
        priorities *= np.where(in_base, np.where(leaving, LEAVING_FACTOR, STAYING_FACTOR), 1.0)
        forcing = np.flatnonzero(random.random(count) < FORCING_CHANCE)
        forced = random.choice(links, len(forcing), p=np.sqrt(prices) / np.sqrt(prices).sum())
        priorities[forcing, random.integers(bands, size=len(forcing)), forced] *= STAYING_FACTOR**2
        if not self._top:
            return self._filled(priorities, np.zeros_like(bases))
        # A link that enters lower leaves room for others, and rises once all have entered.
        best = self.model.lone[self.classes]
        steps = np.where(
            in_base, random.geometric(0.5, bases.shape), random.random(bases.shape) * (best + 1)
        )
        lowered = random.random(bases.shape) < LOWERING_CHANCE
        caps = np.maximum(np.where(in_base, bases, best) - lowered * steps.astype(np.int16), 0)
        rising = prices * np.exp(random.standard_normal(bases.shape))
        return self._raised(self._filled(priorities, caps), rising)

    def _filled(self, priorities: Floats, caps: Levels) -> Levels:
        """From nothing, add the transmission of most priority times rate, until none fits."""
        count, _, links = caps.shape
        slots = np.full(caps.shape, ABSENT, np.int16)
        room = np.minimum(self.model.lone[self.classes], caps)
        radios = np.tile(self._radios, (count, 1))
        active = np.arange(count)
        while True:
            free = ~((radios[active] == 0) @ self.ends.T)
            scores = priorities[active] * self._rates[room[active]] * free[:, None]
            scores = scores.reshape(len(active), -1)
            fits = scores.max(axis=1) > 0
            if not fits.any():
                return slots
            active, (band, link) = active[fits], np.divmod(scores[fits].argmax(axis=1), links)
            slots[active, band, link] = room[active, band, link]
            radios[active] -= self.ends[link]
            left = self.model.headroom(self.classes[band], slots[active, band])
            room[active, band] = np.minimum(left, caps[active, band])

    def _raised(self, slots: Levels, priorities: Floats) -> Levels:
        """In turn, each transmission takes the highest level that the others leave it."""
        waiting = np.where(slots > ABSENT, priorities, 0.0).reshape(len(slots), -1)
        while len(active := np.flatnonzero(waiting.any(axis=1))):
            turn = waiting[active].argmax(axis=1)
            waiting[active, turn] = 0.0
            band, link = np.divmod(turn, slots.shape[2])
            others, rows = slots[active, band], np.arange(len(active))
            others[rows, link] = ABSENT
            highest = self.model.headroom(self.classes[band], others)[rows, link]
            slots[active, band, link] = np.maximum(slots[active, band, link], highest)
        return slots
