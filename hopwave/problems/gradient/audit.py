"""Checks a result from its raw powers and rates."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from hopwave.problems.gradient.description import GradientOptions
from hopwave.problems.gradient.link_bands import LinkBands
from hopwave.problems.problem import (
    POWER_TOLERANCE,
    RATE_TOLERANCE,
    Allocation,
    AuditError,
    Entry,
    is_amount,
)
from topologies.model.network import Floats, Link, Network

_ROUNDING = 1e-9  # of the largest flow: traffic this small is no traffic


def check_nodes(network: Network, allocation: Allocation) -> None:
    nodes = by_key("nodes", allocation.nodes, "id")
    _match("nodes", "node", nodes, [(node_id,) for node_id in network.ids], "a live node")


def audit(link_bands: LinkBands, allocation: Allocation) -> float:
    """The objective; or AuditError, which starts with the rule's name."""
    network = link_bands.network
    power, traffic = powers_and_traffic(link_bands, allocation)
    _check_power_limits(link_bands, power)
    admitted = _admitted_rates(network, allocation)
    routed = _routed_traffic(network, allocation, admitted)
    _check_traffic(link_bands, traffic, routed, _ROUNDING * max(admitted.values(), default=0.0))
    return _link_cost(link_bands, power, traffic) + _admission_cost(network, admitted)


def by_key(rule: str, entries: Any, *fields: str) -> dict[tuple[Any, ...], Entry]:
    if not isinstance(entries, list | tuple):
        raise AuditError(f"{rule}: expected a list, found {entries!r:.60}")
    found: dict[tuple[Any, ...], Entry] = {}
    for entry in entries:
        key = tuple(map(entry.get, fields)) if isinstance(entry, dict) else (None,)
        if not all(isinstance(part, str | int) for part in key):
            raise AuditError(f"{rule}: {entry!r:.100} does not state {', '.join(fields)}")
        if key in found:
            raise AuditError(f"{rule}: {_label(key)} is listed twice")
        found[key] = entry
    return found


def _label(key: tuple[Any, ...]) -> str:
    if len(key) == 1:
        return str(key[0])
    return (
        f"{key[0]} -> {key[1]} "
        + ("on band" if isinstance(key[2], int) else "of flow")
        + f" {key[2]}"
    )


def _match(rule: str, noun: str, found: Iterable[Any], wanted: list[Any], description: str) -> None:
    known, listed = set(wanted), set(found)
    for key in found:
        if key not in known:
            raise AuditError(f"{rule}: {_label(key)} is not {description}")
    for key in wanted:
        if key not in listed:
            raise AuditError(f"{rule}: {noun} {_label(key)} is missing")


def _amount(entry: Entry, field: str, key: tuple[Any, ...]) -> float:
    value: Any = entry.get(field)
    if not is_amount(value):
        raise AuditError(
            f"numbers: {field} of {_label(key)} is {value!r:.40}, not a finite number from 0 up"
        )
    return float(value)


def powers_and_traffic(link_bands: LinkBands, allocation: Allocation) -> tuple[Floats, Floats]:
    if len(allocation.slots) != 1 or not isinstance(slot := allocation.slots[0], dict):
        raise AuditError(f"slots: there must be one slot, and there are {len(allocation.slots)}")
    if abs(_amount(slot, "share", ("the slot",)) - 1) > POWER_TOLERANCE:
        raise AuditError(f"slots: the slot's share is {slot['share']}, not 1")
    sent = by_key("active links", slot.get("transmissions"), "from", "to", "band")
    _match("active links", "the transmission", sent, link_bands.keys, "an active link and band")
    power, traffic = (
        np.array([_amount(sent[key], field, key) for key in link_bands.keys])
        for field in ("power_w", "rate_mbps")
    )
    return power, traffic


def _check_power_limits(link_bands: LinkBands, power: Floats) -> None:
    network = link_bands.network
    used = link_bands.node_power(power)
    for node in np.flatnonzero(used > network.max_power_w * (1 + POWER_TOLERANCE)):
        raise AuditError(
            f"power limit: node {network.ids[node]} sends {used[node]:.7g} W, "
            f"above its {network.max_power_w[node]:.7g} W"
        )


