"""The gains that a scenario lists."""

from collections import defaultdict

import numpy as np

from topologies.model.scene import Gain, Scene
from topologies.radio.effect import ChannelEffect, Floats, GainQuery, Indices


class ListedGains(ChannelEffect):
    """The scenario's `gains` replace what came before. One with a `band` wins on that band."""

    def __init__(self, scene: Scene) -> None:
        self._count = len(scene.nodes)
        index = {node.id: position for position, node in enumerate(scene.nodes)}
        by_band: dict[int | None, list[Gain]] = defaultdict(list)
        for entry in reversed(scene.gains):  # of repeats, np.unique keeps the first
            if entry.sender in index and entry.receiver in index:
                by_band[entry.band].append(entry)
        self._tables: dict[int | None, tuple[Indices, Floats]] = {}
        # A Bloom filter on a pair's low bits, which spares most unlisted pairs the search.
        self._filter = np.zeros(16 << len(scene.gains).bit_length(), dtype=bool)
        for band, entries in by_band.items():
            pairs = (index[e.sender] * self._count + index[e.receiver] for e in entries)
            listed, order = np.unique(np.fromiter(pairs, np.intp), return_index=True)
            self._tables[band] = listed, np.array([entry.gain for entry in entries])[order]
            self._filter[listed % len(self._filter)] = True

    def apply(self, gain: Floats, query: GainQuery) -> Floats:
        if not self._tables:
            return gain
        pairs = (query.senders * self._count + query.receivers).ravel()
        candidates = np.flatnonzero(self._filter[pairs & (len(self._filter) - 1)])
        for band in (None, query.band):
            if band in self._tables:
                listed, values = self._tables[band]
                at = np.searchsorted(listed[:-1], pairs[candidates])  # never past the last entry
                found = listed[at] == pairs[candidates]
                gain.put(candidates[found], values[at[found]])
        return gain

    def band_key(self, band: int) -> int | None:
        return band if band in self._tables else None
