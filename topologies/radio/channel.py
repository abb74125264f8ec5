"""A scenario's chain of effects, and the gains that it gives."""

from collections.abc import Collection, Hashable, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from topologies.model.radio import Radio
from topologies.model.scenario import Scenario
from topologies.radio.antennas import Antennas
from topologies.radio.effect import ChannelEffect, Floats, GainQuery, Indices
from topologies.radio.listed import ListedGains
from topologies.radio.propagation import FreeSpace, LogDistance, PathLoss, PhysicalLaw, TwoRay
from topologies.radio.tr38901 import RuralMacro, UrbanMacro, UrbanMicro

_PAIRS_PER_BLOCK = 2**16  # so that the effects' temporary arrays stay small
_PHYSICAL_LAWS: dict[str, type[PhysicalLaw]] = {
    law.name: law for law in (FreeSpace, TwoRay, UrbanMacro, UrbanMicro, RuralMacro)
}


def path_loss_of(radio: Radio) -> PathLoss | None:
    """The law that `radio.propagation` names; None where only listed gains count."""
    if radio.propagation in _PHYSICAL_LAWS:
        assert radio.frequency_ghz is not None
        return _PHYSICAL_LAWS[radio.propagation](radio.frequency_ghz, radio.line_of_sight)
    if radio.gain_at_1m is None or radio.path_loss_exponent is None:
        return None
    return LogDistance(radio.gain_at_1m, radio.path_loss_exponent)


def effects_of(scenario: Scenario) -> Iterator[ChannelEffect]:
    """The chain, in the order in which it is applied to a gain of 0."""
    if law := path_loss_of(scenario.radio):
        yield law
        if any(n.antenna_gain_dbi or n.beamwidth_deg for n in scenario.nodes):
            yield Antennas(scenario.nodes)
    yield ListedGains(scenario)


class ChannelModel:
    """Gains on demand, between the nodes that are not `down`, numbered in the scenario's order."""

    def __init__(self, scenario: Scenario, down: Collection[str] = ()) -> None:
        self.effects = list(effects_of(scenario))
        self._live = np.flatnonzero([node.id not in down for node in scenario.nodes])
        self._x = np.array([node.x for node in scenario.nodes], dtype=float)  # None becomes NaN
        self._y = np.array([node.y for node in scenario.nodes], dtype=float)
        heights = np.array([node.height_m or 0.0 for node in scenario.nodes])
        self._height_m = heights if heights.any() else None

    def gain(
        self, senders: ArrayLike, receivers: ArrayLike, band: int = 0, time_s: float = 0.0
    ) -> Floats:
        """Received over transmitted power, in the shape to which the two indices broadcast.

        So `gain(i, all)` is a row, `gain(rows[:, None], columns)` a block, and two arrays of one
        length give a list of pairs. A node's gain to itself is 0.
        """
        shape = np.broadcast(senders, receivers).shape
        query = self.query(senders, receivers, band, time_s)
        gain: Floats = np.zeros(shape or 1)
        for effect in self.effects:
            gain = effect.apply(gain, query)
        gain[query.senders == query.receivers] = 0.0
        return gain.reshape(shape)

    def query(
        self, senders: ArrayLike, receivers: ArrayLike, band: int = 0, time_s: float = 0.0
    ) -> GainQuery:
        """These pairs of live nodes, as the effects take them."""
        # Never scalars, whose powers numpy may round differently from an array's.
        senders = self._live[np.array(senders, np.intp, ndmin=1)]
        receivers = self._live[np.array(receivers, np.intp, ndmin=1)]
        return GainQuery(senders, receivers, band, time_s, self._x, self._y, self._height_m)

    def row_blocks(self, band: int = 0, time_s: float = 0.0) -> Iterator[tuple[Indices, Floats]]:
        """The gain matrix, a few rows at a time: some senders, and their gains to every node."""
        nodes = np.arange(len(self._live))
        step = 1 + _PAIRS_PER_BLOCK // max(len(nodes), 1)
        for first in range(0, len(nodes), step):
            senders = nodes[first : first + step]
            yield senders, self.gain(senders[:, None], nodes, band, time_s)

    def band_key(self, band: int) -> Hashable:
        """Bands with equal keys have equal gains, for every pair and time."""
        return tuple([effect.band_key(band) for effect in self.effects])

    def band_groups(self, bands: Iterable[int]) -> list[list[int]]:
        """These bands, in groups that share their gains, in order of first appearance."""
        groups: dict[Hashable, list[int]] = {}
        for band in bands:
            groups.setdefault(self.band_key(band), []).append(band)
        return list(groups.values())
