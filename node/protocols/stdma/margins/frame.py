"""The leader's frame: column generation (section 3.3.3) that goes on as the bounds change."""

from typing import NamedTuple, Self

import numpy as np

from node.protocols.stdma.frames import LEAST_FRACTION, LEAST_SHARE, SLOTS_PER_LINK
from node.protocols.stdma.margins.groups import ABSENT, Levels
from node.protocols.stdma.margins.slots import SlotBuilder
from node.protocols.stdma.messages import Floats
from node.protocols.stdma.shares import balance
from node.protocols.stdma.slot_search import ENTRY_VALUE, VARIATION_CHANCE

DRAWS = 48  # in each generation
GENERATIONS = 3  # the later ones vary the best of the one before
PARENTS = 8
MOST_ADDED = 12  # in an iteration

# In a frame of equal slots:
OVERLOAD_EXPONENT = 4  # a flow goes by its worst link, so a few large overloads cost the most
UNSERVED = 1e-4  # stands for no capacity, as a fraction of the load
MOVES_TRIED = 8


class Demand(NamedTuple):
    """The load that each link expects at another price: payment / (price + offset).

    With payments alone, as in probing, a link with capacity to spare pays almost nothing. If the
    slot that served it then failed, its flows would starve until its payment had grown back.
    """

    payments: Floats
    offsets: Floats

    @classmethod
    def through(cls, prices: Floats, loads: Floats, weights: Floats) -> Self:
        """The curve through the present loads. `weights` sum weight / hops over a link's flows."""
        payments = np.maximum(weights, prices * loads)
        return cls(payments, np.maximum(payments / loads - prices, 0.0))


class RepairedFrame:
    """Slots of any length. Every link's lone slot is always among them, so all are served."""

    def __init__(self, builder: SlotBuilder, random: np.random.Generator) -> None:
        self.slots = builder.lone()
        self.shares: Floats = np.full(len(self.slots), 1 / len(self.slots))
        self.prices: Floats = np.ones(len(self.slots))
        self.added = 0  # slots, in all
        self.best_value = 1.0  # of those last drawn, where the frame is worth 1
        self._builder = builder
        self._random = random

    @property
    def capacities(self) -> Floats:
        return self.shares @ self._builder.offers(self.slots)

    def renew(self, demand: Demand) -> None:
        """Repair the slots, look for better ones, and set the shares and the prices."""
        repaired = self._builder.repaired(self.slots, self.prices)
        self._share_out(np.concatenate([self._builder.lone(), repaired]), demand)
        found = self._search(self.prices)
        if len(found):
            self.added += len(found)
            self._share_out(np.concatenate([self.slots, found]), demand)

    def _search(self, prices: Floats) -> Levels:
        """Slots that are worth more than the frame."""
        builder, random, odds = self._builder, self._random, np.sqrt(self.shares)
        bases = self.slots[random.choice(len(odds), DRAWS, p=odds / odds.sum())]
        bases[round(VARIATION_CHANCE * DRAWS) :] = ABSENT
        drawn = bases[:0]
        for _ in range(GENERATIONS):
            drawn = self._distinct(np.concatenate([drawn, builder.varied(bases, prices)]))
            values = builder.offers(drawn) @ prices
            order = np.argsort(-values, kind="stable")[:MOST_ADDED]
            drawn, values = drawn[order], values[order]
            bases = drawn[random.integers(min(PARENTS, len(drawn)), size=DRAWS)]
        self.best_value = float(values[0])
        return drawn[values > ENTRY_VALUE]

    def _distinct(self, slots: Levels) -> Levels:
        """The first of those that offer the same."""
        offers = self._builder.offers(slots).round(9)
        first = {offers[index].tobytes(): index for index in reversed(range(len(slots)))}
        return slots[sorted(first.values())]

    def _share_out(self, slots: Levels, demand: Demand) -> None:
        slots = self._distinct(slots)
        offers = self._builder.offers(slots)
        shares, self.prices = balance(offers, *demand)
        given = shares[:, None] * offers
        fractions = (given / given.sum(axis=0)).max(axis=1)
        shares = np.where(fractions < LEAST_FRACTION, 0.0, np.maximum(shares, LEAST_SHARE))
        # Slots with no share stay while there is room, since prices may come back.
        kept = np.argsort(-fractions, kind="stable")
        kept = kept[: max(np.count_nonzero(shares), (SLOTS_PER_LINK + 1) * len(self.prices))]
        self.slots, self.shares = slots[kept], shares[kept] / shares.sum()


def equal_slots(
    offers: Floats, shares: Floats, loads: Floats, weights: Floats, horizon: int
) -> Floats:
    """Shares in whole slots of a frame of `horizon`, which overload the links least."""
    carried = offers / (horizon * loads)

    def cost(served: Floats) -> Floats:
        costs: Floats = np.maximum(served, UNSERVED) ** -OVERLOAD_EXPONENT @ weights
        return costs

    counts = np.floor(shares * horizon)
    while counts.sum() < horizon:
        counts[cost(counts @ carried + carried).argmin()] += 1
    for _ in range(horizon):
        served, used = counts @ carried, np.flatnonzero(counts)
        leaving = used[np.argsort(cost(served - carried[used]), kind="stable")[:MOVES_TRIED]]
        moved = cost(served - carried[leaving, None] + carried)
        out, into = np.unravel_index(moved.argmin(), moved.shape)
        if moved[out, into] >= cost(served) * (1 - 1e-9):
            break
        counts[leaving[out]] -= 1
        counts[into] += 1
    rounded: Floats = counts / horizon
    return rounded
