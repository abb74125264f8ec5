"""Lays the nodes' parts of a delivery plan side by side."""

from collections.abc import Mapping
from typing import Any

from hopwave.problems.pilots import UNLINKED_PARTS, assumed_of_pilots
from hopwave.problems.problem import Allocation, Reports, transmission_entry
from hopwave.problems.rpcd import model
from topologies.model.network import Network


def assemble(network: Network, reports: Reports) -> Allocation:
    """From each node, its part of the plan that the root of its tree names."""
    slots, _ = model.deadline(network)
    reports = {node_id: reports.get(node_id, {}) for node_id in network.ids}
    allocation = Allocation(
        nodes=[
            {"id": node_id, "colour": report.get("colour")} for node_id, report in reports.items()
        ],
        flows=[{"id": flow.id} for flow in network.flows],
        slots=[{"share": 1 / slots, "transmissions": []} for _ in range(slots)],
    )
    decisions = {r["root"]: r["verdict"] for r in reports.values() if "verdict" in r}
    for sender, report in reports.items():
        named = decisions.get(report.get("root"), {}).get("plan")
        plan = report.get("plans", {}).get(named, {})
        for slot, receiver, power_w, rate_mbps in plan.get("transmissions", ()):
            entry = transmission_entry((sender, receiver), 0, power_w, rate_mbps)
            allocation.slots[slot]["transmissions"].append(entry)
        allocation.routes += [
            {"flow": flow, "destination": end, "slot": slot, "from": sender, "to": to, "mbit": mbit}
            for slot, to, flow, end, mbit in plan.get("routes", ())
        ]
    allocation.routes.sort(key=lambda route: route["slot"])
    allocation.trouble, allocation.proves_infeasible = _trouble(network, reports, decisions)
    if allocation.trouble is None:
        allocation.extra["proven_bound"] = sum(
            decision["bound_w"] for decision in decisions.values()
        )
    if _took_colours_from_another_part(reports, decisions):
        agreed = f"{UNLINKED_PARTS} agree on the number of colours"
        allocation.assumptions += assumed_of_pilots(agreed, reports)
    return allocation


def _took_colours_from_another_part(
    reports: Reports, decisions: Mapping[int, Mapping[str, Any]]
) -> bool:
    """Whether a component planned for more colours than its own nodes have."""
    own: dict[int | None, int] = {}
    for report in reports.values():
        root = report.get("root")
        own[root] = max(own.get(root, 0), (report.get("colour") or 0) + 1)
    return any(not d["idle"] and d["period"] > own[root] for root, d in decisions.items())


def _trouble(
    network: Network, reports: Reports, decisions: Mapping[int, Mapping[str, Any]]
) -> tuple[str | None, bool]:
    """What the nodes say is wrong, and whether that is a proof."""
    planning = [decision for decision in decisions.values() if not decision["idle"]]
    colours = [report.get("colour") for report in reports.values()]
    period = None if None in colours else max(colour or 0 for colour in colours) + 1
    for decision in planning:
        if period is not None and decision["period"] != period:
            return (
                f"the nodes planned for {decision['period']} colours, because they could not hear "
                f"a node of colour {period - 1}; link that node to them, or remove it"
            ), False
    for decision in planning:
        if decision["trouble"]:
            return decision["trouble"], decision["proven"] and period is not None
    for flow in network.flows:
        if not decisions.get(reports[flow.source].get("root", -1), {}).get("plan"):
            return f"the nodes had not yet found a valid plan for {flow.id}", False
    return None, False
