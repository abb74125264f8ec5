"""The `stdma` node: discovery, a time window for its component, then the schedule search."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from node.config import NodeConfig
from node.protocol import EVERY_SLOT, State, Turn
from node.protocols.fixed_routes.routed import RoutedProtocol
from node.protocols.stdma.coexistence import Coexistence
from node.protocols.stdma.discovery import discover_component, discover_unmeasured
from node.protocols.stdma.local_schedule import EvaluatedSchedules
from node.protocols.stdma.margins.messages import Bounds, Plan
from node.protocols.stdma.margins.sounding import Sounder
from node.protocols.stdma.margins.tracking import Tracking
from node.protocols.stdma.messages import Beat, Echo, Power
from node.protocols.stdma.methods import FULL_POWER, NegotiationMethod
from node.protocols.stdma.modes import RateTable
from node.protocols.stdma.search import ScheduleSearch
from node.protocols.stdma.troubles import short_horizon, weak_link
from node.toolkit.messages import Down, Note, Up
from node.toolkit.synchroniser import Synchroniser, Waiting


class Stdma(RoutedProtocol):
    """Link prices set the flows' rates, and negotiations add slots that the prices favour."""

    messages = (*RoutedProtocol.messages, Up, Down, Note, Beat, Echo, Power, Bounds, Plan)
    default_rounds = 1_000_000
    trial_slots = EVERY_SLOT

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self._coexistence = Coexistence()
        self._schedule_search: ScheduleSearch | None = None
        self._sounder: Sounder | None = None  # while it schedules with margins
        self._tracking: Tracking | None = None
        self._schedules = EvaluatedSchedules({flow.id: flow.weight for flow in config.flows})
        self._earlier_negotiations = 0
        self._trouble: str | None = None

    @property
    def method(self) -> NegotiationMethod:
        options = self.config.options
        if options["power"] == "fixed":
            return NegotiationMethod(start=FULL_POWER, aim=None, horizon=options["horizon"])
        return NegotiationMethod(horizon=options["horizon"])

    @property
    def radios(self) -> int:
        """On how many subcarriers this node can be in one slot."""
        return 1

    def lone_mbps(self, snr: float) -> float:
        table = RateTable.of(self.config)
        return (0.0, *table.rates)[table.reached(snr)] * table.highest_mbps * self.config.bands

    def step(self, turn: Turn) -> None:
        super().step(turn)
        self.objective = self._schedules.utility

    def reconfigure(self, config: NodeConfig) -> None:
        if self._sounder is not None and not np.array_equal(config.gains, self.config.gains):
            self._sounder.forget()
        super().reconfigure(config)

    def relink(self, config: NodeConfig) -> None:
        """The leader judges whether the routes have changed, so long as the tree holds."""
        if self._tracking is None:
            super().relink(config)
            return
        self.config = config
        self._liveness.expect(config.neighbours)
        if not self._tracking.relink(config.neighbours, config.out_neighbours):
            self.start_again()

    def forget(self, turn: Turn) -> None:
        if self._sounder is None:
            turn.transmit(())
        self._coexistence.suspend()
        self._earlier_negotiations = self._negotiations
        self._schedule_search = self._tracking = self._trouble = None

    def listen(self, turn: Turn) -> None:
        if self._schedule_search is not None:
            self._schedule_search.trials.listen(turn)
        if self._sounder is not None:
            self._sounder.listen(turn)
        if self._coexistence.changed(turn):
            self.start_again()

    def program(self, sync: Synchroniser) -> Waiting[None]:
        """Probing needs exact readings of a still channel, and ideal pilots if others share it."""
        config = self.config
        not_alone = config.gains_drift  # it is told no gain to a node that moves
        if not config.gains_drift and (config.noisy_readings or config.radio_control):
            strangers = not self.routes.met.issuperset(config.reached)
            not_alone = yield from sync.total("strangers", strangers, any)
        if not_alone or config.noisy_readings:
            yield from self._keep_margins(sync, senses=not_alone)
        else:
            self._sounder = None
            yield from self._probe(sync)

    def _keep_margins(self, sync: Synchroniser, *, senses: bool) -> Waiting[None]:
        flows = self.routes.crossings.values()
        view = yield from discover_unmeasured(sync, self.config, flows, self.radios)
        self._coexistence = Coexistence()
        if not view.links:
            sync.turn.transmit(())
            sync.turn.send_pilots(())
            self._schedules.clear()
            self._sounder, self.state = None, State.SETTLED
            return
        self._sounder = self._sounder or Sounder()
        self._tracking = Tracking(view, self.method, self._sounder, self.routes.met)
        yield from self._tracking.run(self.random, self._schedules, self._settle, senses=senses)
        self.start_again()

    def _settle(self, settled: bool) -> None:
        leader = self._tracking.leader if self._tracking else None
        self._trouble = leader.trouble if leader else None
        if not settled:
            self.state = State.RUNNING
        else:
            self.state = State.SETTLED if self._trouble is None else State.STUCK

    def _probe(self, sync: Synchroniser) -> Waiting[None]:
        flows = self.routes.crossings.values()
        view = yield from discover_component(sync, self.config, flows, self.radios)
        window = yield from self._coexistence.agree_window(view)
        if view.links and window is None:
            return  # the other component will make room, which begins a new epoch
        size = yield from sync.prune(bool(view.routes))
        if window is None or not size:
            self._schedules.clear()
        else:
            search = ScheduleSearch(view, window, self.method)
            self._schedule_search = search
            yield from search.run(self.random, self._schedules, size)
            self._trouble = search.collapse
            if not self._schedules.holds(sync.epoch):
                self._trouble = short_horizon(view, self.method.horizon)
        for link in view.too_weak[:1]:
            self._trouble = weak_link(view, *link)
        self.state = State.SETTLED if self._trouble is None else State.STUCK

    def report(self) -> dict[str, Any]:
        return {
            "schedules": self._schedules.fragments,
            "negotiations": self._negotiations,
            "trouble": self._trouble,
            "hears_other_parts": self._coexistence.hears_others,
            "radio_control": self.config.radio_control,
            **self._margins_report(),
        }

    def _margins_report(self) -> dict[str, Any]:
        if self._sounder is None:
            return {}
        gains = "measured" if self.config.gains_drift else "told"
        return {"gains": gains, "senses_other_parts": self._sounder.hears_others}

    def _watched(self) -> Iterable[str] | None:
        """Once there is a tree, every failure is seen by a neighbour in the tree."""
        sync = self.routes.sync
        return (*sync.above, *sync.tree.children) if self.routes.done else None

    @property
    def _negotiations(self) -> int:
        search = self._tracking.leader if self._tracking else self._schedule_search
        return self._earlier_negotiations + (search.negotiations if search else 0)
