"""A node's own share of the schedule: when it sends and receives, and at what rates."""

import math
from typing import Any, NamedTuple

import numpy as np

from node.protocols.stdma.discovery import ComponentView
from node.protocols.stdma.messages import Beat, Floats
from node.protocols.stdma.modes import RateTable
from node.protocols.stdma.trials import LinkRole

SlotRoles = list[tuple[int, LinkRole]]
"""What a node does in one slot, by band."""


class FrameSnapshot(NamedTuple):
    """The schedule of one iteration, held while the nodes evaluate it."""

    slots: list[SlotRoles]
    shares: Floats
    rates: Floats


class LocalFrame:
    """This node's roles in each slot of the leader's frame."""

    def __init__(self, own: list[int], roles: dict[int, LinkRole]) -> None:
        self.slots: list[SlotRoles] = []
        self.shares: Floats = np.zeros(0)
        self.offers: Floats = np.zeros((0, len(own)))  # by slot and incoming link
        self._column = {link: column for column, link in enumerate(own)}
        self._roles = roles

    def apply(self, broadcast: Beat) -> None:
        if broadcast.dropped:
            staying = [index for index in range(len(self.slots)) if index not in broadcast.dropped]
            self.slots = [self.slots[index] for index in staying]
            self.offers = self.offers[staying]
        if broadcast.added:
            roles = self._roles
            added = [[(band, roles[t]) for band, t in new if t in roles] for new in broadcast.added]
            self.slots = self.slots + added
            self.offers = np.vstack([self.offers, *map(self._offers_in, added)])
        if broadcast.shares is not None:
            shares = broadcast.shares.astype(float)
            self.shares = shares / shares.sum()

    def _offers_in(self, slot_roles: SlotRoles) -> Floats:
        offers = np.zeros(len(self._column))
        for _, role in slot_roles:
            if role.offered is not None:
                offers[self._column[role.link]] += role.offered
        return offers


def fragment(
    view: ComponentView,
    window: tuple[float, float],
    shares: Floats,
    sends: list[tuple[int, int, str, float]],
    offers: list[tuple[int, int, str, float]],
    rates: dict[int, float],
) -> dict[str, Any]:
    """A node's part of a schedule in Mbit/s and fractions of the whole frame, for its report."""
    (start, end), band_mbps = window, RateTable.of(view.config).highest_mbps
    ends = np.minimum(start + (end - start) * np.cumsum(shares), end)
    flows = [
        (view.routes[row].flow, rate * band_mbps * (end - start), view.routes[row].path)
        for row, rate in rates.items()
    ]
    return {
        "epoch": view.sync.epoch,
        "part": view.component,
        "edges": [start, *ends.tolist()],
        "sends": sends,
        "offers": offers,
        "flows": flows,
    }


class EvaluatedSchedules:
    """This node's fragments of the last schedule evaluated and of the best one, oldest first.

    A broadcast takes time to spread, so the previous ones stay until every node is known to have
    the new one. A run that is cut off thus always has a whole schedule.
    """

    def __init__(self, weights: dict[str, float]) -> None:
        self.fragments: list[dict[str, Any]] = []
        self.utility = 0.0  # of this node's own flows, in the newest
        self._weights = weights

    def add(self, fragment: dict[str, Any]) -> None:
        self.fragments.append(fragment)
        flows = fragment["flows"]
        self.utility = sum(self._weights[flow] * math.log(rate) for flow, rate, _ in flows)

    def holds(self, epoch: int) -> bool:
        return bool(self.fragments) and self.fragments[-1]["epoch"] == epoch

    def confirm(self, epoch: int) -> None:
        """Drop outdated fragments. A new broadcast proves that all nodes had the one before."""
        if self.holds(epoch):
            newest = self.fragments[-1]
            best = next(fragment for fragment in reversed(self.fragments) if fragment["best"])
            self.fragments = [newest] if best is newest else [best, newest]

    def clear(self) -> None:
        self.fragments, self.utility = [], 0.0
