"""The main loop of every node: `Bounds` go up the tree, and a `Plan` comes down."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from node.protocols.stdma.discovery import ComponentView
from node.protocols.stdma.local_schedule import EvaluatedSchedules, fragment
from node.protocols.stdma.margins.leader import MarginLeader, receivers_of
from node.protocols.stdma.margins.messages import Bounds, Plan, Shorts
from node.protocols.stdma.margins.route_watch import RouteWatch
from node.protocols.stdma.margins.sounding import Sounder
from node.protocols.stdma.messages import Floats
from node.protocols.stdma.methods import NegotiationMethod
from node.protocols.stdma.modes import RateTable
from node.protocols.stdma.prices import LinkPrices
from node.toolkit.synchroniser import Waiting, union

ITERATION_ROUNDS = 10  # at the least
PLANS_AHEAD = 2  # a bound must hold until the plan after its own has reached every node
REMEMBERED_ITERATIONS = 8  # the longest of which is expected again


class Tracking:
    """One node's side of one epoch. It ends only when the routes have changed."""

    def __init__(
        self, view: ComponentView, method: NegotiationMethod, sounder: Sounder, members: set[str]
    ) -> None:
        self.leader: MarginLeader | None = None
        self._view, self._method, self._sounder = view, method, sounder
        self._members = members  # of the component
        self._table = RateTable.of(view.config)
        self._prices = LinkPrices(view, adjusts_shares=False)
        self._out_neighbours = view.config.out_neighbours
        self._reported = self._links(view.sync.neighbours)
        self._turns: deque[int] = deque(maxlen=REMEMBERED_ITERATIONS + 1)  # of its last reports
        self._frame: Plan | None = None  # the last with slots
        self._rates: dict[int, float] = {}  # of the flows that start here, fitted to it

    def relink(self, neighbours: tuple[str, ...], out_neighbours: tuple[str, ...]) -> bool:
        """Take what the radio finds. False if the tree has broken, or another component is met."""
        sync = self._view.sync
        self._out_neighbours = out_neighbours
        for gone in set(sync.neighbours).difference(neighbours):
            sync.drop(gone)
        whole = set(neighbours).issuperset((*sync.above, *sync.tree.children))
        return whole and self._members.issuperset(sync.liveness.live)

    def run(
        self,
        random: np.random.Generator,
        schedules: EvaluatedSchedules,
        settle: Callable[[bool], None],
        *,
        senses: bool,
    ) -> Waiting[None]:
        view, sync = self._view, self._view.sync
        yield from self._sounder.begin(view, senses=senses)
        told, links, flows = yield from sync.convergecast("survey", self._survey(), _chained)
        watch = RouteWatch(links, flows)
        if not sync.above:
            self.leader = MarginLeader(view, self._method, told, random)
        loads, due = self._prices.demand, 0
        while True:
            stamp = sync.next_step()
            below = yield from sync.collect(sync.tree.children)
            yield from sync.pause(due - sync.turn.round)
            due = sync.turn.round + ITERATION_ROUNDS
            bounds = sync.tree.convergecast(self._bounds(stamp, loads), below, _join)
            sync.send(sync.above, bounds)
            stamp = sync.next_step()
            if self.leader is None:
                (plan,) = (yield from sync.collect(sync.above)).values()
            elif watch.changed(bounds.relinked):
                return
            else:
                plan = self.leader.next_plan(stamp, bounds)
            sync.send(sync.tree.children, plan)
            self._sounder.object_at(plan.objections)
            self._save(plan, schedules)
            settle(plan.settled)
            if plan.prices is not None:
                loads = self._prices.load(plan.prices)

    def _links(self, live: Sequence[str]) -> tuple[str, ...]:
        return tuple(neighbour for neighbour in live if neighbour in self._out_neighbours)

    def _survey(self) -> tuple[list[Any], ...]:
        """For the leader: gains that stand still, or else what decides the routes."""
        view, config = self._view, self._view.config
        if config.gains_drift:
            flows = [(config.id, flow.destination, flow.path) for flow in config.flows]
            return [], [(config.id, self._reported)], flows
        receivers = receivers_of(view) if view.receivers else []
        gains = np.array([[config.gain_to(to, b) for to in receivers] for b in view.band_classes])
        own = config.id, config.noise_w / config.bands, config.max_power_w * gains
        return [own] if view.routes else [], [], []

    def _bounds(self, stamp: tuple[int, int], loads: Floats) -> Bounds:
        sounder, me = self._sounder, self._view.config.id
        self._turns.append(sounder.readings)
        iteration = np.diff(self._turns).max(initial=ITERATION_ROUNDS)
        snrs, foreign = sounder.bounds(PLANS_AHEAD * iteration)
        before = self._reported
        self._reported = self._links(self._view.sync.liveness.live)
        return Bounds(
            *stamp,
            loads.astype(np.float32),
            self._prices.utility(self._rates),
            snrs,
            tuple((me, level, inr) for level, inr in sorted(foreign.items())),
            sounder.objections(),
            () if self._reported == before else ((me, self._reported),),
        )

    def _save(self, plan: Plan, schedules: EvaluatedSchedules) -> None:
        """Keep this node's fragment of the plan. Its flows' last rates are scaled to fit."""
        view = self._view
        if plan.overloads is not None:
            self._frame = plan
            self._rates = self._prices.feasible_rates(self._prices.rates, plan.overloads)
        if self._frame is None:
            return
        schedules.confirm(plan.epoch)
        if not view.routes:
            schedules.clear()
            return
        frame, me, band_mbps = self._frame, view.config.id, self._table.highest_mbps
        assert frame.slots is not None and frame.shares is not None
        assert frame.groups is not None and frame.powers is not None
        sends, offers = [], []
        members = zip(frame.groups.tolist(), frame.powers.tolist(), strict=True)
        for (group, link, level), fraction in members:
            sender, receiver, *_ = view.links[link]
            if me == sender:
                power_w = view.config.max_power_w * fraction
                sends += [(*at, receiver, power_w) for at in _places(frame.slots, group)]
            elif me == receiver:
                mbps = self._table.rates[level] * band_mbps
                offers += [(*at, sender, mbps) for at in _places(frame.slots, group)]
        shares = frame.shares.astype(float)
        piece = fragment(view, plan.window, shares / shares.sum(), sends, offers, self._rates)
        size = len({end for link in view.links for end in link[:2]})
        schedules.add({**piece, "step": plan.step, "size": size, "best": True})


def _places(slots: Shorts, group: int) -> Iterable[tuple[int, int]]:
    """Each slot and subcarrier in which a group sends."""
    return ((slot, band) for slot, band in np.argwhere(slots == group).tolist())


def _chained(subtrees: list[Any]) -> tuple[list[Any], ...]:
    return tuple([item for part in parts for item in part] for parts in zip(*subtrees, strict=True))


def _join(subtrees: list[Bounds]) -> Bounds:
    epochs, steps, loads, utility, snrs, *lists = zip(*subtrees, strict=True)
    return Bounds(
        epochs[0],
        steps[0],
        np.concatenate(loads),
        sum(utility),
        np.concatenate(snrs),
        *map(union, lists),
    )
