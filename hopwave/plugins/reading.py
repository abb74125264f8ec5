"""Reads the reports of a user's protocol into the result's common shape."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from hopwave.auditing import link_model_of
from hopwave.plain import plain
from hopwave.problems.problem import POWER_TOLERANCE, Allocation, AuditError, Reports
from topologies.model.network import Network

_SHARED_KEYS = ("flows", "routes", "transmissions", "shares")


def assemble_plugin(network: Network, reports: Reports, air: Mapping[str, Any]) -> Allocation:
    """Merge the nodes' `flows`, `routes`, `transmissions` and `shares` (docs/tutorial.md)."""
    allocation = Allocation()
    by_slot: dict[int, list[dict[str, Any]]] = {}
    shares: list[float] = []
    for node_id, raw in reports.items():
        report = plain(raw)
        extra = {key: value for key, value in report.items() if key not in _SHARED_KEYS}
        allocation.nodes.append({**extra, "id": node_id})
        try:
            flows = [{"id": str(flow["id"]), **flow} for flow in report.get("flows", ())]
            routes = [{"from": node_id, **route} for route in report.get("routes", ())]
            stated = report.get("transmissions")
            sent = _from_air(air.get(node_id, ()), routes) if stated is None else stated
            for entry in sent:
                whole = {"from": node_id, "to": entry["to"], "band": 0, "rate_mbps": 0.0, **entry}
                whole["power_w"] = float(entry["power_w"])
                by_slot.setdefault(int(whole.pop("slot", 0)), []).append(whole)
            shares = max(shares, [float(share) for share in report.get("shares", ())], key=len)
        except (KeyError, TypeError, ValueError) as error:
            allocation.trouble = f"node {node_id}'s report is malformed: {error!r}"
            continue
        allocation.flows += [flow for flow in flows if flow["id"] not in network.cut_flows]
        allocation.routes += routes
    count = len(shares) or link_model_of(network.options.name)(network).slot_count
    numbers = sorted({*range(count), *by_slot}) or [0]
    for number in numbers:
        share = shares[number] if 0 <= number < len(shares) else 1 / len(numbers)
        allocation.slots.append({"share": share, "transmissions": by_slot.get(number, [])})
    return allocation


def _from_air(on_air: Any, routes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """What is on the air, with a link's routed traffic where it has just one transmission."""
    uses = Counter(receiver for receiver, *_ in on_air)
    entries = []
    for receiver, power_w, band, slot in on_air:
        routed = sum(route.get("rate_mbps", 0.0) for route in routes if route["to"] == receiver)
        rate_mbps = float(routed) if uses[receiver] == 1 else 0.0
        entries.append(
            {"to": receiver, "band": band, "slot": slot, "power_w": power_w, "rate_mbps": rate_mbps}
        )
    return entries


def check_power_limits(network: Network, allocation: Allocation) -> None:
    """The one rule that holds for a protocol that names no problem."""
    for slot in allocation.slots:
        used: Counter[str] = Counter()
        for entry in slot["transmissions"]:
            used[entry["from"]] += entry["power_w"]
        for node_id, limit_w in zip(network.ids, network.max_power_w, strict=True):
            if used[node_id] > limit_w * (1 + POWER_TOLERANCE):
                raise AuditError(
                    f"node {node_id} sends {used[node_id]:.6g} W, over its limit of {limit_w:.6g} W"
                )
