"""What each node's loss costs: the network without it, solved centrally."""

from collections.abc import Callable
from dataclasses import dataclass

import networkx as nx

from hopwave.planning.sites import served_sites, site_names
from hopwave.problems.problem import Entry, Problem
from hopwave.problems.registry import problem_named
from hopwave.result import Result
from hopwave.solving import check_time_limit, solve_network
from topologies.errors import InputError
from topologies.model.airtime import links_with_a_rate
from topologies.model.network import Network
from topologies.model.scenario import Flow, Scenario
from topologies.model.timeline import Timeline

Rates = dict[str, float | None]


@dataclass(frozen=True)
class Remainder:
    """A network, solved for the flows that it can still serve."""

    network: Network
    result: Result
    cut_off: list[str]
    rates: Rates  # of every flow; None where there is no valid allocation


@dataclass(frozen=True)
class OutageStudy:
    """`outages` has an entry for each node; docs/outages.md defines its keys."""

    intact: Remainder
    outages: list[Entry]


def study_outages(
    scenario: Scenario,
    seconds: float | None = None,
    progress: Callable[[int, int], None] = lambda done, count: None,
) -> OutageStudy:
    """Each solve may take `seconds`. The intact network is as the last event leaves it."""
    check_time_limit(seconds)
    problem, network = problem_named(scenario.protocol.name), Timeline(scenario).final()
    if not problem.description.flow_rates:
        raise InputError(f"outages compares the rates of flows, and {problem.name} gives them none")
    if not scenario.flows:
        raise InputError("flows: outages compares their rates, and the scenario has none")
    problem.check(network, running=False)
    intact, outages = _solved(problem, network, seconds), list[Entry]()
    names = site_names(scenario)
    for node in scenario.nodes:
        progress(len(outages), len(scenario.nodes))
        left = intact
        if node.id not in network.down:
            without = Network(network.scenario, {*network.down, node.id}, network.bands)
            left = _solved(problem, without, seconds)
        outages.append(_entry(node.id, names[node.id], left, intact))
    return OutageStudy(intact, outages)


def _solved(problem: Problem, network: Network, seconds: float | None) -> Remainder:
    """A flow whose links can carry nothing is lost, and must not make the others infeasible."""
    scenario, lost = network.scenario, {*network.cut_flows, *problem.blocked_flows(network)}
    served = [flow for flow in scenario.flows if flow.id not in lost]
    result = Result(protocol=problem.name, status="converged")
    if served:
        rest = Network(scenario.model_copy(update={"flows": served}), network.down, network.bands)
        result, _ = solve_network(problem, rest, None, seconds)
    rates: Rates = {flow.id: 0.0 if flow.id in lost else None for flow in scenario.flows}
    if result.objective is not None:
        rates |= {flow["id"]: flow["rate_mbps"] for flow in result.flows}
    return Remainder(network, result, [flow_id for flow_id in rates if flow_id in lost], rates)


def _entry(node_id: str, name: str, left: Remainder, intact: Remainder) -> Entry:
    scenario, served = left.network.scenario, served_sites(left.network.scenario)
    gateways = scenario.gateways
    lost = [f for f in scenario.flows if f.id in left.cut_off and f.id not in intact.cut_off]
    usable = _usable_links(left.network)

    def is_own(flow: Flow) -> bool:
        """A gateway's flows are those of the sites that it serves."""
        at_an_end = node_id in (flow.source, *flow.targets)
        return at_an_end and (node_id not in gateways or served[flow.id] == node_id)

    spare = {f.id: _other_gateway(f, served[f.id], gateways, usable) for f in lost}
    return {
        "node": node_id,
        "cut_off": left.cut_off,
        "rates": left.rates,
        "name": name,
        "own": [flow.id for flow in lost if is_own(flow)],
        "service_lost": _service_lost(intact.rates, left.rates),
        "other_route": [f.id for f in lost if _hops(usable, f.source, f.targets[0]) is not None],
        "other_gateway": {flow_id: gateway for flow_id, gateway in spare.items() if gateway},
        "status": left.result.status,
        "reason": left.result.reason,
        "objective": left.result.objective,
    }


def _service_lost(before: Rates, after: Rates) -> float | None:
    """The mean, over the flows that had a rate, of the part of it that is gone."""
    losses = []
    for flow_id, had in before.items():
        if had is None or (has := after[flow_id]) is None:
            return None
        if had > 0:
            losses.append(max(1 - has / had, 0.0))
    return round(sum(losses) / len(losses), 4) if losses else 0.0


def _usable_links(network: Network) -> nx.DiGraph:
    graph = nx.DiGraph(links_with_a_rate(network))
    graph.add_nodes_from(network.ids)
    return graph


def _other_gateway(flow: Flow, site: str, gateways: list[str], usable: nx.DiGraph) -> str | None:
    """Of a flow between a site and a gateway: the fewest hops' other one that it can reach."""
    upward = site == flow.source
    own = flow.targets[0] if upward else flow.source
    if own not in gateways:
        return None
    hops = {
        other: _hops(usable, *((site, other) if upward else (other, site)))
        for other in gateways
        if other != own
    }
    reached = {other: count for other, count in hops.items() if count}
    return min(reached, key=reached.__getitem__, default=None)


def _hops(usable: nx.DiGraph, source: str, target: str) -> int | None:
    try:
        return int(nx.shortest_path_length(usable, source, target))
    except nx.NetworkXException:
        return None
