"""What the network is at each round, as the scenario's events change it."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Self

from topologies.model.network import Network
from topologies.model.scenario import Event, Scenario
from topologies.model.variation import DEFAULT_ROUND_MS, time_of


class Timeline:
    """A scenario's events in order, with `failures` (processes that died) among them.

    A node whose first fail or join event is a join is down until then.
    """

    def __init__(
        self, scenario: Scenario, failures: Iterable[Event] = (), round_ms: float = DEFAULT_ROUND_MS
    ) -> None:
        self.scenario = scenario
        self._round_ms = round_ms
        self._keeps_changing = scenario.scene.keeps_changing
        self._failures = list(failures)
        self.events = sorted([*scenario.events, *self._failures], key=lambda event: event.round)

    @property
    def last_round(self) -> int:
        """The round of the last event, or 0."""
        return self.events[-1].round if self.events else 0

    def at(self, round_number: int) -> Network:
        """The network during that round."""
        scenario, down = self.scenario, self._absent_at_start()
        for event in self.events:
            if event.round > round_number:
                break
            scenario = _changed(scenario, event)
            if event.fail_node is not None:
                down.add(event.fail_node)
            if event.join_node is not None:
                down.discard(event.join_node)
        down.update(e.fail_node for e in self._failures if e.fail_node and e.round <= round_number)
        return Network(scenario, down, self.bands, time_of(round_number, self._round_ms))

    def stage(self, round_number: int) -> int:
        """Rounds of one stage have the same network."""
        if self._keeps_changing:
            return round_number
        return sum(event.round <= round_number for event in self.events)

    def final(self) -> Network:
        """The network as the last event leaves it."""
        return self.at(self.last_round)

    @classmethod
    def of_result(
        cls,
        scenario: Scenario,
        failures: Iterable[Mapping[str, Any]],
        channel: Mapping[str, Any] | None,
    ) -> Self:
        """The timeline that a run had, from its result's `failures` and `channel`."""
        events = [Event(**failure) for failure in failures]
        if not channel:
            return cls(scenario, events)
        return cls(scenario.seeded(channel["seed"]), events, channel["round_ms"])

    def after(self, rounds: int) -> Network:
        """The network that a result of that many rounds is for; 0 for a central solver's."""
        return self.at(max(rounds, self.last_round))

    def layouts(self) -> Iterator[Network]:
        """The network with every node up: at the start, and after each move."""
        scenario = self.scenario
        yield Network(scenario)
        for event in self.events:
            if event.move_node is not None:
                scenario = _changed(scenario, event)
                yield Network(scenario)

    @cached_property
    def bands(self) -> int:
        """The band count is a constant of the run, so it must serve wherever the nodes move."""
        return max(network.bands for network in self.layouts())

    def _absent_at_start(self) -> set[str]:
        joins_first: dict[str, bool] = {}
        for event in sorted(self.scenario.events, key=lambda event: event.round):
            node_id = event.fail_node if event.fail_node is not None else event.join_node
            if node_id is not None:
                joins_first.setdefault(node_id, event.join_node is not None)
        return {node_id for node_id, joins in joins_first.items() if joins}


def _changed(scenario: Scenario, event: Event) -> Scenario:
    if rate := event.set_rate:
        flows = [
            flow.model_copy(update={"rate_mbps": rate.rate_mbps}) if flow.id == rate.flow else flow
            for flow in scenario.flows
        ]
        return scenario.model_copy(update={"flows": flows})
    if move := event.move_node:
        if scenario.mobility and scenario.mobility.model:  # the others keep their waypoints
            mobility = scenario.mobility.model_copy(update={"area_m": scenario.scene.area_m})
            scenario = scenario.model_copy(update={"mobility": mobility})
        nodes = [
            node.model_copy(update={"x": move.x, "y": move.y}) if node.id == move.id else node
            for node in scenario.nodes
        ]
        return scenario.model_copy(update={"nodes": nodes})
    return scenario
