"""Reads the reports of a user's protocol into the result's common shape."""

import math
from collections import Counter
from collections.abc import Container, Iterator, Mapping
from typing import Any

from hopwave.auditing import link_model_of
from hopwave.plain import first_not_finite, plain
from hopwave.problems.problem import POWER_TOLERANCE, Allocation, AuditError, Entry, Reports
from hopwave.problems.registry import PACKAGES
from hopwave.records.tables import some
from topologies.model.network import Network

_SHARED_KEYS = ("flows", "routes", "transmissions", "shares")
_FLOW_KEYS, _NODE_KEYS = ("flow",), ("from", "to", "destination")


def assemble_plugin(
    network: Network, reports: Reports, air: Mapping[str, Any], *, audited: bool
) -> Allocation:
    """Merge the nodes' `flows`, `routes`, `transmissions` and `shares` (docs/tutorial.md).

    Reports that disagree with the scenario or with each other are `trouble` if they are to be
    `audited`. Otherwise they may mean what only their protocol knows, and the result says so.
    """
    allocation = Allocation()
    by_slot: dict[int, list[Entry]] = {}
    shares: list[float] = []
    faults: list[str] = []
    mismatches: list[str] = []
    flow_ids = {flow.id for flow in network.scenario.flows}
    node_ids = {node.id for node in network.scenario.nodes}
    rates: dict[str, tuple[str, Any]] = {}  # by flow, who first stated its rate, and that rate
    for node_id, raw in reports.items():
        if found := first_not_finite({key: raw[key] for key in _SHARED_KEYS if key in raw}):
            faults.append(f"node {node_id}'s report{found[0]} is {found[1]}, not a finite number")
        report = plain(raw)
        extra = {key: value for key, value in report.items() if key not in _SHARED_KEYS}
        allocation.nodes.append({**extra, "id": node_id})
        try:
            flows = [{**flow, "id": str(flow["id"])} for flow in report.get("flows", ())]
            routes = [_with_ids({"from": node_id, **route}) for route in report.get("routes", ())]
            stated = report.get("transmissions")
            sent = _from_air(air.get(node_id, ()), routes) if stated is None else stated
            sent = [_transmission(node_id, entry) for entry in sent]
            for entry in sent:
                by_slot.setdefault(int(entry.pop("slot", 0)), []).append(entry)
            shares = max(shares, [float(share) for share in report.get("shares", ())], key=len)
        except (KeyError, TypeError, ValueError) as error:
            cause = f"an entry lacks {error}" if isinstance(error, KeyError) else error
            faults.append(f"node {node_id}'s report is malformed: {cause}")
            continue
        unknown = [
            *_unknown("flow", flows, ("id",), flow_ids),
            *_unknown("flow", routes, _FLOW_KEYS, flow_ids),
            *_unknown("node", [*routes, *sent], _NODE_KEYS, node_ids),
            *_unknown("band", sent, ("band",), range(network.bands)),
        ]
        mismatches += [f"node {node_id} reports {n}, which the scenario lacks" for n in unknown]
        for flow in flows:
            if (rate := flow.get("rate_mbps")) is not None:
                first, other = rates.setdefault(flow["id"], (node_id, rate))
                if other != rate:
                    mismatches.append(
                        f"flow {flow['id']} has two rates: node {first} reports {other}, "
                        f"and node {node_id} {rate}"
                    )
        allocation.flows += [flow for flow in flows if flow["id"] not in network.cut_flows]
        allocation.routes += routes
    allocation.trouble = next(iter(faults + mismatches if audited else faults), None)
    if mismatches and not audited:
        listed = some(list(dict.fromkeys(mismatches)), 3)
        allocation.assumptions.append(f"The result may lack what the nodes meant: {listed}.")
    numbers = sorted({*range(len(shares) or _slot_count(network)), *by_slot}) or [0]
    for number in numbers:
        share = shares[number] if 0 <= number < len(shares) else 1 / len(numbers)
        allocation.slots.append({"share": share, "transmissions": by_slot.get(number, [])})
    return allocation


def objective_fault(objectives: Mapping[str, float]) -> str | None:
    """What keeps the nodes' shares of the objective from adding up to a number."""
    wrong = [node_id for node_id, value in objectives.items() if not math.isfinite(value)]
    if wrong:
        others = f" (nor is that of {len(wrong) - 1} more)" if wrong[1:] else ""
        return f"node {wrong[0]}'s objective is {objectives[wrong[0]]}, not a finite number{others}"
    if not math.isfinite(sum(objectives.values())):
        largest = max(objectives, key=lambda node_id: abs(objectives[node_id]))
        return f"the nodes' objectives overflow; node {largest}'s is {objectives[largest]:g}"
    return None


def _slot_count(network: Network) -> int:
    name = network.options.name
    stated = None if name in PACKAGES else network.options.slots
    return stated or link_model_of(name)(network).slot_count


def _with_ids(entry: Entry) -> Entry:
    """Ids are text, as in a scenario, where `1` is the id "1"."""
    keys = (key for key in (*_FLOW_KEYS, *_NODE_KEYS) if entry.get(key) is not None)
    return {**entry, **{key: str(entry[key]) for key in keys}}


def _transmission(node_id: str, entry: Entry) -> Entry:
    whole = {"from": node_id, "to": entry["to"], "band": 0, "rate_mbps": 0.0, **entry}
    return _with_ids({**whole, "power_w": float(entry["power_w"])})


def _unknown(
    noun: str, entries: list[Entry], keys: tuple[str, ...], known: Container[Any]
) -> Iterator[str]:
    named = (entry[key] for entry in entries for key in keys if entry.get(key) is not None)
    return (f"the {noun} {name!r}" for name in named if name not in known)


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
    """The rules that hold for a protocol that names no problem."""
    for slot in allocation.slots:
        used: Counter[str] = Counter()
        for entry in slot["transmissions"]:
            if entry["power_w"] < 0:
                raise AuditError(f"node {entry['from']} reports a power of {entry['power_w']:g} W")
            used[entry["from"]] += entry["power_w"]
        for node_id, limit_w in zip(network.ids, network.max_power_w, strict=True):
            if used[node_id] > limit_w * (1 + POWER_TOLERANCE):
                raise AuditError(
                    f"node {node_id} sends {used[node_id]:.6g} W, over its limit of {limit_w:.6g} W"
                )
