"""The `stdma` node: discovery, a time window for its component, then the schedule search."""

from collections.abc import Iterable
from typing import Any

from node.config import NodeConfig
from node.protocol import State, Turn
from node.protocols.fixed_routes.routed import RoutedProtocol
from node.protocols.stdma.coexistence import Coexistence
from node.protocols.stdma.discovery import discover_component
from node.protocols.stdma.local_schedule import EvaluatedSchedules
from node.protocols.stdma.messages import Beat, Cts, Des, Do, Echo, Power, Rts
from node.protocols.stdma.methods import FULL_POWER, METHODS, NegotiationMethod
from node.protocols.stdma.modes import RateTable
from node.protocols.stdma.search import ScheduleSearch
from node.toolkit.messages import Down, Note, Up
from node.toolkit.synchroniser import Synchroniser, Waiting


class Stdma(RoutedProtocol):
    """Link prices set the flows' rates, and negotiations add slots that the prices favour."""

    messages = (*RoutedProtocol.messages, Up, Down, Note, Beat, Echo, Power, Do, Des, Rts, Cts)
    default_rounds = 1_000_000

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self._coexistence = Coexistence()
        self._schedule_search: ScheduleSearch | None = None
        self._schedules = EvaluatedSchedules({flow.id: flow.weight for flow in config.flows})
        self._earlier_negotiations = 0
        self._trouble: str | None = None

    @property
    def method(self) -> NegotiationMethod:
        options = self.config.options
        method = METHODS[options["method"]]._replace(horizon=options["horizon"])
        if options["power"] == "fixed":
            return method._replace(start=FULL_POWER, aim=None, guard=1.0, ramp=False)
        return method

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

    def forget(self, turn: Turn) -> None:
        turn.transmit(())
        self._coexistence.suspend()
        self._earlier_negotiations = self._negotiations
        self._schedule_search = self._trouble = None

    def listen(self, turn: Turn) -> None:
        if self._schedule_search is not None:
            self._schedule_search.trials.listen(turn)
        if self._coexistence.changed(turn):
            self.start_again()

    def program(self, sync: Synchroniser) -> Waiting[None]:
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
                self._trouble = (
                    f"the nodes found no frame of {self.method.horizon} slots that serves all "
                    f"{len(view.links)} links; raise protocol.horizon"
                )
        for sender, receiver in view.too_weak[:1]:
            needed = "lowest rate" if self.config.rates else "SINR target"
            self._trouble = f"the link from {sender} to {receiver} misses the {needed} alone"
        self.state = State.SETTLED if self._trouble is None else State.STUCK

    def report(self) -> dict[str, Any]:
        return {
            "schedules": self._schedules.fragments,
            "negotiations": self._negotiations,
            "trouble": self._trouble,
            "hears_other_parts": self._coexistence.hears_others,
        }

    def _watched(self) -> Iterable[str] | None:
        """Once there is a tree, every failure is seen by a neighbour in the tree."""
        sync = self.routes.sync
        return (*sync.above, *sync.tree.children) if self.routes.done else None

    @property
    def _negotiations(self) -> int:
        search = self._schedule_search
        return self._earlier_negotiations + (search.negotiations if search else 0)
