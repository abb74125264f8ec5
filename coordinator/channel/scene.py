"""A channel that is worked out round by round: its gains, its links and its messages' chances."""

import numpy as np
from numpy.typing import NDArray

from coordinator.channel.physics import Floats
from coordinator.errors import EmulationError
from node.runtime.frames import NodeLinks, SetScene
from topologies.errors import InputError
from topologies.model.scene import Scene
from topologies.model.variation import time_of
from topologies.radio.channel import ChannelModel, Detail, reaches
from topologies.radio.control import arrival_chance
from topologies.radio.measurement import MeasurementErrors

Linked = NDArray[np.bool_]  # [sender, receiver]


class SceneChannel:
    """It holds the scene, which has no flow and no protocol. Nodes are in the scene's order."""

    def __init__(self, order: SetScene, layers: Floats, layer_of_band: list[int]) -> None:
        scene = Scene.from_wire(dict(order.scene))
        self._order, self._layers, self._layer_of_band = order, layers, layer_of_band
        self._ids = np.array([node.id for node in scene.nodes], dtype=object)
        self._keeps_changing = scene.keeps_changing
        self._true = ChannelModel.for_every_round(scene)
        self._steady = ChannelModel(scene, detail=Detail.STEADY)
        self._time_s: float | None = None
        self._linked: Linked = np.zeros((len(self._ids),) * 2, bool)
        self._linked[tuple(order.links)] = True
        self._told: Linked | None = None
        self.errors = MeasurementErrors(scene.seed, list(self._ids), scene.measurement_error_db)

    def advance(self, round_number: int) -> bool:
        """Put that round's gains in the layers. False if they were there already."""
        if self._time_s is not None and not self._keeps_changing:
            return False
        self._time_s = time_of(round_number, self._order.round_ms)
        try:
            for layer, matrix in enumerate(self._layers):
                band = self._layer_of_band.index(layer)
                for senders, rows in self._true.row_blocks(band, self._time_s):
                    matrix[:, senders] = rows.T
        except InputError as error:  # movement that cannot be worked out this far
            raise EmulationError(str(error)) from None
        if self._order.link_bands:
            self._linked = self._in_reach()
        return True

    def changed_links(self) -> list[NodeLinks]:
        """The nodes that have gained or lost a link since they were last told."""
        if not self._order.link_bands:
            return []
        linked, ids = self._linked, self._ids
        differs = np.ones_like(linked) if self._told is None else linked != self._told
        self._told = linked
        changed: list[NodeLinks] = []
        for k in np.flatnonzero(differs.any(axis=0) | differs.any(axis=1)):
            out, into = linked[k], linked[:, k]
            changed.append((ids[k], list(ids[out | into]), list(ids[out]), list(ids[into])))
        return changed

    def chances(self) -> list[tuple[str, list[float]]]:
        """For each node, the chance that its message reaches each neighbour, in their order."""
        order, linked = self._order, self._linked
        own, others = np.nonzero(linked | linked.T)
        # Against a one-way link, a message has that link's chance.
        senders, receivers = np.where(linked[own, others], (own, others), (others, own))
        by_band = self._layers[:, receivers, senders][self._layer_of_band]
        gain = by_band.max(axis=0) if order.narrowband else by_band.mean(axis=0)
        chances = arrival_chance(gain * order.max_power_w[senders] / order.least_w[receivers])
        starts = np.searchsorted(own, np.arange(len(self._ids) + 1)).tolist()
        values = chances.tolist()
        return [(node_id, values[starts[k] : starts[k + 1]]) for k, node_id in enumerate(self._ids)]

    def _in_reach(self) -> Linked:
        order, linked = self._order, np.zeros_like(self._linked)
        for band in order.link_bands:
            for senders, rows in self._steady.row_blocks(band, self._time_s):
                linked[senders] |= reaches(rows, order.max_power_w[senders], order.least_w)
        return linked
