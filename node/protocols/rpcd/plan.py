"""A plan on trial: a snapshot of the flows, repaired to conserve flow exactly, and its powers."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from node.protocol import Turn
from node.protocols.rpcd.bound import ROUNDING, DualPrices, dual_terms, frozen_prices
from node.protocols.rpcd.messages import Bools, Floats, Quote, Share
from node.protocols.rpcd.radio import PlanRadio
from node.protocols.rpcd.router import PlanRouter

NEGLIGIBLE = 1e-7
"""A flow below this fraction of its message is dropped."""

TOLERANCE = 1e-5
"""How far a load or a buffer may pass its limit: some deadlines are met only at equality."""

HEADROOM = 5e-4
"""Yates's iteration converges only in the limit. Overshooting by this fraction makes it finite."""


class TrialPlan:
    """One node's flows, powers and prices in one plan."""

    to_fixed_point: ClassVar[bool] = False
    """Whether its trial goes on while a limit leaves a link short, until its powers settle."""

    def __init__(self, number: int, router: PlanRouter, previous: "TrialPlan | None") -> None:
        self.number = number
        self.graph = graph = router.graph
        target = np.where(
            graph.live & (router.flow > NEGLIGIBLE * graph.streams.mbit), router.flow, 0.0
        )
        total = target.sum(axis=0)
        self._split = np.where(total > 0, target / np.where(total > 0, total, 1.0), graph.shortest)
        self.prices: DualPrices = frozen_prices(graph, router.price, router.buffer_price)
        self._earlier_prices = previous.prices if previous else None
        self._unpriced = set(graph.used_out)
        self._waiting_heads, self._waiting_tails = set(graph.used_out), set(graph.used_in)
        self._arriving = np.zeros((len(graph.senders), *graph.supply.shape))
        for link in graph.used_in:
            self._arriving[link, graph.arrivals[link]] = np.nan
        self.power_w: Floats = np.zeros(graph.live.shape[:2])[:-1]
        self.moved = False
        self.fits = self._buffers_fit = True
        self._repair()

    def exchange(self, turn: Turn) -> None:
        """Pass on what the links carry as it becomes known, and the frozen prices.

        Each is repeated until the link's other end acknowledges it.
        """
        graph = self.graph
        due_out, due_in = set(self._unpriced), set() if self.repaired else set(graph.used_in)
        for link, quote in graph.from_receivers(Quote):
            if quote.plan == self.number:
                self.prices.head[link] = quote.price
                self._unpriced.discard(link)
                if quote.repaired:
                    self._waiting_heads.discard(link)
        learned = False
        for link, share in graph.from_senders(Share):
            if share.plan == self.number:
                self._arriving[link, graph.arrivals[link]] = share.mbit
                learned = True
                if share.quoted:
                    self._waiting_tails.discard(link)
        if learned and not self.repaired:
            self._repair()
        for link in sorted(due_out | self._waiting_heads):
            quoted = link not in self._unpriced
            share = Share(turn.round, graph.period, self.number, self.mbit[link], quoted)
            turn.send(graph.receivers[link], share)
        for link in sorted(due_in | self._waiting_tails):
            price = (self.prices.vertex + self.prices.buffer_price)[graph.arrivals[link]]
            quote = Quote(turn.round, graph.period, self.number, price, self.repaired)
            turn.send(graph.senders[link], quote)

    @property
    def ready(self) -> bool:
        return self.repaired and not self._unpriced

    @cached_property
    def dual_terms(self) -> tuple[float, float, float]:
        """This node's terms of a tally's `bound_w`, `excess` and `rising_excess`."""
        earlier = self._earlier_prices
        rising = dual_terms(self.graph, self.prices.since(earlier))[1] if earlier else 0.0
        # A difference has the rounding errors of the prices themselves.
        rising -= ROUNDING * float((self.graph.supply * abs(self.prices.vertex)).sum())
        return *dual_terms(self.graph, self.prices), rising

    @property
    def on_air(self) -> Bools:
        """The arcs whose receivers must take a reading."""
        return self.power_w > 0

    def control_powers(self, radio: PlanRadio) -> None:
        """One step of power control under interference, while the plan is on trial."""
        self.raise_powers(radio)

    def raise_powers(self, radio: PlanRadio) -> None:
        """One step of Yates's iteration, eq. (29). From below, powers only ever rise."""
        if self.repaired and self.fits:
            scale_w = self.graph.path_loss * radio.plan_heard_w
            needed = self.graph.power(self._load, scale_w)
            short = needed > self.power_w * (1 + TOLERANCE)
            if short.any():
                self._set_powers(np.where(short, needed * (1 + HEADROOM), self.power_w), scale_w)

    def report(self) -> dict[str, Any]:
        graph, streams = self.graph, self.graph.streams
        seconds = graph.config.options["slot_s"]
        return {
            "transmissions": [
                (
                    graph.slot(frame),
                    graph.receivers[link],
                    float(self.power_w[link, frame]),
                    float(self._load[link, frame]) / seconds,
                )
                for link, frame in np.argwhere(self.power_w > 0).tolist()
            ],
            "routes": [
                (
                    graph.slot(frame),
                    graph.receivers[link],
                    streams.flow[stream],
                    streams.destination[stream],
                    float(self.mbit[link, frame, stream]),
                )
                for link, frame, stream in np.argwhere(self.mbit > 0).tolist()
            ],
        }

    def _repair(self) -> None:
        """In slot order, split what is really held. NaN marks what is not yet known."""
        graph, split = self.graph, self._split
        held = graph.supply + self._arriving.sum(axis=0)
        for frame, kept in enumerate(split[-1]):
            held[frame + 1] += np.where(kept > 0, kept * held[frame], 0.0)
        self.mbit: Floats = np.where(split[:-1] > 0, split[:-1] * held[:-1], 0.0)
        self.repaired = not np.isnan(held).any()
        if self.repaired:
            self._load = graph.streams.load(self.mbit)
            buffered = held @ graph.streams.sharing
            self._buffers_fit = bool((buffered <= graph.buffer_mbit * (1 + TOLERANCE)).all())
            self._set_powers(graph.power(self._load, graph.base_scale_w), graph.base_scale_w)

    def _limited(self, wanted_w: Floats) -> Floats:
        return self.graph.within_limits(wanted_w)

    def _set_powers(self, wanted_w: Floats, scale_w: Floats) -> None:
        """Take what the limits allow of these powers, and see whether that carries the load."""
        power_w = self._limited(wanted_w)
        self.moved |= not np.array_equal(power_w, self.power_w)
        self.power_w = power_w
        self._judge(scale_w)

    def _judge(self, scale_w: Floats) -> None:
        allowed = self.graph.capacity(self.power_w, scale_w)
        self.fits = self._buffers_fit and bool((self._load <= allowed * (1 + TOLERANCE)).all())
