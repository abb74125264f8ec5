"""One effect on a signal, and the query that it answers."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class GainQuery:
    """Pairs of nodes, on one band at one time.

    `senders` and `receivers` broadcast against each other. They index the scenario's `nodes`, as
    do `x`, `y` and `height_m`, so a pair keeps its numbers when other nodes are down.
    """

    senders: Indices
    receivers: Indices
    band: int
    time_s: float
    x: Floats
    y: Floats
    height_m: Floats | None = None  # None where all nodes are at height 0

    @cached_property
    def distance_m(self) -> Floats:
        """Of each pair, in a straight line; NaN where an end has no position."""
        if self.height_m is None:
            return self.ground_distance_m
        rise = self.height_m[self.senders] - self.height_m[self.receivers]
        return np.hypot(self.ground_distance_m, rise)

    @cached_property
    def ground_distance_m(self) -> Floats:
        """Of each pair, over the ground; NaN where an end has no position."""
        east = self.x[self.senders] - self.x[self.receivers]
        return np.hypot(east, self.y[self.senders] - self.y[self.receivers])

    @cached_property
    def end_heights_m(self) -> tuple[Floats, Floats]:
        """Of each pair, the higher end's height and the lower's."""
        heights = np.zeros(len(self.x)) if self.height_m is None else self.height_m
        ends = heights[self.senders], heights[self.receivers]
        return np.maximum(*ends), np.minimum(*ends)

    @property
    def pairs_key(self) -> Hashable:
        """Equal for queries that name the same pairs in the same shape."""
        return tuple((end.shape, end.tobytes()) for end in (self.senders, self.receivers))


class ChannelEffect(ABC):
    """One step of the chain, as in ns-3's PropagationLossModel."""

    @abstractmethod
    def apply(self, gain: Floats, query: GainQuery) -> Floats:
        """The pairs' linear gains after this effect, given those before it, in the same shape.

        It may change `gain` in place. A pair's gain must not depend on which other pairs are asked
        for, or on earlier queries.
        """

    def band_key(self, band: int) -> Hashable:
        """Equal for bands that this effect treats alike, which by default is all of them."""
        return None
