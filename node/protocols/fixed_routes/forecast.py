"""A level in dB, estimated from noisy readings, with a margin that follows from those readings.

It is a bank of Kalman filters for a level and its slope, which differ in how fast they let the
slope wander against the noise. Each learns the noise from its own errors, and they are weighted by
how well they have predicted. So neither the noise nor the speed of the drift has to be known.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

BLOCK = 10  # readings are averaged this many at a time, which evens out fast fading
MEMORY = 200  # blocks, over which a drifting level's filters are judged
LEAST_BLOCKS = 5  # before the filters' errors say anything of the noise
FIRST_MARGIN_DB = 6.0  # until then
MOST_MARGIN_DB = 15.0  # a few wild readings would otherwise silence a link

_WANDERS = np.logspace(-10, 2, 13)  # the slope's variance per block, over the noise's
_UNKNOWN = 1e6  # a variance, over the noise's


class Forecast:
    """Times are in rounds."""

    def __init__(self, *, drifts: bool) -> None:
        self.blocks = 0
        self._drifts = drifts
        self._wander = _WANDERS if drifts else np.zeros(1)
        zeros = np.zeros_like(self._wander)
        self._level = self._slope = self._squares = self._log_spreads = zeros
        self._covariance = (zeros + _UNKNOWN, zeros, zeros + _UNKNOWN * drifts)
        self._errors = 0.0  # how many `_squares` holds, less those forgotten
        self._time = 0.0  # of the last block, in blocks
        self._pending: list[tuple[int, float]] = []

    @property
    def readings(self) -> int:
        return self.blocks * BLOCK + len(self._pending)

    def add(self, now: int, level_db: float) -> bool:
        """Take one reading. True if the bounds have changed."""
        self._pending.append((now, level_db))
        if len(self._pending) < BLOCK:
            return not self.blocks
        time, mean_db = (sum(column) / BLOCK for column in zip(*self._pending, strict=True))
        self._pending = []
        if not self.blocks:
            self._time, self._level = time / BLOCK, self._level + mean_db
        level, (own, cross, of_slope) = self._ahead(time / BLOCK)
        error, spread = mean_db - level, own + 1
        self._level = level + error * own / spread
        self._slope = self._slope + error * cross / spread
        self._covariance = own / spread, cross / spread, of_slope - cross**2 / spread
        self._time = time / BLOCK
        self.blocks += 1
        if self.blocks > 1 + self._drifts:  # the first only place the level and the slope
            kept = 1 - self._drifts / MEMORY
            self._errors = kept * self._errors + 1
            self._squares = kept * self._squares + error**2 / spread
            self._log_spreads = kept * self._log_spreads + np.log(spread)
        return True

    def at(self, when: float) -> tuple[float, float]:
        """The level at that time, and its standard error, widened while the readings are few."""
        if not self.blocks:
            return sum(level for _, level in self._pending) / len(self._pending), np.inf
        if self.blocks < LEAST_BLOCKS:
            return float(self._level[0]), np.inf
        noise = self._squares / self._errors + 1e-18
        log_odds = -(self._errors * np.log(noise) + self._log_spreads) / 2
        weights = np.exp(log_odds - log_odds.max())
        weights /= weights.sum()
        levels, (own, _, _) = self._ahead(when / BLOCK)
        level = weights @ levels
        variance = weights @ (noise * own + (levels - level) ** 2)
        return float(level), float(np.sqrt(variance)) * (1 + 5 / self._errors)  # about Student's t

    def least(self, when: float, errors: float) -> float:
        """The level less that many standard errors."""
        level, error = self.at(when)
        return level - (FIRST_MARGIN_DB if error == np.inf else min(errors * error, MOST_MARGIN_DB))

    def _ahead(self, time: float) -> tuple[Floats, tuple[Floats, Floats, Floats]]:
        """Each filter's level, and its covariance with the slope, at a later time."""
        (own, cross, of_slope), span, wander = self._covariance, time - self._time, self._wander
        return self._level + span * self._slope, (
            own + 2 * span * cross + span**2 * of_slope + wander * span**3 / 3,
            cross + span * of_slope + wander * span**2 / 2,
            of_slope + wander * span,
        )
