"""Rayleigh and Rician fading, by Clarke's model of waves that arrive from all round."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from topologies.model.variation import Fading
from topologies.radio.draws import derived, keys_of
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


class ClarkeFading(ChannelEffect):
    """|h|², where h is a steady direct wave plus scattered ones, each with its Doppler shift."""

    def __init__(self, law: Fading, seed: int, ids: Sequence[str]) -> None:
        self._law = law
        self._cache = PairCache(keys_of(seed, "fading", ids))

    def apply(self, gain: Floats, query: GainQuery) -> Floats:
        draw = partial(self._waves, query.band)
        pairs, (hertz, phase) = self._cache.drawn(query, query.band, draw)
        in_phase, quadrature = summed(hertz, phase, query.time_s, np.cos, np.sin)
        k = self._law.k_factor
        in_phase += math.sqrt(k * SINUSOIDS)
        power: Floats = (in_phase**2 + quadrature**2) / (SINUSOIDS * (1 + k))
        return gain * power[pairs.of_query]

    def band_key(self, band: int) -> int:
        return band

    def _waves(self, band: int, pairs: Pairs) -> Singles:
        keys = derived(pairs.keys, band)
        hertz = self._law.doppler_hz * np.cos(np.pi * stratified(keys, 0))
        return np.array([hertz, draws(keys, 1)], np.float32)
