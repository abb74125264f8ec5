"""Estimates of positive quantities from noisy samples, by filters that are fitted to the samples.

No node is told how large the noise is, or how fast the channel moves. One filter holds many series
that share their statistics, such as the gains of a node's links, and pools the evidence of all.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Hashable
from math import exp, log, sqrt
from statistics import median

import numpy as np
from numpy.typing import NDArray

from node.config import NodeConfig

Floats = NDArray[np.float64]

BLOCK_ROUNDS = 32
MEMORIES = np.array([0.1, *2.0 ** np.arange(1, 12), np.inf])  # time constants, in rounds
NEWEST, FIRST_UNDER_NOISE = 0, 3  # places in MEMORIES
# An average lags a trend by its memory, so its ratio to the next longer one makes up for the lag.
TRENDS = range(4, 10)  # the places of the memories that are also tried in that way
HORIZON = 1.5 * BLOCK_ROUNDS  # from a prediction to the middle of the block that tests it
AHEAD = 1.0 + HORIZON / MEMORIES[TRENDS, None]  # the power of that ratio in a prediction
PRIOR_PREFERENCE = 0.9  # on the endless memory's loss: a slow fade can pass for a drift by chance
PRIOR_WEIGHT = 1e12  # in samples: the endless memory keeps a prior, where there is one
SCORE_MEMORY = 24  # blocks
FADING_EVIDENCE = 1.6  # exact samples are averaged only if that divides the loss by this much
ERROR_SMOOTHING, ERROR_FALL = 0.2, 0.6  # the second, once a block's error is far below the usual
# A long memory comes of samples that err together, so it loses little by skipping some.
ROUNDS_A_STRIDE, MOST_STRIDE = 128, 4
MOST_INNOVATION = 3.0  # relative
FIRST_STEPS, FAST_STEP = 16, 0.3  # samples, and a median relative change that is too fast to follow

THRESHOLD = 4.5  # standard errors
WINDOW = 400  # samples
LEAST_DIFFERENCES = 16  # before the noise counts as known
ERROR_BAND = 0.25  # relative; the stated error stands within this, as the estimates do
RESOLUTION = 1e-3  # relative


class SampleFilter(ABC):
    error = 0.0
    """The standard error of an estimate, as a share of it."""

    changed_at = 0
    """On a still channel, the round in which an estimate or the error last moved."""

    stride = 1
    """A sample in every so many rounds is enough."""

    @abstractmethod
    def add(self, key: Hashable, sample: float, now: int, prior: float | None = None) -> float:
        """Take a positive sample of one series, and return its estimate.

        `prior` is what the series would be if nothing had changed but the noise.
        """


def filter_for(config: NodeConfig) -> SampleFilter:
    return AdaptiveFilter(config.noisy_readings) if config.gains_drift else DeadbandFilter()


class _Average:
    __slots__ = ("at", "column", "longer", "longer_weight", "prior", "value", "weight")

    def __init__(self, column: int, now: int, prior: float | None) -> None:
        self.column, self.at, self.prior = column, now, prior
        self.value, self.weight = prior or 1.0, 0.0
        self.longer, self.longer_weight = self.value, 0.0  # the next longer average, for a trend


class AdaptiveFilter(SampleFilter):
    """Exponential averages, with the memory that has best predicted the block after the next.

    The best prediction of the next sample would follow the fading. At this distance fading is
    noise, and only a drift can be predicted. The averages are of powers, not of decibels, since it
    is the fading's power whose mean is 1.
    """

    def __init__(self, noisy: bool) -> None:
        self._noisy = noisy
        self._choose(FIRST_UNDER_NOISE if noisy else NEWEST)
        self._series: dict[Hashable, _Average] = {}
        self._block: list[float] = []  # of each sample: column, round, value, innovation, weight
        self._block_start = 0
        self._first_steps: list[float] | None = None if noisy else []
        self._values: Floats = np.zeros((len(MEMORIES), 0))  # [memory, series]
        self._weights: Floats = np.zeros((len(MEMORIES), 0))
        self._predictions: deque[Floats] = deque(maxlen=2)
        self._scores = np.zeros(len(MEMORIES) + len(TRENDS))

    @property
    def is_exact(self) -> bool:
        """Whether the samples show neither error nor fading, so that the newest is the estimate."""
        return self._choice == NEWEST and not self._noisy

    def add(self, key: Hashable, sample: float, now: int, prior: float | None = None) -> float:
        if now >= self._block_start + BLOCK_ROUNDS:
            self._end_block(now)
        series = self._series.get(key)
        if series is None:
            series = self._series[key] = _Average(len(self._series), now, prior)
            if prior and MEMORIES[self._choice] == np.inf:
                series.weight = PRIOR_WEIGHT
        kept, series.at = self._kept ** (now - series.at), now
        innovation = sample / series.value - 1.0 if series.weight else 0.0
        weight = series.weight = series.weight * kept + 1.0
        value = series.value = series.value * (1.0 - 1.0 / weight) + sample / weight
        if self._follows_trend:
            series.longer_weight = series.longer_weight * sqrt(kept) + 1.0
            series.longer += (sample - series.longer) / series.longer_weight
            innovation = sample * series.longer / value**2 - 1.0
            value *= value / series.longer
        self._block += (series.column, now, sample, innovation, weight)
        if self._first_steps is not None and prior and innovation:
            self._note_first_step(self._first_steps, innovation)
        return value

    def _note_first_step(self, steps: list[float], innovation: float) -> None:
        """Scores take three blocks, and following fast fades for that long upsets every route.

        So if exact samples jump about from the start, the priors stand until there are scores.
        """
        steps.append(abs(innovation))
        if len(steps) == FIRST_STEPS:
            self._first_steps = None
            if median(steps) > FAST_STEP and not self._scores.any():
                self._noisy = True
                self._choose(len(MEMORIES) - 1)
                for series in self._series.values():
                    if series.prior:
                        series.value, series.weight = series.prior, PRIOR_WEIGHT

    def _choose(self, choice: int) -> None:
        """By its place in the scores: the memories, and then the trends."""
        self._follows_trend = choice >= len(MEMORIES)
        if self._follows_trend:
            choice = TRENDS[choice - len(MEMORIES)]
        self.stride = int(min(1 + MEMORIES[choice] / ROUNDS_A_STRIDE, MOST_STRIDE))
        self._choice, self._kept = choice, exp(-1.0 / MEMORIES[choice])

    def _end_block(self, now: int) -> None:
        elapsed, self._block_start = now - self._block_start, now
        if not self._block:
            return
        places, rounds, samples, innovations, weights = (
            np.array(self._block, float).reshape(-1, 5).T
        )
        self._block = []
        columns = places.astype(np.intp)
        self._add_columns()
        counts = np.bincount(columns, minlength=len(self._series))
        means = np.bincount(columns, samples, len(counts)) / np.maximum(counts, 1)
        self._score(means)
        self._measure_error(columns, counts, innovations, weights)
        self._average(columns, now - rounds, samples, elapsed)
        shorter, longer = (self._values[TRENDS.start + k : TRENDS.stop + k] for k in (0, 1))
        trends = shorter * (shorter / longer) ** AHEAD
        self._predictions.append(np.concatenate((self._values, trends)))
        pair = self._choice, self._choice + self._follows_trend
        chosen = [rows[k].tolist() for rows in (self._values, self._weights) for k in pair]
        for series, *state in zip(self._series.values(), *chosen, strict=True):
            series.value, series.longer, series.weight, series.longer_weight = state
            series.at = now

    def _add_columns(self) -> None:
        if len(self._series) > (known := self._values.shape[1]):
            new = list(self._series.values())[known:]
            values = np.tile([series.prior or series.value for series in new], (len(MEMORIES), 1))
            weights = np.zeros_like(values)
            weights[-1] = [PRIOR_WEIGHT if series.prior else 0.0 for series in new]
            self._values = np.hstack((self._values, values))
            self._weights = np.hstack((self._weights, weights))

    def _score(self, means: Floats) -> None:
        """By the Itakura-Saito loss, which the true mean minimises whatever the distribution."""
        if len(self._predictions) < 2:
            return
        predicted = self._predictions[0]
        seen = means[: predicted.shape[1]].nonzero()[0]
        ratios = means[seen] / predicted[:, seen]
        losses = (ratios - np.log(ratios) - 1.0).sum(axis=1)
        # Each block counts alike, so that one upheaval does not decide for long.
        scale = np.sort(losses)[len(losses) // 2] + 1e-12
        losses[len(MEMORIES) - 1] *= PRIOR_PREFERENCE
        self._scores += (losses / scale - self._scores) / SCORE_MEMORY
        fades = self._scores[NEWEST] > FADING_EVIDENCE * self._scores[: len(MEMORIES)].min()
        self._choose(int(self._scores.argmin()) if self._noisy or fades else NEWEST)

    def _measure_error(
        self, columns: NDArray[np.intp], counts: NDArray[np.intp], steps: Floats, weights: Floats
    ) -> None:
        """Samples that err together, as in a slow fade, count as fewer. Their sums show it."""
        scaled = np.minimum(steps, MOST_INNOVATION) / np.sqrt(weights)
        sums = np.bincount(columns, scaled, len(counts))
        variance = max(float((scaled**2).sum()), float((sums**2).sum())) / len(columns)
        smoothing = ERROR_FALL if 9 * variance < self.error**2 else ERROR_SMOOTHING
        self.error = sqrt(self.error**2 + smoothing * (variance - self.error**2))

    def _average(
        self, columns: NDArray[np.intp], ages: Floats, samples: Floats, elapsed: int
    ) -> None:
        shape, memories = self._values.shape, MEMORIES[:, None]
        cells = (np.arange(shape[0])[:, None] * shape[1] + columns).ravel()
        kept = np.exp(-ages / memories)
        old = self._weights * np.exp(-elapsed / memories) + 1e-200
        self._weights = old + np.bincount(cells, kept.ravel(), old.size).reshape(shape)
        sums = np.bincount(cells, (kept * samples).ravel(), old.size).reshape(shape)
        self._values = self._values * (old / self._weights) + sums / self._weights


class _Level:
    __slots__ = ("count", "excess", "last", "value")

    def __init__(self, value: float, last: float) -> None:
        self.value, self.last = value, last  # both are logarithms
        self.count, self.excess = 0, 0.0


class DeadbandFilter(SampleFilter):
    """For a still channel: an estimate stands until the samples since then contradict it.

    So the estimates come to rest, and with them the protocol, though the noise never does.
    """

    def __init__(self) -> None:
        self._series: dict[Hashable, _Level] = {}
        self._variance = 0.0  # of a sample's logarithm, from successive differences
        self._differences = 0

    def add(self, key: Hashable, sample: float, now: int, prior: float | None = None) -> float:
        level, series = log(sample), self._series.get(key)
        if series is None:
            series = self._series[key] = _Level(log(prior or sample), level)
            self.changed_at = now
        else:
            self._differences += 1
            half_square = (level - series.last) ** 2 / 2
            self._variance += (half_square - self._variance) / min(self._differences, WINDOW)
            # An error can hide up to the threshold, which is about two of these.
            error = 2 * sqrt(self._variance / WINDOW) + RESOLUTION
            if abs(error - self.error) > ERROR_BAND * error:
                self.error, self.changed_at = error, now
        series.last = level
        series.count += 1
        series.excess += level - series.value
        band = THRESHOLD * sqrt(self._variance * series.count) + RESOLUTION * series.count
        if abs(series.excess) > band and self._differences >= LEAST_DIFFERENCES:
            series.value += series.excess / series.count
            series.count, series.excess, self.changed_at = 0, 0.0, now
        elif series.count >= WINDOW:
            series.count, series.excess = 0, 0.0
        return exp(series.value)
