"""Modes: a link at one rate of the table, which is a link with an SINR target of its own.

A rate's level is its row in the table, from 0. With R rates, link k at level i is mode kR + i.
Without a table there is one rate, and a mode is simply a link.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple, Self

from node.config import NodeConfig

ROUNDING = 1e-9  # a link whose full power gives exactly a threshold counts as reaching it

BestModes = list[dict[int, int]]
"""By link and band class, the highest mode that works alone."""


class RateTable(NamedTuple):
    sinrs: tuple[float, ...]  # the least for each level
    rates: tuple[float, ...]  # as fractions of the highest
    highest_mbps: float  # on one subcarrier

    @classmethod
    def of(cls, config: NodeConfig) -> Self:
        """The radio's, or else the Shannon rate of the SINR target alone."""
        if not config.rates:
            mbps = config.bandwidth_mhz / config.bands * math.log2(1 + config.sinr_target)
            return cls((config.sinr_target,), (1.0,), mbps)
        sinrs, rates = zip(*config.rates, strict=True)
        return cls(sinrs, tuple(rate / rates[-1] for rate in rates), rates[-1] / config.bands)

    @property
    def levels(self) -> int:
        return len(self.sinrs)

    def reached(self, sinr: float) -> int:
        """How many of the rates an SINR reaches."""
        return bisect_right(self.sinrs, sinr / (1 - ROUNDING))

    def mask(self, modes: Iterable[int]) -> int:
        """A group as a bit mask, with each link's lower modes too.

        One mask is then inside another exactly when it asks no more of any link.
        """
        levels = len(self.sinrs)
        return sum((2 << mode) - (1 << mode - mode % levels) for mode in modes)


ONE_RATE = RateTable((1.0,), (1.0,), 1.0)
