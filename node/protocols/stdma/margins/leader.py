"""The leader: it turns each `Bounds` into a `Plan`.

Unlike probing's leader, it learns how strongly each sender reaches each receiver.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from node.protocols.stdma.coexistence import bearable_w
from node.protocols.stdma.discovery import ComponentView
from node.protocols.stdma.margins import sensing
from node.protocols.stdma.margins.frame import Demand, RepairedFrame, equal_slots
from node.protocols.stdma.margins.groups import ABSENT, GroupModel, Levels
from node.protocols.stdma.margins.messages import Bounds, Plan, Shorts, unpacked_snrs
from node.protocols.stdma.margins.slots import SlotBuilder
from node.protocols.stdma.margins.sounding import senders_of
from node.protocols.stdma.messages import Floats, Singles
from node.protocols.stdma.methods import NegotiationMethod
from node.protocols.stdma.modes import ROUNDING, RateTable
from node.protocols.stdma.stopping import DualityRule
from node.protocols.stdma.troubles import short_horizon, weak_link

FIRST_RENEWALS = 4  # of the frame before the first plan, which cost no round
NEGLIGIBLE = 0.02  # of the noise: where gains drift, less from other components is always borne
LARGEST_FALL = 4.0  # of a price in one iteration, so that no path becomes free
LEAST_PRICE = 1e-12
UNLIMITED = 2**62

ToldGains = Iterable[tuple[str, float, Any]]
"""Nodes, each with its noise on one band and the watts that it gives, by class and receiver."""


class MarginLeader:
    def __init__(
        self,
        view: ComponentView,
        method: NegotiationMethod,
        told: ToldGains,
        random: np.random.Generator,
    ) -> None:
        self.trouble: str | None = None
        self._view, self._method, self._random = view, method, random
        self._table = RateTable.of(view.config)
        self._builder = SlotBuilder(view, random)
        self._frame: RepairedFrame | None = None
        self._stopping = DualityRule(UNLIMITED)
        self._has_rates = False  # the sources have been sent a frame
        self._senders, self._receivers = senders_of(view), receivers_of(view)
        self._sender_of = np.array([self._senders.index(link.sender) for link in view.links])
        self._receiver_of = np.array([self._receivers.index(link.receiver) for link in view.links])
        # As SNRs at full power: by class, receiver and sender, and by class and link.
        self._most = np.zeros((len(view.band_classes), len(self._receivers), len(self._senders)))
        self._least = np.zeros((len(view.band_classes), len(view.links)))
        self._noise = np.ones(len(self._receivers))  # with what is borne from other components
        self._prices = self._weights = np.ones(len(view.links))
        if not view.config.gains_drift:
            self._take_told(told)

    @property
    def negotiations(self) -> int:
        return self._frame.added if self._frame else 0

    def next_plan(self, stamp: tuple[int, int], bounds: Bounds) -> Plan:
        drifts = self._view.config.gains_drift
        if drifts:
            self._take_measured(unpacked_snrs(bounds.snrs))
        noise, objections = self._bear(bounds)
        heard = {level for _, level, _ in bounds.foreign}
        window = sensing.window(self._view.component, heard, {*objections, *bounds.objections})
        if drifts or not np.array_equal(noise, self._noise):
            self._noise, self._stopping = noise, DualityRule(UNLIMITED)
        plan = Plan(*stamp, self._stopping.over, objections, window)
        return plan if plan.settled else self._with_frame(plan, bounds)

    def _take_told(self, told: ToldGains) -> None:
        noises_w = {node: noise_w for node, noise_w, _ in told}
        given_w = {node: arriving_w for node, _, arriving_w in told}
        arriving_w = np.stack([given_w[sender] for sender in self._senders], axis=2)
        self._most = arriving_w / np.array([[noises_w[node]] for node in self._receivers])
        self._least = self._most[:, self._receiver_of, self._sender_of]

    def _take_measured(self, snrs: Floats) -> None:
        classes, _, senders = self._most.shape
        sizes = classes * (senders + np.bincount(self._receiver_of))
        rows = [own.reshape(classes, -1) for own in np.split(snrs, np.cumsum(sizes)[:-1])]
        self._most = np.stack([own[:, :senders] for own in rows], axis=1)
        self._least = np.hstack([own[:, senders:] for own in rows])

    def _bear(self, bounds: Bounds) -> tuple[Floats, tuple[int, ...]]:
        """Each receiver's noise with the components that can be borne, and the others' levels."""
        foreign = np.zeros((sensing.LEVELS, len(self._receivers)))
        for receiver, level, inr in bounds.foreign:
            foreign[level, self._receivers.index(receiver)] = inr
        if not bounds.foreign:
            return 1 + foreign.sum(axis=0), ()
        margins = np.array([bearable_w(self._table, s, 1.0) for s in self._least.max(axis=0)])
        spare = np.maximum(margins / 2, NEGLIGIBLE * self._view.config.gains_drift)
        each = spare / np.count_nonzero(foreign.any(axis=1))
        loud = (foreign[:, self._receiver_of] > each).any(axis=1)
        return 1 + foreign[~loud].sum(axis=0), tuple(np.flatnonzero(loud).tolist())

    def _with_frame(self, plan: Plan, bounds: Bounds) -> Plan:
        builder, noise = self._builder, self._noise[self._receiver_of]
        cross = self._most[:, self._receiver_of][:, :, self._sender_of] / noise[:, None]
        builder.model = GroupModel(
            self._table,
            builder.ends,
            self._least / noise,
            cross,
            fixed_power=self._method.aim is None,
        )
        loads = bounds.loads.astype(float)
        if self._frame is None:  # no flow has a rate yet
            self._frame, self._weights = RepairedFrame(builder, self._random), loads
            for _ in range(FIRST_RENEWALS):
                self._frame.renew(Demand(loads, np.zeros_like(loads)))
            self._prices = self._frame.prices
            return plan._replace(prices=self._prices.astype(np.float32))
        frame, demand = self._frame, Demand.through(self._prices, loads, self._weights)
        frame.renew(demand)
        self._prices = np.maximum(frame.prices, self._prices / LARGEST_FALL + LEAST_PRICE)
        plan = plan._replace(prices=self._prices.astype(np.float32))
        self._stopping.count_iteration(0, frame.best_value)
        shortfall = float(demand.payments @ np.maximum(np.log(loads / frame.capacities), 0.0))
        self._stopping.record(bounds.utility if self._has_rates else -np.inf, shortfall)

        offers, shares = builder.offers(frame.slots), frame.shares
        if horizon := self._method.horizon:
            shares = equal_slots(offers, shares, loads, demand.payments, horizon)
        self.trouble = self._weak_link()
        if not (shares @ offers).all():
            self.trouble = short_horizon(self._view, horizon)
            return plan
        self._has_rates = True
        slots, groups, powers = self._announced(frame.slots[shares > 0])
        return plan._replace(
            overloads=(loads / (shares @ offers)).astype(np.float32),
            shares=shares[shares > 0].astype(np.float32),
            slots=slots,
            groups=groups,
            powers=powers,
        )

    def _weak_link(self) -> str | None:
        snrs = self._most[:, self._receiver_of, self._sender_of].max(axis=0)
        if snrs.min() >= self._table.sinrs[0] * (1 - ROUNDING):
            return None
        return weak_link(self._view, *self._view.links[snrs.argmin()][:2])

    def _announced(self, slots: Levels) -> tuple[Shorts, Shorts, Singles]:
        """A plan's `slots`, `groups` and `powers`. A group that many slots hold is sent once."""
        classes = np.tile(self._builder.classes, len(slots))
        rows = np.column_stack([classes, slots.reshape(len(classes), -1)])
        distinct, numbers = np.unique(rows, axis=0, return_inverse=True)
        levels = distinct[:, 1:].astype(np.int16)
        _, powers = self._builder.model.powers(distinct[:, 0], levels)
        members = np.nonzero(levels > ABSENT)
        return (
            numbers.reshape(len(slots), -1).astype(np.uint16),
            np.column_stack([*members, levels[members]]).astype(np.uint16),
            powers[members].astype(np.float32),
        )


def receivers_of(view: ComponentView) -> list[str]:
    return list(dict.fromkeys(link.receiver for link in view.links))
