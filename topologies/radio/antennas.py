"""The antennas at both ends of a pair, for its signal and its interference alike."""

from collections.abc import Sequence

import numpy as np

from topologies.model.scene import Node
from topologies.radio.effect import ChannelEffect, Floats, GainQuery, Indices

FRONT_TO_BACK_DB = 30.0
ALL_ROUND_DEG = 360.0


class Antennas(ChannelEffect):
    """The horizontal pattern of 3GPP TR 38.901, Table 7.3-1, for each node's own beamwidth."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self._gain_dbi = np.array([node.antenna_gain_dbi or 0.0 for node in nodes])
        self._azimuth_deg = np.array([node.azimuth_deg or 0.0 for node in nodes])
        widths = np.array([node.beamwidth_deg or ALL_ROUND_DEG for node in nodes])
        self._beamwidth_deg = np.where(widths < ALL_ROUND_DEG, widths, np.inf)

    def apply(self, gain: Floats, query: GainQuery) -> Floats:
        sending_dbi, receiving_dbi = self.gains_dbi(query)
        return gain * 10 ** ((sending_dbi + receiving_dbi) / 10)

    def gains_dbi(self, query: GainQuery) -> tuple[Floats, Floats]:
        """Of each pair: the sender's gain towards the receiver, and the receiver's back."""
        return (
            self._towards(query.senders, query.receivers, query),
            self._towards(query.receivers, query.senders, query),
        )

    def _towards(self, own: Indices, other: Indices, query: GainQuery) -> Floats:
        bearing = np.arctan2(query.x[other] - query.x[own], query.y[other] - query.y[own])
        off_axis_deg = (np.degrees(bearing) - self._azimuth_deg[own] + 180) % 360 - 180
        # Straight above or below, as on one mast, is at a right angle to every azimuth.
        off_axis_deg = np.where(query.ground_distance_m > 0, off_axis_deg, 90.0)
        widths = np.minimum(np.abs(off_axis_deg), 2 * self._beamwidth_deg[own])  # no overflow
        loss_db = np.minimum(12 * (widths / self._beamwidth_deg[own]) ** 2, FRONT_TO_BACK_DB)
        gain_dbi: Floats = self._gain_dbi[own] - loss_db
        return gain_dbi
