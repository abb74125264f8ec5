"""A scenario's chain of effects, and the gains that it gives."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from enum import IntEnum
from itertools import takewhile
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from topologies.model.radio import Radio
from topologies.model.scene import Scene
from topologies.radio.antennas import Antennas
from topologies.radio.effect import ChannelEffect, Floats, GainQuery, Indices
from topologies.radio.fading import ClarkeFading
from topologies.radio.listed import ListedGains
from topologies.radio.mobility import Movement
from topologies.radio.propagation import FreeSpace, LogDistance, PathLoss, PhysicalLaw, TwoRay
from topologies.radio.shadowing import LogNormalShadowing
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


class Detail(IntEnum):
    """How far down the chain a gain is taken."""

    STEADY = 0  # without what drifts or fades; it decides which pairs are links
    SHADOWED = 1
    FADED = 2  # the true gain


def effects_of(scene: Scene, detail: Detail = Detail.SHADOWED) -> Iterator[ChannelEffect]:
    """The chain, in the order in which it is applied to a gain of 0."""
    ids = [node.id for node in scene.nodes]
    if law := path_loss_of(scene.radio):
        yield law
        if any(n.antenna_gain_dbi or n.beamwidth_deg for n in scene.nodes):
            yield Antennas(scene.nodes)
    yield ListedGains(scene)
    if scene.shadowing and (detail >= Detail.SHADOWED or not scene.shadowing_drifts):
        yield LogNormalShadowing(scene.shadowing, scene.seed, ids, moving=bool(scene.moving))
    if scene.fading and detail >= Detail.FADED:
        yield ClarkeFading(scene.fading, scene.seed, ids)


def reaches(gain: Floats, power_w: Floats, least_w: Floats) -> NDArray[np.bool_]:
    """Which of some senders' rows of gains, at their powers, bring each receiver `least_w`."""
    return gain * power_w[:, None] >= least_w


class _KeptGains(ChannelEffect):
    """The start of a chain, where it is the same at all times: each query is worked out once."""

    def __init__(self, effects: list[ChannelEffect]) -> None:
        self._effects = effects
        self._kept: dict[Hashable, Floats] = {}

    def apply(self, gain: Floats, query: GainQuery) -> Floats:
        key = self.band_key(query.band), query.pairs_key
        if key not in self._kept:
            for effect in self._effects:
                gain = effect.apply(gain, query)
            self._kept[key] = gain
        return self._kept[key].copy()

    def band_key(self, band: int) -> Hashable:
        return tuple([effect.band_key(band) for effect in self._effects])


class ChannelModel:
    """Gains on demand, between the nodes that are not `down`, numbered in the scenario's order.

    A query that names no time is for `time_s`.
    """

    def __init__(
        self,
        scene: Scene,
        down: Collection[str] = (),
        time_s: float = 0.0,
        detail: Detail = Detail.SHADOWED,
    ) -> None:
        self.effects = list(effects_of(scene, detail))
        self._time_s = time_s
        self._live = np.flatnonzero([node.id not in down for node in scene.nodes])
        self._movement = Movement(scene)
        heights = np.array([node.height_m or 0.0 for node in scene.nodes])
        self._height_m = heights if heights.any() else None

    @classmethod
    def for_every_round(cls, scene: Scene) -> Self:
        """The true gains, for a caller that asks for the same pairs at many times."""
        model = cls(scene, detail=Detail.FADED)
        if scene.keeps_changing and not scene.moving:
            steady = {type(effect) for effect in effects_of(scene, Detail.STEADY)}
            start = list(takewhile(lambda effect: type(effect) in steady, model.effects))
            model.effects[: len(start)] = [_KeptGains(start)]
        return model

    def gain(
        self, senders: ArrayLike, receivers: ArrayLike, band: int = 0, time_s: float | None = None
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
        self, senders: ArrayLike, receivers: ArrayLike, band: int = 0, time_s: float | None = None
    ) -> GainQuery:
        """These pairs of live nodes, as the effects take them."""
        # Never scalars, whose powers numpy may round differently from an array's.
        senders = self._live[np.array(senders, np.intp, ndmin=1)]
        receivers = self._live[np.array(receivers, np.intp, ndmin=1)]
        time_s = self._time_s if time_s is None else time_s
        x, y = self._movement.at(time_s)
        return GainQuery(senders, receivers, band, time_s, x, y, self._height_m)

    def row_blocks(
        self, band: int = 0, time_s: float | None = None
    ) -> Iterator[tuple[Indices, Floats]]:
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
