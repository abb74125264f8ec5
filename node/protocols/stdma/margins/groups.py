"""Which links can send together, and at what powers, by the bounds on their gains.

A group is a row of levels, one for each link: its row in the rate table, or ABSENT. Powers are
fractions of the limits. A group works if its least powers, p = Fp + u, are within them (section 2).
Everything takes many groups at once, each with its band class.
"""

import numpy as np
from numpy.typing import NDArray

from node.protocols.stdma.messages import Floats
from node.protocols.stdma.modes import ROUNDING, RateTable

Levels = NDArray[np.int16]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

ABSENT = -1
POWER_SLACK = 1.00001  # on the targets, since powers travel as 32-bit floats


class GroupModel:
    def __init__(
        self, table: RateTable, ends: Flags, signals: Floats, cross: Floats, *, fixed_power: bool
    ) -> None:
        """`ends` is by link and node. `signals` is by class and link, and `cross[c, l, k]` is what
        link k's sender gives link l's receiver. Both are at full power, over the receiver's noise.
        """
        self._targets = POWER_SLACK * np.array(table.sinrs)
        self._fixed_power = fixed_power
        self._touching = ends @ ends.T
        signals = np.maximum(signals, ROUNDING * table.sinrs[0])
        self._noise = 1 / signals
        self._cross = np.where(self._touching, 0.0, cross / signals[..., None])
        lone = np.searchsorted(table.sinrs, signals / (1 - ROUNDING), side="right") - 1
        # Without this link no schedule is valid, so it keeps its best chance whatever its margin.
        best = signals.argmax(axis=0), np.arange(len(ends))
        lone[best] = np.maximum(lone[best], 0)
        self.lone: Levels = lone.astype(np.int16)  # by class and link

    def headroom(self, classes: Indices, groups: Levels) -> Levels:
        """By working group and link, the highest level at which the link could join."""
        present = groups > ABSENT
        members, taken, coupling, needs = self._equations(classes, groups)
        if self._fixed_power:
            room = 1 - needs - _among(coupling, members, taken).sum(axis=2)
            most = (coupling <= room[..., None]).all(axis=1).astype(float)
            powers = taken[..., None].astype(float)
        else:
            system = np.eye(members.shape[1]) - _among(coupling, members, taken)
            solved = np.linalg.solve(system, np.concatenate([coupling, needs[..., None]], axis=2))
            least, rises = solved[..., -1:], solved[..., :-1]  # for each unit of a newcomer's power
            most = np.maximum(((1 - least) / np.maximum(rises, 1e-30)).min(axis=1, initial=1.0), 0)
            powers = least + most[:, None] * rises
        heard = (self._cross[classes[:, None], :, members] * powers).sum(axis=1)
        sinrs = most / (self._noise[classes] + heard)
        levels = np.searchsorted(self._targets, sinrs, side="right") - 1
        levels[present @ self._touching] = ABSENT
        occupied = present.any(axis=1, keepdims=True)
        return np.where(occupied, levels, self.lone[classes]).astype(np.int16)

    def powers(self, classes: Indices, groups: Levels) -> tuple[Flags, Floats]:
        """Whether each group works, and its powers by link.

        The least powers are scaled up until one is at its limit, which adds margin for nothing.
        """
        members, taken, coupling, needs = self._equations(classes, groups)
        among = _among(coupling, members, taken)
        if self._fixed_power:
            least, powers = needs + among.sum(axis=2), np.ones_like(needs)
        else:
            least = np.linalg.solve(np.eye(members.shape[1]) - among, needs[..., None])[..., 0]
            powers = least / least.max(axis=1, initial=1e-300, keepdims=True)
        works = (~taken | ((least > 0) & (least <= 1 + ROUNDING))).all(axis=1)
        alone = taken.sum(axis=1) == 1
        works[alone] = (groups[alone] <= self.lone[classes[alone]]).all(axis=1)
        by_link = np.zeros(groups.shape)
        np.put_along_axis(by_link, members, powers * taken, axis=1)
        return works, by_link

    def _equations(self, classes: Indices, groups: Levels) -> tuple[Indices, Flags, Floats, Floats]:
        """Each group's links, padded to one length; which are real; their rows of F; and u."""
        absent = groups == ABSENT
        size = groups.shape[1] - int(absent.sum(axis=1).min())
        members = np.argsort(absent, axis=1, kind="stable")[:, :size]
        levels = groups[np.arange(len(groups))[:, None], members]
        taken = levels > ABSENT
        targets = self._targets[levels] * taken
        rows = classes[:, None], members
        return members, taken, targets[..., None] * self._cross[rows], targets * self._noise[rows]


def _among(coupling: Floats, members: Indices, taken: Flags) -> Floats:
    """The columns of the members themselves."""
    among: Floats = np.take_along_axis(coupling, members[:, None], axis=2) * taken[:, None]
    return among
