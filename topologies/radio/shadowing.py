"""Log-normal shadowing, correlated in time and in the place of each end."""

import math
from collections.abc import Sequence
from functools import cache, partial
from statistics import NormalDist

import numpy as np

from topologies.model.variation import Shadowing
from topologies.radio.draws import keys_of
from topologies.radio.effect import ChannelEffect, Floats, GainQuery
from topologies.radio.sinusoids import (
    SINUSOIDS,
    PairCache,
    Pairs,
    Singles,
    draws,
    stratified,
    summed,
)


class LogNormalShadowing(ChannelEffect):
    """Plane waves over time and both ends' positions, drawn from each correlation's spectrum."""

    def __init__(self, law: Shadowing, seed: int, ids: Sequence[str], *, moving: bool) -> None:
        self._law, self._moving = law, moving
        self._cache = PairCache(keys_of(seed, "shadowing", ids))

    def apply(self, gain: Floats, query: GainQuery) -> Floats:
        if self._moving:
            pairs, waves = self._cache.drawn(query, None, self._waves)
            hertz, phase = waves[0], _phase_at(query, pairs, waves)
        else:
            place = query.x.tobytes(), query.y.tobytes()
            pairs, (hertz, phase) = self._cache.drawn(query, place, partial(self._at_rest, query))
        (total,) = summed(hertz, phase, query.time_s, np.cos)
        decibels = self._law.sigma_db * math.sqrt(2 / SINUSOIDS) * total
        factor: Floats = 10 ** (decibels / 10)
        return gain * factor[pairs.of_query]

    def _at_rest(self, query: GainQuery, pairs: Pairs) -> Singles:
        waves = self._waves(pairs)
        return np.stack([waves[0], _phase_at(query, pairs, waves)])

    def _waves(self, pairs: Pairs) -> Singles:
        """Cycles a second; the phase; and cycles a metre, east and north, for each end."""
        keys, law = pairs.keys, self._law
        hertz = np.zeros((len(keys), SINUSOIDS))
        if law.time_s is not None:
            # exp(-(t/T)²) has a normal spectrum, with a deviation of √2/T radians a second.
            hertz = (
                np.interp(stratified(keys, 0), *_normal_quantiles())
                * math.sqrt(2)
                / law.time_s
                / (2 * np.pi)
            )
        waves = [hertz, draws(keys, 1)]
        for purpose, stride in ((2, 13), (4, 7)):
            # In the plane, exp(-d/D) has the share 1 / √(1 + (kD)²) of its spectrum above k.
            above = 1 - stratified(keys, purpose, stride)
            per_metre = np.sqrt(1 / above**2 - 1) / law.distance_m / (2 * np.pi)
            bearing = 2 * np.pi * draws(keys, purpose + 1)
            waves += [per_metre * np.cos(bearing), per_metre * np.sin(bearing)]
        return np.array(waves, np.float32)


@cache
def _normal_quantiles(count: int = 4096) -> tuple[Floats, Floats]:
    """Shares and their quantiles, as a table, since the channel process does not load SciPy."""
    shares = (np.arange(count) + 0.5) / count
    return shares, np.array([NormalDist().inv_cdf(share) for share in shares])


def _phase_at(query: GainQuery, pairs: Pairs, waves: Singles) -> Singles:
    x, y = np.nan_to_num(query.x), np.nan_to_num(query.y)  # a node with no position never moves
    places = x[pairs.first], y[pairs.first], x[pairs.second], y[pairs.second]
    cycles = waves[1].astype(float)
    for per_metre, metres in zip(waves[2:], places, strict=True):
        cycles += per_metre * metres[:, None]
    phase: Singles = (cycles - np.rint(cycles)).astype(np.float32)
    return phase
