"""Laws of path loss: log-distance, free space and two-ray ground. 3GPP's are in `tr38901`."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from topologies.radio.effect import ChannelEffect, Floats, GainQuery

REFERENCE_M = 1.0
LIGHT_M_PER_S = 299_792_458.0
_HORIZON_M = 4120.0  # times the root of a height in metres, on an earth of 4/3 its radius

Range = tuple[float, float]
Outside = Iterator[tuple[NDArray[np.bool_], str]]
"""For each limit of a law: which pairs pass it, and in what way."""


class PathLoss(ChannelEffect):
    """The gain between isotropic antennas. Nodes without a position are left alone."""

    def apply(self, gain: Floats, query: GainQuery) -> Floats:
        law = self.path_gain(np.maximum(query.distance_m, REFERENCE_M), query)
        np.copyto(law, gain, where=np.isnan(query.distance_m))
        return law

    @abstractmethod
    def path_gain(self, distance_m: Floats, query: GainQuery) -> Floats:
        """Of each pair, given its distance in a straight line, which is at least 1 m."""


@dataclass(frozen=True)
class LogDistance(PathLoss):
    """gain_at_1m * d ** -exponent."""

    gain_at_1m: float
    exponent: float

    def path_gain(self, distance_m: Floats, query: GainQuery) -> Floats:
        return self.gain_at_1m * distance_m**-self.exponent

    @staticmethod
    def loss(distance_m: float, exponent: float) -> float:
        """How many times weaker a signal is at that distance than at 1 m."""
        return float(max(distance_m, REFERENCE_M) ** exponent)

    @staticmethod
    def distance_m(loss: float, exponent: float) -> float:
        """The inverse of `loss`."""
        return float(loss ** (1 / exponent))


@dataclass(frozen=True)
class PhysicalLaw(PathLoss):
    """A law of the frequency, with the ranges in which its source holds it valid."""

    frequency_ghz: float
    line_of_sight: bool = True

    name: ClassVar[str]
    frequencies_ghz: ClassVar[Range] = (0.0, math.inf)

    def __str__(self) -> str:
        return f"{self.name} propagation at {self.frequency_ghz:g} GHz"

    @abstractmethod
    def outside(self, query: GainQuery) -> Outside:
        """The pairs for which the law does not hold."""


class FreeSpace(PhysicalLaw):
    """Friis (1946): (wavelength / 4 pi d) ** 2."""

    name = "free-space"

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_PER_S / (self.frequency_ghz * 1e9)

    def path_gain(self, distance_m: Floats, query: GainQuery) -> Floats:
        return (self.wavelength_m / (4 * math.pi * distance_m)) ** 2

    def outside(self, query: GainQuery) -> Outside:
        yield from self._near_or_hidden(query)
        higher_m, lower_m = query.end_heights_m
        is_far = query.distance_m > 4 * math.pi * higher_m * lower_m / self.wavelength_m
        yield is_far & (lower_m > 0), "masts so low that the ground adds loss (try two-ray)"

    def _near_or_hidden(self, query: GainQuery) -> Outside:
        far_field_m = max(REFERENCE_M, 3 * self.wavelength_m)  # as ns-3 takes it
        yield query.distance_m < far_field_m, f"a distance under {far_field_m:.3g} m"
        higher_m, lower_m = (np.maximum(heights, 0.0) for heights in query.end_heights_m)
        is_hidden = query.distance_m > _HORIZON_M * (np.sqrt(higher_m) + np.sqrt(lower_m))
        yield is_hidden & (lower_m > 0), "a distance beyond the radio horizon of level ground"


class TwoRay(FreeSpace):
    """As in ns-3: (ht hr) ** 2 / d ** 4, beyond the distance at which Friis equals it."""

    name = "two-ray"

    def path_gain(self, distance_m: Floats, query: GainQuery) -> Floats:
        higher_m, lower_m = query.end_heights_m
        reflected = (higher_m * lower_m / distance_m**2) ** 2
        return np.minimum(super().path_gain(distance_m, query), reflected)

    def outside(self, query: GainQuery) -> Outside:
        return self._near_or_hidden(query)
