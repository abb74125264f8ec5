"""The leader's search for slots that are worth more than the frame: column generation by trials.

A slot's value is the sum of its links' prices times their rates. The frame's is scaled to 1.
Drawing a candidate costs no round, and a trial costs many, so only the best draws go to trial.
"""

from typing import NamedTuple

import numpy as np

from node.protocols.stdma.admission import BandLinks, SlotAdmission
from node.protocols.stdma.frames import TdmaFrame
from node.protocols.stdma.messages import Floats
from node.toolkit.synchroniser import Waiting

DRAWS = 100  # groups drawn in an iteration, over all subcarriers
LEAST_DRAWS = 20  # slots, however many subcarriers each has
MOST_OPENED = 4  # negotiations in an iteration, since more would only follow the same prices
MOST_NEGOTIATIONS = 24  # under way at once
ENTRY_VALUE = 1.0001  # a slot worth less is not negotiated
WIDEST_SPREAD = 2.0  # the largest standard deviation of the noise on ln(price)
SUBCARRIER_NOISE = 0.1  # small, since a good slot repeats its groups on several subcarriers
VARIATION_CHANCE = 0.6  # that a draw varies a slot of the frame, its base slot
LEAVING_CHANCE = 0.4  # over sqrt(subcarriers), since many changes at once seldom improve a slot
STAYING_FACTOR = 1e6  # scales the priority of a link that stays in the base slot
LEAVING_FACTOR = 0.3  # and of one that leaves it

_Groups = tuple[tuple[int, tuple[int, ...]], ...]
"""A slot's band classes and links, sorted, so that equal slots compare equal."""


class _Candidate(NamedTuple):
    value: float
    groups: BandLinks


class SlotSearch:
    def __init__(
        self, admission: SlotAdmission, frame: TdmaFrame, random: np.random.Generator
    ) -> None:
        self.best_value = 1.0  # of the slots that this iteration found or has on trial
        self._admission = admission
        self._frame = frame
        self._random = random
        self._values: list[float] = []  # by mode
        self._drawn: list[_Candidate] = []  # the best last
        self._taken: set[_Groups] = set()  # by this iteration's negotiations
        self._under_way: list[Waiting[None]] = []

    def step(self, prices: Floats, most: int) -> int:
        """Advance the negotiations, and open up to `most` more. Returns how many it opened."""
        self._values = np.outer(prices, self._admission.cache.table.rates).ravel().tolist()
        self._taken, self.best_value = set(), 1.0
        self._drawn = self._draw(prices)
        self._under_way = [task for task in self._under_way if next(task, False) is None]
        opened = 0
        while self._drawn and opened < min(most, MOST_OPENED):
            if len(self._under_way) >= MOST_NEGOTIATIONS or (first := self._next_orders()) is None:
                break
            opened += 1
            if next(task := self._negotiate(first), False) is None:
                self._under_way.append(task)
        return opened

    def _negotiate(self, orders: BandLinks | None) -> Waiting[None]:
        """Build one slot. When vetoes or prices spoil its candidate, it takes up the next best."""
        while orders is not None:
            groups = self._admission.greedy_groups(orders)
            value = self._value(groups)
            if value <= ENTRY_VALUE or _key(groups) in self._taken:
                orders = self._next_orders()
                continue
            self._taken.add(_key(groups))
            self.best_value = max(self.best_value, value)
            if (slot := self._admission.proven_slot(groups)) is not None:
                self._frame.offer(slot)
                return
            yield

    def _next_orders(self) -> BandLinks | None:
        """The orders for the best draw left."""
        while self._drawn:
            groups = self._drawn.pop().groups
            if _key(groups) not in self._taken:
                return [(band, self._order_from(group)) for band, group in groups]
        return None

    def _order_from(self, group: list[int]) -> list[int]:
        """A group's links by falling price, then the others, to replace the vetoed.

        Trials take the links in this order, so a veto names few links, and the dearest ones.
        """
        links = range(len(self._values))
        return sorted(links, key=lambda link: (link not in group, -self._values[link]))

    def _draw(self, prices: Floats) -> list[_Candidate]:
        """Greedy slots in random orders that no veto rules out, if worth more than the frame."""
        found: dict[_Groups, _Candidate] = {}
        count = max(DRAWS // self._admission.bands, LEAST_DRAWS)
        for orders in self._draw_orders(prices, count):
            groups = self._admission.greedy_groups(orders)
            if (value := self._value(groups)) > ENTRY_VALUE:
                found.setdefault(_key(groups), _Candidate(value, groups))
        return sorted(found.values(), key=lambda candidate: candidate.value)

    def _draw_orders(self, prices: Floats, count: int) -> list[BandLinks]:
        priorities, _ = self._priorities(prices, count)
        return [self._admission.orders(drawn, self._random) for drawn in priorities]

    def _priorities(self, prices: Floats, count: int) -> tuple[Floats, list[BandLinks]]:
        """By draw, link and subcarrier: prices with log-normal noise, so that any group can form.

        A link of a base slot is either put first or demoted. This local search finds groups of
        medium-priced links, which an order by price alone seldom forms. The first draws vary the
        base slots, which are returned too.
        """
        random, links, bands = self._random, len(prices), self._admission.bands
        noise = random.standard_normal((count, links, 1)).repeat(bands, axis=2)
        noise[..., 1:] += SUBCARRIER_NOISE * random.standard_normal((count, links, bands - 1))
        spreads = random.uniform(0, WIDEST_SPREAD, (count, 1, 1))
        priorities: Floats = prices[:, None] * np.exp(spreads * noise)
        in_base = np.zeros(priorities.shape, dtype=bool)
        bases = self._frame.draw(random, round(VARIATION_CHANCE * count))
        levels = self._admission.cache.table.levels
        for draw, base in enumerate(bases):
            for band, group in base:
                in_base[draw, [mode // levels for mode in group], band] = True
        staying = random.random(np.count_nonzero(in_base)) >= LEAVING_CHANCE / bands**0.5
        priorities[in_base] *= np.where(staying, STAYING_FACTOR, LEAVING_FACTOR)
        return priorities, bases

    def _value(self, groups: BandLinks) -> float:
        return sum(self._values[mode] for _, group in groups for mode in group)


def _key(groups: BandLinks) -> _Groups:
    return tuple(sorted((band, tuple(sorted(group))) for band, group in groups))
