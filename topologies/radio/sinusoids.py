"""Sums of sinusoids with each pair's own frequencies and phases: what shadowing and fading share.

Such a sum can be evaluated at any time and place, without the times before it.
"""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from topologies.radio.draws import Keys, derived, uniform
from topologies.radio.effect import Floats, GainQuery, Indices

SINUSOIDS = 32  # for each pair; the kurtosis of their sum is 1.6% under a normal's
_MOST_KEPT_BYTES = 2**28
_PAIRS_AT_ONCE = 400  # so that their temporary arrays stay in the processor's cache

Singles = NDArray[np.float32]


class Pairs(NamedTuple):
    """A query's pairs without their direction. The end with the lower key is `first`."""

    first: Indices
    second: Indices
    keys: Keys  # a column, to broadcast against the sinusoids
    of_query: Indices  # for each of the query's entries, which of these it is


class PairCache:
    """Keeps what was drawn for a query's pairs, since a run asks for the same in every round."""

    def __init__(self, node_keys: Keys) -> None:
        self._node_keys = node_keys
        self._kept: dict[Hashable, tuple[Pairs, Singles]] = {}
        self._kept_bytes = 0

    def drawn(
        self, query: GainQuery, variant: Hashable, draw: Callable[[Pairs], Singles]
    ) -> tuple[Pairs, Singles]:
        key = variant, query.pairs_key
        if key in self._kept:
            return self._kept[key]
        pairs = self._pairs(query.senders, query.receivers)
        found = pairs, draw(pairs)
        if self._kept_bytes + found[1].nbytes <= _MOST_KEPT_BYTES:
            self._kept[key] = found
            self._kept_bytes += found[1].nbytes
        return found

    def _pairs(self, senders: Indices, receivers: Indices) -> Pairs:
        keys, count = self._node_keys, len(self._node_keys)
        forward = keys[senders] <= keys[receivers]
        numbers = np.where(forward, senders * count + receivers, receivers * count + senders)
        distinct, inverse = np.unique(numbers.ravel(), return_inverse=True)
        first, second = np.divmod(distinct, count)
        pair_keys = derived(keys[first], keys[second])[:, None]
        return Pairs(first, second, pair_keys, inverse.reshape(numbers.shape))


def draws(keys: Keys, purpose: int) -> Floats:
    """A uniform number for each sinusoid of each pair."""
    return uniform(derived(keys, purpose), np.arange(SINUSOIDS))


def stratified(keys: Keys, purpose: int, stride: int = 1) -> Floats:
    """The same, with one in each equal part of (0, 1), so that every pair has the whole spectrum.

    An odd `stride` deals the parts out in another order, from a start of the pair's own.
    """
    start = derived(keys, purpose, 0) % np.uint64(SINUSOIDS)
    parts = (start.astype(np.intp) + stride * np.arange(SINUSOIDS)) % SINUSOIDS
    shares: Floats = (parts + draws(keys, purpose)) / SINUSOIDS
    return np.minimum(shares, 1 - 2.0**-53)


def summed(hertz: Singles, phase: Singles, time_s: float, *waves: np.ufunc) -> Floats:
    """A row for each of `waves`, such as the cosine: each pair's sum of them at that time."""
    sums = np.empty((len(waves), len(hertz)))
    for first in range(0, len(hertz), _PAIRS_AT_ONCE):
        part = slice(first, first + _PAIRS_AT_ONCE)
        cycles = hertz[part].astype(float)
        cycles *= time_s
        cycles += phase[part]
        cycles -= np.rint(cycles)  # so that single precision's quicker cosine loses nothing
        angles = cycles.astype(np.float32)
        angles *= np.float32(2 * np.pi)
        for row, wave in zip(sums, waves, strict=True):
            row[part] = wave(angles).sum(axis=1)
    return sums
