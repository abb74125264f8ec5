"""Which links can send together on one band (thesis 2 and appendix C)."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hopwave.problems.scheduling.demand import Demand, Ints
from hopwave.problems.scheduling.modes import FULL_POWER, Modes, lone_powers
from topologies.model.network import Floats

Group = tuple[int, ...]
"""Places in `Modes`, rising."""

Flags = NDArray[np.bool_]

BATCH = 200_000  # pairs of a group and a link, looked at together


class Band:
    """Link l reaches its target when p[l] >= lone[l] + the sum of coupling[l, m] * p[m].

    Powers are fractions of the senders' limits. Here and in the searches, a link is one of `Modes`.
    """

    def __init__(
        self, demand: Demand, modes: Modes, band: int, *, fixed_power: bool = False
    ) -> None:
        network = demand.network
        senders, receivers = demand.senders[modes.links], demand.receivers[modes.links]
        self.fixed_power = fixed_power
        lone = lone_powers(network, band, senders, receivers, modes.targets)
        self.usable: Flags = lone <= FULL_POWER
        self.lone: Floats = np.where(self.usable, lone, 2.0)
        heard = network.gain(band)[np.ix_(senders, receivers)].T * network.max_power_w[senders]
        noise = network.noise_w[receivers] / network.bands
        self.coupling: Floats = heard * (self.lone / noise)[:, None]
        np.fill_diagonal(self.coupling, 0.0)
        self.ends = np.stack([senders, receivers])

    @cached_property
    def strain(self) -> Floats:
        """[l, m]: the least that m takes of the headroom 1 - lone[l] when both send.

        Strains add up. With variable power, m is taken to hear only l, at full power.
        """
        if self.fixed_power:
            return self.coupling
        return self.coupling * (self.lone + self.coupling.T)

    @cached_property
    def compatible(self) -> Flags:
        """[l, m]: whether the two alone are a group."""
        fits = self.strain <= (FULL_POWER - self.lone)[:, None]
        return np.asarray(fits & fits.T & ~self.share_a_node)

    @property
    def share_a_node(self) -> Flags:
        same = self.ends[:, None, :, None] == self.ends[None, :, None, :]
        return np.asarray(same.any(axis=(0, 1)))

    def powers(self, group: Group) -> Floats:
        """What a group's links send: their limits, or the least powers that will do."""
        return np.ones(len(group)) if self.fixed_power else self._needed(np.array([group]))[0]

    def feasible(self, groups: Ints) -> Flags:
        """For each row of pairwise compatible links, whether all can reach the target."""
        needed = self._needed(groups)
        return np.asarray(((needed > 0) & (needed <= FULL_POWER)).all(axis=1))

    def can_join(self, groups: Ints, parents: Ints, newcomers: Ints) -> Flags:
        """Whether each newcomer fits into its row of `groups`, by a Schur complement."""
        inner, lone = self.coupling[groups[:, :, None], groups[:, None, :]], self.lone[groups]
        members, joining = groups[parents], newcomers[:, None]
        caused, suffered = self.coupling[members, joining], self.coupling[joining, members]
        if self.fixed_power:
            own = self.lone[newcomers] + suffered.sum(axis=1)
            theirs = (lone + inner.sum(axis=2))[parents] + caused
        else:
            response = np.linalg.inv(np.eye(groups.shape[1]) - inner)
            before = np.einsum("gij,gj->gi", response, lone)[parents]
            rise = np.einsum("pij,pj->pi", response[parents], caused)
            loop_gain = np.einsum("pi,pi->p", suffered, rise)
            own = self.lone[newcomers] + np.einsum("pi,pi->p", suffered, before)
            own /= np.maximum(1 - loop_gain, 1e-100)
            theirs = before + rise * own[:, None]
        return np.asarray((own <= FULL_POWER) & (theirs <= FULL_POWER).all(axis=1))

    def list_groups(self, among: Flags, most: int) -> list[Ints] | None:
        """Every group of these links, as one array for each size; None if there are too many."""
        later = np.triu(self.compatible & among)
        groups = np.flatnonzero(self.usable & among)[:, None]
        listed = []
        while len(groups):
            listed.append(groups)
            most -= len(groups)
            larger: list[Ints] = []
            rows = max(BATCH // len(later), 1)
            for start in range(0, len(groups), rows):
                batch = groups[start : start + rows]
                parents, newcomers = np.nonzero(later[batch].all(axis=1))
                fits = self.can_join(batch, parents, newcomers)
                larger.append(np.column_stack([batch[parents[fits]], newcomers[fits]]))
                if sum(map(len, larger)) > most:
                    return None
            groups = np.concatenate(larger)
        return listed

    def pack(self, order: Iterable[int]) -> Group:
        """The group that links form by joining in this order, each if it fits."""
        waiting = np.fromiter(order, dtype=np.intp)
        waiting = waiting[self.usable[waiting]]
        members = waiting[:0]
        while len(waiting):
            members, waiting = np.append(members, waiting[0]), waiting[1:]
            waiting = waiting[self.compatible[members[-1], waiting]]
            if len(members) > 1 and len(waiting):
                waiting = waiting[self.can_join(members[None], np.zeros_like(waiting), waiting)]
        return tuple(sorted(members.tolist()))

    def core(self, links: Group) -> Group:
        """Of links that cannot send together, a subset that cannot either and has none to spare."""
        kept = list(links)
        involvement = self.strain[np.ix_(kept, kept)] / (FULL_POWER - self.lone[kept])[:, None]
        worst = involvement.sum(axis=1).argmax()
        involvement[worst, worst] = np.inf
        for place in np.argsort(involvement[worst]):
            rest = [link for link in kept if link != links[place]]
            if not self.feasible(np.array([rest]))[0]:
                kept = rest
        return tuple(kept)

    def _needed(self, groups: Ints) -> Floats:
        """The powers that each group needs. Some are negative where no powers will do."""
        coupling, lone = self.coupling[groups[:, :, None], groups[:, None, :]], self.lone[groups]
        if self.fixed_power:
            return np.asarray(lone + coupling.sum(axis=2))
        # In multiples of the lone powers, which can differ by many orders of magnitude.
        system = np.eye(groups.shape[1]) - coupling * lone[:, None, :] / lone[:, :, None]
        try:
            return np.asarray(lone * np.linalg.solve(system, np.ones_like(lone)[..., None])[..., 0])
        except np.linalg.LinAlgError:  # a group exactly at the edge needs infinite power
            if len(groups) == 1:
                return np.full_like(lone, np.inf)
            return np.concatenate([self._needed(half) for half in np.array_split(groups, 2)])
