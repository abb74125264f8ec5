"""What the audit of every protocol's result has in common."""

import math
from collections.abc import Mapping
from typing import Any

from hopwave.plain import plain
from hopwave.problems.link_model import LinkModel
from hopwave.problems.problem import Allocation, AuditError, Problem
from hopwave.problems.registry import PACKAGES, problem_named
from hopwave.result import Result
from hopwave.scenarios import scenario_from_dict
from topologies.errors import InputError
from topologies.model.network import Network
from topologies.model.scenario import Scenario
from topologies.model.timeline import Timeline
from topologies.model.variation import DEFAULT_ROUND_MS


def audit(
    scenario: Scenario, result: Result | Mapping[str, Any], own: Problem | None = None
) -> float:
    """Check a result from its raw powers and rates, and return its objective.

    The network is the scenario's as its last event left it, at the time of the last round.
    AuditError names the broken rule.
    """
    if not isinstance(result, Result):
        result = Result.from_dict(result)
    if own is None and result.own_problem:
        raise InputError(
            f"this result is for your problem {result.problem}, and a result never loads code; "
            "give that class or its file as problem="
        )
    name = result.problem or scenario.protocol.name
    if result.own_problem:  # a built-in protocol ran on its own problem's bands
        is_built_in = not result.own_protocol and result.protocol in PACKAGES
        name = result.protocol if is_built_in else scenario.protocol.name
    if own is None and name not in PACKAGES:
        raise InputError(f"protocol {name} names no built-in problem to be audited against")
    if name != scenario.protocol.name:
        changes = {"protocol.name": name}
        scenario = scenario_from_dict(scenario.to_dict(), changes, own_protocol=own is not None)
    network = Timeline.of_result(scenario, result.failures, result.channel).after(result.rounds)
    try:
        for flow in result.flows:
            if flow["id"] in network.cut_flows and flow.get("rate_mbps"):
                why = network.cut_flows[flow["id"]]
                raise AuditError(f"flow {flow['id']} has a rate, but {why}")
        problem = own or problem_named(name)
        return checked_objective(problem, network, allocation_in(result, network))
    except (KeyError, TypeError) as error:
        raise AuditError(f"the result's flows are malformed: {error!r}") from None


def allocation_in(result: Result, network: Network) -> Allocation:
    served = [flow for flow in result.flows if flow["id"] not in network.cut_flows]
    return Allocation(result.nodes, served, result.slots, result.routes, result.extra)


def checked_objective(problem: Problem, network: Network, allocation: Allocation) -> float:
    """The audited objective; AuditError for an allocation of the wrong shape too."""
    try:
        objective = float(problem.audit(network, allocation))
    except KeyError as error:
        raise AuditError(f"an entry of the result lacks or misnames {error}") from None
    except (TypeError, AttributeError) as error:
        raise AuditError(f"an entry of the result has the wrong type: {error}") from None
    if not math.isfinite(objective):
        raise AuditError(f"the allocation's objective is {objective}, not a finite number")
    return objective


def link_model_of(name: str | None) -> type[LinkModel]:
    """The link model of the problem with this name; the default one if there is no such problem."""
    return problem_named(name).link_model if name and name in PACKAGES else LinkModel


def describe_objective(result: Result, network: Network, problem: Problem | None) -> None:
    """Say in the result what it is audited against, and what its objective is."""
    result.left_out_flows = list(network.cut_flows)
    if network.scenario.channel or network.scenario.mobility:
        seed = network.scenario.scene.seed
        result.channel = {"seed": seed, "round_ms": DEFAULT_ROUND_MS, "time_s": network.time_s}
    if problem is not None:
        result.problem, result.own_problem = problem.name, problem.is_own
        result.problem_class = problem.own_class
        result.maximise, result.objective_name = problem.maximise, problem.objective_name(network)
        result.gap_of = problem.gap_of(network)


def fill(result: Result, network: Network, allocation: Allocation | None) -> None:
    """Put an allocation into a result, with the flows that cannot be served at rate 0."""
    allocation = allocation or Allocation(nodes=[{"id": node_id} for node_id in network.ids])
    flows = {flow["id"]: flow for flow in allocation.flows}
    for flow_id, why in network.cut_flows.items():
        flows[flow_id] = {"id": flow_id, "rate_mbps": 0.0, "reason": why}
    result.flows = plain([flows[flow.id] for flow in network.scenario.flows if flow.id in flows])
    result.nodes = plain(allocation.nodes)
    result.slots = plain(allocation.slots)
    result.routes = plain(allocation.routes)
    result.extra = plain(allocation.extra)
