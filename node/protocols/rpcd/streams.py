"""The messages to deliver, laid out along one array axis in the same way at every node."""

from collections.abc import Sequence

import numpy as np

from node.protocols.rpcd.messages import Bools, Demand, Floats


class Streams:
    """A stream is one message toward one destination.

    Streams that share air time form a group: all of a message's with coding, and each alone
    without. Groups are padded to one width with empty streams, of size 0.
    """

    def __init__(self, demands: Sequence[Demand], coding: bool, overhead: float) -> None:
        groups = [
            (flow, source, tuple(targets), size)
            for flow, source, destinations, size in demands
            for targets in ([destinations] if coding else [[one] for one in destinations])
        ]
        self.groups = len(groups)
        self.width = max(len(targets) for _, _, targets, _ in groups)
        self.count = self.groups * self.width
        self.flow = [flow for flow, _, _, _ in groups for _ in range(self.width)]
        self._source = [source for _, source, _, _ in groups for _ in range(self.width)]
        self.destination = [
            targets[place] if place < len(targets) else None
            for _, _, targets, _ in groups
            for place in range(self.width)
        ]
        self.real: Bools = np.array([target is not None for target in self.destination])
        self.group_mbit: Floats = np.array([size for _, _, _, size in groups], dtype=float)
        self.mbit: Floats = self.spread(self.group_mbit) * self.real
        members = np.array([len(targets) for _, _, targets, _ in groups])
        self.airtime: Floats = np.where(members > 1, 1.0 + overhead, 1.0)
        """Per group, the Mbit on the air for each Mbit carried."""
        self.airtime_share: Floats = self.spread(self.airtime / members)
        """Per stream, an equal share of its group's `airtime`."""
        same_buffer = np.equal.outer(self.flow, self.flow) if not coding else np.eye(self.count)
        self.sharing: Floats = np.asarray(same_buffer, dtype=float)
        """Which streams add up under one buffer limit."""

    def starting_at(self, node_id: str) -> Bools:
        return np.logical_and([source == node_id for source in self._source], self.real)

    def ending_at(self, node_id: str) -> Bools:
        return np.array([target == node_id for target in self.destination])

    def grouped(self, per_stream: Floats) -> Floats:
        """The last axis split into (group, member)."""
        return per_stream.reshape(*per_stream.shape[:-1], self.groups, self.width)

    def spread(self, per_group: Floats) -> Floats:
        """Each group's value, for each of its streams."""
        return per_group if self.width == 1 else per_group.repeat(self.width, axis=-1)

    def largest(self, per_stream: Floats) -> Floats:
        """Per group, the largest of its streams' values."""
        return per_stream if self.width == 1 else self.grouped(per_stream).max(axis=-1)

    def load(self, flow: Floats) -> Floats:
        """The Mbit on the air that carry these streams."""
        return self.largest(flow) @ self.airtime
