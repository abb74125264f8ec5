"""Laws of path loss: log-distance, free space and two-ray ground. 3GPP's are in `tr38901`."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from topologies.radio.effect import ChannelEffect, Floats, GainQuery

REFERENCE_M = 1.0
LIGHT_M_PER_S = 299_792_458.0

Range = tuple[float, float]
ANY: Range = (0.0, math.inf)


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
    frequencies_ghz: ClassVar[Range] = ANY
    higher_ends_m: ClassVar[Range] = ANY
    lower_ends_m: ClassVar[Range] = ANY

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_PER_S / (self.frequency_ghz * 1e9)

    @property
    def ground_distances_m(self) -> Range:
        return ANY

    @property
    def distances_m(self) -> Range:
        """In a straight line. Three wavelengths is ns-3's start of the far field."""
        return max(REFERENCE_M, 3 * self.wavelength_m), math.inf


class FreeSpace(PhysicalLaw):
    """Friis (1946): (wavelength / 4 pi d) ** 2."""

    name = "free-space"

    def path_gain(self, distance_m: Floats, query: GainQuery) -> Floats:
        return (self.wavelength_m / (4 * math.pi * distance_m)) ** 2


class TwoRay(FreeSpace):
    """Rappaport's (4.52), (ht hr) ** 2 / d ** 4, beyond the distance at which Friis equals it."""

    name = "two-ray"

    def path_gain(self, distance_m: Floats, query: GainQuery) -> Floats:
        higher_m, lower_m = query.end_heights_m
        reflected = (higher_m * lower_m / distance_m**2) ** 2
        return np.minimum(super().path_gain(distance_m, query), reflected)
