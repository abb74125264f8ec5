"""The highest rate that each link can reach beside others, for many groups at once."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopwave.problems.scheduling.demand import Demand, Ints
from hopwave.problems.scheduling.groups import Band, Flags
from hopwave.problems.scheduling.modes import FULL_POWER, Modes
from topologies.model.network import Floats

Levels = NDArray[np.signedinteger[Any]]

_TINY = 1e-200


class Reach(NamedTuple):
    """For each group, levels that one link can have while all the others keep theirs."""

    feasible: Flags
    members: Ints  # [group, member]
    newcomers: Ints  # [group, link], whatever nodes they share


class RateBand:
    """Link l has SINR p[l] / (noise[l] + the sum of cross[l, m] * p[m]).

    A level counts the rates of the table from 1, and 0 is silence. Links are places in
    `Demand.links`, and a group's `members` and `levels` are rows of two arrays.
    """

    def __init__(self, demand: Demand, modes: Modes, band: int, *, fixed_power: bool) -> None:
        self.first_modes = np.searchsorted(modes.links, np.arange(len(demand.links)))
        self.lowest = Band(demand, modes.only(self.first_modes), band, fixed_power=fixed_power)
        self.targets = np.array([0.0, *(sinr for sinr, _ in demand.network.radio.rate_table)])
        self.fixed_power = fixed_power
        self._noise = self.lowest.lone / self.targets[1]
        self._cross = self.lowest.coupling / self.targets[1]
        self.top = np.minimum(self._level(1 / self._noise), np.bincount(modes.links))

    def level_values(self, values: Floats) -> Floats:
        """[link, level], from the modes' values. Past a link's `top` it has that one's."""
        levels = np.minimum(np.arange(len(self.targets)), self.top[:, None])
        return np.where(levels > 0, values[self.first_modes[:, None] + levels - 1], 0.0)

    def feasible(self, members: Ints, levels: Levels) -> Flags:
        return self._balance(members, levels)[0]

    def reach(self, members: Ints, levels: Levels, links: Ints) -> Reach:
        """With free powers, a link raises its power until some limit is met, as the rest follow."""
        feasible, powers, response = self._balance(members, levels)
        targets, inner = self.targets[levels], self._among(members)
        caused = targets[:, :, None] * self._cross[:, links][members]
        suffered = self._cross[links].T[members]
        unwanted = self._noise[members] + np.einsum("gij,gj->gi", inner, powers)
        heard = self._noise[links] + np.einsum("gin,gi->gn", suffered, powers)
        if response is None:
            room = np.maximum(FULL_POWER - targets * unwanted, _TINY)[:, :, None]
            welcome = (caused <= room).all(axis=1)
            bearable = (targets[:, :, None] * inner <= room).all(axis=1) | (levels > 0)
            own, new = bearable / unwanted, welcome / heard
        else:
            room = np.maximum(FULL_POWER - powers, _TINY)[:, :, None]
            push = 1 / (response / room).max(axis=1)
            echo = np.einsum("gij,gji->gi", inner, response)
            own = (powers + push * np.einsum("gii->gi", response)) / (unwanted + push * echo)
            rise = response @ caused
            power = 1 / np.maximum((rise / room).max(axis=1), 1.0)
            new = power / (heard + power * np.einsum("gin,gin->gn", suffered, rise))
        return Reach(
            feasible,
            np.clip(self._level(own), levels, self.top[members]),
            np.minimum(self._level(new), self.top[links]),
        )

    def involvement(self, members: Ints, levels: Levels) -> Floats:
        """How much of the others' headroom each member takes at these levels, and they of its."""
        targets = self.targets[levels]
        coupling, lone = targets[:, :, None] * self._among(members), targets * self._noise[members]
        strain = coupling * (lone[:, None, :] + coupling.transpose(0, 2, 1))
        strain /= np.maximum(FULL_POWER - lone, _TINY)[:, :, None]
        return np.asarray(strain.sum(axis=1) + strain.sum(axis=2))

    def _balance(self, members: Ints, levels: Levels) -> tuple[Flags, Floats, Floats | None]:
        """Whether each group fits, its powers, and how they follow a rise in one link's need."""
        targets = self.targets[levels]
        coupling, lone = targets[:, :, None] * self._among(members), targets * self._noise[members]
        if self.fixed_power:
            powers = (levels > 0).astype(float)
            needed = lone + np.einsum("gij,gj->gi", coupling, powers)
            return np.asarray((needed <= FULL_POWER).all(axis=1)), powers, None
        response = _inverses(np.eye(members.shape[1]) - coupling)
        powers = np.einsum("gij,gj->gi", response, lone)
        feasible = np.asarray((((powers > 0) & (powers <= FULL_POWER)) | (levels == 0)).all(axis=1))
        powers[~feasible], response[~feasible] = 0.0, np.eye(members.shape[1])
        return feasible, np.maximum(powers, 0.0), np.maximum(response, 0.0)

    def _among(self, members: Ints) -> Floats:
        return np.asarray(self._cross[members[:, :, None], members[:, None, :]])

    def _level(self, sinr: Floats) -> Ints:
        return np.searchsorted(self.targets[1:], sinr * FULL_POWER, side="right")


def _inverses(systems: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.inv(systems))
    except np.linalg.LinAlgError:  # a group exactly at the edge needs infinite power
        if len(systems) == 1:
            return -np.ones_like(systems)
        return np.concatenate([_inverses(half) for half in np.array_split(systems, 2)])
