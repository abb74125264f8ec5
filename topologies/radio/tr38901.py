"""The path loss of 3GPP TR 38.901, Table 7.4.1-1, without its shadow fading.

The higher end of a pair is the base station, so both directions have one gain.
"""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from numpy import log10

from topologies.radio.effect import Floats, GainQuery
from topologies.radio.propagation import Outside, PhysicalLaw, Range

_LIGHT_M_PER_S = 3e8  # as the table's notes round it
_ENVIRONMENT_HEIGHT_M = 1.0
_LEAST_HEIGHT_M = 0.1  # keeps the breakpoint above 0, far below the valid heights


class _Tr38901(PhysicalLaw):
    higher_ends_m: ClassVar[Range]
    lower_ends_m: ClassVar[Range]

    def __str__(self) -> str:
        return f"{super().__str__()}, {'with' if self.line_of_sight else 'without'} line of sight"

    @property
    def ground_distances_m(self) -> Range:
        return 10.0, 5000.0

    def outside(self, query: GainQuery) -> Outside:
        higher_m, lower_m = query.end_heights_m
        for what, metres, (low, high) in (
            ("a distance", query.ground_distance_m, self.ground_distances_m),
            ("a higher end", higher_m, self.higher_ends_m),
            ("a lower end", lower_m, self.lower_ends_m),
        ):
            limits = f"not at {low:g} m" if low == high else f"under {low:g} or over {high:g} m"
            yield (metres < low) | (metres > high), f"{what} {limits}"

    def path_gain(self, distance_m: Floats, query: GainQuery) -> Floats:
        station_m, terminal_m = (np.maximum(h, _LEAST_HEIGHT_M) for h in query.end_heights_m)
        loss_db = self.los_db(distance_m, query.ground_distance_m, station_m, terminal_m)
        if not self.line_of_sight:
            loss_db = np.maximum(loss_db, self.nlos_db(distance_m, station_m, terminal_m))
        return 10 ** (-loss_db / 10)

    @abstractmethod
    def los_db(
        self, distance_m: Floats, ground_m: Floats, station_m: Floats, terminal_m: Floats
    ) -> Floats:
        """The table's PL with line of sight."""

    @abstractmethod
    def nlos_db(self, distance_m: Floats, station_m: Floats, terminal_m: Floats) -> Floats:
        """The table's PL', which counts where it is more than the loss with line of sight."""


class _Urban(_Tr38901):
    frequencies_ghz = (0.5, 100.0)
    lower_ends_m = (1.5, 22.5)

    intercept_db: ClassVar[float]
    slope_db: ClassVar[float]  # for each decade, up to the breakpoint

    def los_db(
        self, distance_m: Floats, ground_m: Floats, station_m: Floats, terminal_m: Floats
    ) -> Floats:
        station, terminal = (
            np.maximum(height_m - _ENVIRONMENT_HEIGHT_M, _LEAST_HEIGHT_M)
            for height_m in (station_m, terminal_m)
        )
        breakpoint_m = 4 * station * terminal * self.frequency_ghz * 1e9 / _LIGHT_M_PER_S
        near_db = self.slope_db * log10(distance_m)
        at_breakpoint = log10(breakpoint_m**2 + (station_m - terminal_m) ** 2)
        far_db = 40 * log10(distance_m) - (40 - self.slope_db) / 2 * at_breakpoint
        fixed_db = self.intercept_db + 20 * math.log10(self.frequency_ghz)
        return fixed_db + np.where(ground_m <= breakpoint_m, near_db, far_db)


class UrbanMacro(_Urban):
    """UMa. The environment's height is 1 m, where the table draws it for terminals above 13 m."""

    name = "3gpp-uma"
    higher_ends_m = (25.0, 25.0)
    intercept_db, slope_db = 28.0, 22.0

    def nlos_db(self, distance_m: Floats, station_m: Floats, terminal_m: Floats) -> Floats:
        fixed_db = 13.54 + 20 * math.log10(self.frequency_ghz)
        return fixed_db + 39.08 * log10(distance_m) - 0.6 * (terminal_m - 1.5)


class UrbanMicro(_Urban):
    """UMi, street canyon."""

    name = "3gpp-umi"
    higher_ends_m = (10.0, 10.0)
    intercept_db, slope_db = 32.4, 21.0

    def nlos_db(self, distance_m: Floats, station_m: Floats, terminal_m: Floats) -> Floats:
        fixed_db = 22.4 + 21.3 * math.log10(self.frequency_ghz)
        return fixed_db + 35.3 * log10(distance_m) - 0.3 * (terminal_m - 1.5)


class RuralMacro(_Tr38901):
    """RMa, with the table's default buildings and streets."""

    name = "3gpp-rma"
    frequencies_ghz = (0.5, 30.0)
    higher_ends_m = (10.0, 150.0)
    lower_ends_m = (1.0, 10.0)

    building_m: ClassVar[float] = 5.0
    street_m: ClassVar[float] = 20.0

    @property
    def ground_distances_m(self) -> Range:
        return 10.0, 10_000.0 if self.line_of_sight else 5000.0

    def los_db(
        self, distance_m: Floats, ground_m: Floats, station_m: Floats, terminal_m: Floats
    ) -> Floats:
        hertz = self.frequency_ghz * 1e9
        breakpoint_m = 2 * math.pi * station_m * terminal_m * hertz / _LIGHT_M_PER_S
        far_db = self._near_db(breakpoint_m) + 40 * log10(distance_m / breakpoint_m)
        return np.where(ground_m <= breakpoint_m, self._near_db(distance_m), far_db)

    def _near_db(self, distance_m: Floats) -> Floats:
        clutter = self.building_m**1.72
        loss_db: Floats = (
            20 * log10(40 * math.pi * distance_m * self.frequency_ghz / 3)
            + min(0.03 * clutter, 10) * log10(distance_m)
            - min(0.044 * clutter, 14.77)
            + 0.002 * math.log10(self.building_m) * distance_m
        )
        return loss_db

    def nlos_db(self, distance_m: Floats, station_m: Floats, terminal_m: Floats) -> Floats:
        loss_db: Floats = (
            161.04
            - 7.1 * math.log10(self.street_m)
            + 7.5 * math.log10(self.building_m)
            - (24.37 - 3.7 * (self.building_m / station_m) ** 2) * log10(station_m)
            + (43.42 - 3.1 * log10(station_m)) * (log10(distance_m) - 3)
            + 20 * math.log10(self.frequency_ghz)
            - (3.2 * log10(11.75 * terminal_m) ** 2 - 4.97)
        )
        return loss_db
