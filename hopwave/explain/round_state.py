"""The network and the nodes' answer at one recorded round, in one shape for every protocol."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

from hopwave.auditing import checked_objective, link_model_of
from hopwave.plugins.judging import StoredProblem
from hopwave.plugins.reading import assemble_plugin
from hopwave.problems.budgets import LinkBudgets, Sent
from hopwave.problems.problem import Allocation, AuditError, Entry, Problem
from hopwave.problems.registry import PACKAGES, problem_named
from hopwave.records import Run
from hopwave.records.snapshots import MALFORMED
from topologies.errors import InputError
from topologies.model.network import Link, Network

T = TypeVar("T")


class RouteEntry(NamedTuple):
    """One flow on one link: Mbit/s, or Mbit in one slot toward one destination."""

    flow: str
    link: Link
    amount: float
    destination: str | None
    slot: int | None


@dataclass
class RoundState:
    """One round of a run."""

    round: int
    network: Network
    problem_name: str | None
    problem: Problem | None  # the built-in one by whose model the allocation is read
    judge: Problem | None  # what the objective is from: that, or a user's problem
    slot_count: int
    budgets: LinkBudgets
    routes: list[RouteEntry]
    rates: dict[str, float | None]  # Mbit/s by flow
    entries: dict[str, Entry]  # the result's `nodes`, by id
    objective: float | None  # audited; None where the answer is not valid, or has no audit
    trouble: str | None  # why it is not valid
    final: bool  # it is the run's result

    @property
    def per_slot(self) -> bool:
        """Whether the routes move messages slot by slot, and not flows at a steady rate."""
        return self.budgets.model.traffic == "per-slot"

    @property
    def unit(self) -> str:
        """Of traffic and capacity."""
        return "Mbit" if self.per_slot else "Mbit/s"

    @cached_property
    def carried(self) -> dict[tuple[Link, int | None], dict[str, float]]:
        """What each flow puts on the air, by link and, if `per_slot`, by slot."""
        coded = self.budgets.model.coded_flows
        carried: dict[tuple[Link, int | None], dict[str, float]] = defaultdict(dict)
        for route in self.routes:
            flows = carried[route.link, route.slot]
            before = flows.get(route.flow, 0.0)
            if route.flow in coded:
                flows[route.flow] = max(before, route.amount * coded[route.flow])
            else:
                flows[route.flow] = before + route.amount
        return dict(carried)

    @cached_property
    def flows_by_link(self) -> dict[Link, dict[str, float]]:
        """`carried`, summed over the slots."""
        totals: dict[Link, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for (link, _), flows in self.carried.items():
            for flow_id, amount in flows.items():
                totals[link][flow_id] += amount
        return dict(totals)

    def carried_by(self, position: int) -> float | None:
        """The traffic in one transmission, where the problem ties traffic to transmissions."""
        sent = self.budgets.sent[position]
        if self.budgets.model.traffic == "per-transmission":
            return sent.rate_mbps
        if self.per_slot:
            return sum(self.carried.get((sent.link, sent.slot), {}).values())
        return None

    def subbands(self, node_id: str) -> list[int] | None:
        """The bands that a node chose to send on, if its entry states them."""
        chosen = self.entries.get(node_id, {}).get("subbands")
        return chosen if isinstance(chosen, list) else None

    def colour(self, node_id: str) -> int | None:
        """A node's colour, if its entry states one."""
        colour = self.entries.get(node_id, {}).get("colour")
        return colour if isinstance(colour, int) else None