def _admitted_rates(network: Network, allocation: Allocation) -> dict[str, float]:
    stated = by_key("flows", allocation.flows, "id")
    for flow_id in network.cut_flows:
        if (flow_id,) in stated and _amount(stated.pop((flow_id,)), "rate_mbps", (flow_id,)):
            raise AuditError(f"admitted rate: flow {flow_id} is cut off, but its rate is not 0")
    _match("flows", "flow", stated, [(flow.id,) for flow in network.flows], "a flow")
    admitted = {}
    for flow in network.flows:
        rate = admitted[flow.id] = _amount(stated[flow.id,], "rate_mbps", (flow.id,))
        asked = flow.rate_mbps or 0.0
        too_little = (rate == 0 < asked) if flow.elastic else rate < asked * (1 - RATE_TOLERANCE)
        if too_little or rate > asked * (1 + RATE_TOLERANCE):
            raise AuditError(
                f"admitted rate: {'elastic' if flow.elastic else 'inelastic'} flow {flow.id} "
                f"has {rate:.6g} Mbit/s, and asks for {asked:.6g}"
            )
    return admitted


def _routed_traffic(
    network: Network, allocation: Allocation, admitted: dict[str, float]
) -> dict[Link, float]:
    """Each link's traffic by the routes, which must conserve every flow at every node."""
    links = set(network.links)
    routed: dict[Link, float] = defaultdict(float)
    surplus: dict[tuple[str, str], float] = defaultdict(float)
    for flow in network.flows:
        surplus[flow.id, flow.source] += admitted[flow.id]
        surplus[flow.id, flow.targets[0]] -= admitted[flow.id]
    for key, route in by_key("routes", allocation.routes, "from", "to", "flow").items():
        sender, receiver, flow_id = key
        if flow_id not in admitted:
            raise AuditError(f"routes: {flow_id} is not a flow that can be served")
        if (sender, receiver) not in links:
            raise AuditError(f"routes: flow {flow_id} uses {sender} -> {receiver}, not a link")
        rate = _amount(route, "rate_mbps", key)
        routed[sender, receiver] += rate
        surplus[flow_id, sender] -= rate
        surplus[flow_id, receiver] += rate
    rounding = _ROUNDING * max(admitted.values(), default=0.0)
    for (flow_id, node_id), left in surplus.items():
        if abs(left) > (RATE_TOLERANCE * admitted[flow_id] or rounding):
            raise AuditError(
                f"flow conservation: flow {flow_id} {'loses' if left > 0 else 'gains'} "
                f"{abs(left):.6g} Mbit/s at node {node_id}"
            )
    return routed


def _check_traffic(
    link_bands: LinkBands, traffic: Floats, routed: dict[Link, float], rounding: float
) -> None:
    links = link_bands.network.links
    for link, carried in zip(links, np.bincount(link_bands.link, traffic, len(links)), strict=True):
        wanted = routed.get(link, 0.0)
        if not math.isclose(carried, wanted, rel_tol=RATE_TOLERANCE, abs_tol=rounding):
            raise AuditError(
                f"link traffic: {link[0]} -> {link[1]} transmits {carried:.6g} Mbit/s, "
                f"but its routes add up to {wanted:.6g}"
            )


def _link_cost(link_bands: LinkBands, power: Floats, traffic: Floats) -> float:
    capacity = link_bands.capacity_mbps(power)
    slack = capacity - traffic
    if len(overloaded := np.flatnonzero(~(slack > 0))):
        worst = overloaded[np.argmin(slack[overloaded])]
        raise AuditError(
            f"capacity: {link_bands.name(worst)} carries {traffic[worst]:.6g} Mbit/s, "
            f"not below its capacity of {capacity[worst]:.6g}"
            + (f" ({len(overloaded) - 1} more are overloaded)" if len(overloaded) > 1 else "")
        )
    return float(
        np.sum((traffic if GradientOptions.of(link_bands.network).cost == "queue" else 1) / slack)
    )


def _admission_cost(network: Network, admitted: dict[str, float]) -> float:
    return math.fsum(
        flow.weight * math.log(flow.rate_mbps / min(admitted[flow.id], flow.rate_mbps))
        for flow in network.flows
        if flow.elastic and flow.rate_mbps
    )
