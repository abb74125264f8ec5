"""Local means of measured powers, each with a deviation that is learned from the readings alone.

The Allan variance of a window is half the mean square difference between the means of two such
windows in a row. Measurement error and fading make it fall with the window's length, and drift
makes it rise. So the best window is where it is least, and its value there is the mean's variance.
"""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from node.protocols.stdma.messages import Floats

WINDOWS = 2 ** np.arange(11)  # in readings
HISTORY = 2 * int(WINDOWS[-1])
FADING_WINDOWS = 7  # a variance that peaks within the first so many is fading, and is not followed
DIFFERENCES = 32  # for each window and power
LEAST_STRIDE = 8  # between them, so that those of a short window span many fades
UNKNOWN_VARIANCE = 1.0  # of ln power, until two readings can be compared
OWN_PART = 0.25  # a power's own variance is too rough to use, unless it is far above the others'
AHEAD = 2.5  # a change's variance over its Allan variance: 2 on a ramp, and 3 on a random walk


class LocalMeans:
    """The powers that one receiver follows. They are pooled to learn how the channel behaves."""

    def __init__(self) -> None:
        self._keys: Sequence[Hashable] = ()
        self._history: Floats = np.zeros((0, 0))  # newest first; NaN where a power was absent
        self._pending: list[list[float]] = []
        self._last: list[float] = []

    def follow(self, keys: Sequence[Hashable]) -> None:
        """Name the powers. Those that were followed before keep their history."""
        self._flush()
        old = dict(zip(self._keys, self._history.T, strict=True))
        absent = np.full(len(self._history), np.nan)
        columns = [old.get(key, absent) for key in keys]
        self._history = np.array(columns).reshape(len(keys), len(absent)).T
        self._keys, self._last = keys, [0.0] * len(keys)

    def clear(self) -> None:
        self._history, self._pending = self._history[:0], []

    def add(self, powers: Mapping[Hashable, float]) -> None:
        """One round's readings. A missing one repeats the last."""
        if self._keys:
            self._last = [powers.get(*pair) for pair in zip(self._keys, self._last, strict=True)]
            self._pending.append(self._last)

    def estimate(self, ahead: float) -> tuple[Floats, Floats]:
        """Each mean, or 0 for a silent power, and the deviation of its ln so many readings on."""
        self._flush()
        count, columns = self._history.shape
        sums = np.zeros((count + 1, columns))
        np.cumsum(self._history, axis=0, out=sums[1:])
        pooled, own = _allan_variances(sums)
        if not len(pooled):
            pooled, own = np.array([UNKNOWN_VARIANCE]), np.zeros((1, columns))
        # A power that has not been followed for so long takes the longest window that it has.
        ages = np.count_nonzero(~np.isnan(sums[1:]), axis=0)
        chosen = np.clip(np.searchsorted(WINDOWS, ages, side="right") - 1, 0, _best(pooled))
        windows, each = WINDOWS[chosen], np.arange(columns)
        means = np.nan_to_num(sums[np.minimum(windows, count), each] / windows)

        variances = np.fmax(pooled[:, None], OWN_PART * own)
        later = min(int(np.searchsorted(WINDOWS, ahead)), len(pooled) - 1)
        spans = np.maximum(chosen, later)
        drift = AHEAD * variances[spans, each] * ahead / WINDOWS[spans]
        return means, np.sqrt(variances[chosen, each] + drift)

    def error_variance(self, twins: Sequence[tuple[int, int]]) -> float:
        """That of one reading's ln, from pairs of columns that measure the same power."""
        first, second = np.array(twins, int).reshape(-1, 2).T
        ratios = np.log(self._history[:, first] / self._history[:, second])
        ratios = ratios[~np.isnan(ratios)]
        return float(np.mean(ratios**2) / 2) if len(ratios) else 0.0

    def _flush(self) -> None:
        if self._pending:
            fresh = np.array(self._pending[::-1])
            fresh[fresh <= 0] = np.nan  # what came before a silence says nothing of what follows
            self._history = np.concatenate([fresh, self._history])[:HISTORY]
            self._pending = []


def _allan_variances(sums: Floats) -> tuple[Floats, Floats]:
    """Of ln power, by each window that fits twice: over all powers, and for each."""
    pooled: list[float] = []
    own = []
    for window in WINDOWS.tolist():
        stride = max(window // 4, min(LEAST_STRIDE, len(sums) // DIFFERENCES), 1)
        starts = np.arange(0, len(sums) - 2 * window, stride)[:DIFFERENCES]
        middle = sums[starts + window]
        with np.errstate(divide="ignore", invalid="ignore"):
            squares = np.log((middle - sums[starts]) / (sums[starts + 2 * window] - middle)) ** 2
        known = np.isfinite(squares)
        if not known.any():
            break
        totals, counts = np.where(known, squares / 2, 0.0).sum(axis=0), known.sum(axis=0)
        # Long windows give few differences, but no mean improves faster than white noise's.
        pooled.append(max(totals.sum() / counts.sum(), pooled[-1] / 2 if pooled else 0.0))
        own.append(totals / np.maximum(counts, 1))
    return np.array(pooled), np.array(own)


def _best(variances: Floats) -> int:
    """The window of least variance, among those that are longer than the fades."""
    short = variances[:FADING_WINDOWS]
    peak = int(short.argmax())
    first = peak if peak < len(short) - 1 else 0
    return first + int(variances[first:].argmin())