class Replay:
    """A run's recorded rounds."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.result = run.result if run.state == "finished" else None
        name = run.manifest.get("problem")
        self.problem_name = name if isinstance(name, str) and name in PACKAGES else None
        self.problem = problem_named(self.problem_name) if self.problem_name else None
        self._own = None
        if own := run.own_problem:
            self._own = StoredProblem(own["name"], own["objective_name"], maximise=own["maximise"])
        self._networks: dict[int, Network] = {}

    @cached_property
    def rounds(self) -> list[int]:
        """The rounds that can be looked at, rising. A finished run's last is its result."""
        if self.result is None:
            return self.run.snapshots.rounds
        last = self.result["rounds"]
        return [*(number for number in self.run.snapshots.rounds if number < last), last]

    def network(self, round_number: int) -> Network:
        timeline = self.run.timeline
        if (stage := timeline.stage(round_number)) not in self._networks:
            self._networks = {stage: timeline.at(round_number)}  # one is 8 MB at 1000 nodes
        return self._networks[stage]

    def at(self, wanted: int | None = None) -> RoundState:
        """The last recorded round up to `wanted`, or the run's end."""
        if not self.rounds:
            raise InputError(f"{self.run.why_no_result()}; it has recorded no round")
        if wanted is None or (self.result is not None and wanted == self.rounds[-1]):
            return self._final() if self.result is not None else self._recorded(self.rounds[-1])
        if self.result is not None and wanted > self.rounds[-1]:
            raise InputError(f"{self.run.path} has no round {wanted}: it ran {self.rounds[-1]}")
        if wanted < self.rounds[0]:
            raise InputError(f"the first round that {self.run.path} recorded is {self.rounds[0]}")
        return self._recorded(max(number for number in self.rounds if number <= wanted))

    def _final(self) -> RoundState:
        result, timeline = self.run.result, self.run.timeline
        allocation = Allocation(*(result[key] for key in ("nodes", "flows", "slots", "routes")))
        # A proof of infeasibility can spare the run, and is about the last event's network.
        network = self.network(result["rounds"]) if result["rounds"] else timeline.final()
        objective = result["objective"] if self.problem or self._own else None
        trouble = result.get("reason") if result["objective"] is None else None
        return self._state(result["rounds"], network, allocation, objective, trouble, final=True)

    def _recorded(self, round_number: int) -> RoundState:
        snapshot, network = self.run.snapshots[round_number], self.network(round_number)
        problem = self.problem if network.ids else None
        if self.run.own_protocol or problem is None:
            allocation = assemble_plugin(
                network, snapshot.reports, snapshot.air, audited=problem is not None
            )
            if problem and not allocation.trouble:
                problem.derive(network, allocation)
        else:
            allocation = problem.assemble(network, snapshot.reports)
        objective, trouble = None, allocation.trouble
        if self._own:
            objective, trouble = self.run.audits.get(round_number, (None, None))
        elif problem is not None:
            try:
                objective, trouble = checked_objective(problem, network, allocation), None
            except AuditError as error:
                trouble = trouble or str(error)
        return self._state(round_number, network, allocation, objective, trouble, final=False)

    def _state(
        self,
        round_number: int,
        network: Network,
        allocation: Allocation,
        objective: float | None,
        trouble: str | None,
        *,
        final: bool,
    ) -> RoundState:
        try:
            sent = [
                one
                for number, slot in enumerate(allocation.slots)
                for one in self._read(partial(_sent, number, slot["share"]), slot["transmissions"])
                if one.link[0] in network.index
            ]
            routes = [route for route in self._read(_route, allocation.routes) if route.amount > 0]
            entries = {entry["id"]: entry for entry in allocation.nodes}
            rates = dict(self._read(_rate, allocation.flows))
        except MALFORMED:
            raise InputError(
                f"{self.run.path} is damaged: round {round_number} is not in a result's shape"
            ) from None
        return RoundState(
            round=round_number,
            network=network,
            problem_name=self.problem_name,
            problem=self.problem,
            judge=self._own or self.problem,
            slot_count=len(allocation.slots),
            budgets=LinkBudgets(link_model_of(self.problem_name)(network), sent),
            routes=routes,
            rates=rates,
            entries=entries,
            objective=objective,
            trouble=trouble,
            final=final,
        )

    def _read(self, convert: Callable[[Entry], T], entries: Iterable[Entry]) -> Iterator[T]:
        """A user's protocol may report anything; what is not in the common shape is passed over."""
        for entry in entries:
            try:
                yield convert(entry)
            except MALFORMED:
                if not self.run.own_protocol:
                    raise


def _sent(slot: int, share: float, entry: Entry) -> Sent:
    link = (str(entry["from"]), str(entry["to"]))
    power_w, rate_mbps = float(entry["power_w"] or 0), float(entry.get("rate_mbps") or 0)
    return Sent(link, int(entry.get("band", 0)), slot, float(share), power_w, rate_mbps)


def _route(entry: Entry) -> RouteEntry:
    link = (str(entry["from"]), str(entry["to"]))
    if "mbit" in entry:
        amount = float(entry["mbit"] or 0)
        return RouteEntry(
            str(entry["flow"]), link, amount, str(entry["destination"]), int(entry["slot"])
        )
    return RouteEntry(str(entry["flow"]), link, float(entry["rate_mbps"] or 0), None, None)


def _rate(entry: Entry) -> tuple[str, float | None]:
    rate_mbps = entry.get("rate_mbps")
    return str(entry["id"]), None if rate_mbps is None else float(rate_mbps)
