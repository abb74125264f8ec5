"""The rules of sum-rate. The objective follows from the powers alone."""

from typing import Any

import numpy as np

from hopwave.problems.problem import (
    POWER_TOLERANCE,
    RATE_TOLERANCE,
    Allocation,
    AuditError,
    is_amount,
)
from hopwave.problems.sum_rate.model import FlowLinks
from topologies.model.network import Floats


def audit(links: FlowLinks, allocation: Allocation) -> float:
    """The weighted sum rate; or AuditError. A rate need not be stated, but may not be too high."""
    power_w = powers_of(links, allocation)
    network = links.network
    spent = np.bincount(links.senders, power_w, len(network.ids))
    for node in np.flatnonzero(spent > network.max_power_w * (1 + POWER_TOLERANCE)):
        raise AuditError(
            f"power limit: {network.ids[node]} sends {spent[node]:.9g} W, "
            f"above its limit of {network.max_power_w[node]:.9g} W"
        )
    rates = links.rates_mbps(power_w)
    _check_stated_rates(links, allocation, rates.tolist())
    return float(np.sum(links.weight * rates))


def powers_of(links: FlowLinks, allocation: Allocation) -> Floats:
    """The power on each flow's link."""
    if len(allocation.slots) != 1:
        raise AuditError(f"one slot: sum-rate has one, not {len(allocation.slots)}")
    (slot,) = allocation.slots
    if abs(_amount(slot["share"], "the slot's share") - 1) > POWER_TOLERANCE:
        raise AuditError(f"one slot: its share of the time must be 1, not {slot['share']:.9g}")
    powers = {}
    for sent in slot["transmissions"]:
        link, name = (sent["from"], sent["to"]), f"{sent['from']} -> {sent['to']}"
        if sent.get("band", 0) != 0:
            raise AuditError(f"one band: {name} uses band {sent['band']!r}, not 0")
        if link in powers:
            raise AuditError(f"no link twice: {name} is listed twice")
        powers[link] = _amount(sent["power_w"], f"the power of {name}")
    power_w = np.array([powers.pop(link, 0.0) for link in links.links])
    for (sender, receiver), power in powers.items():
        if power:
            why = "serves no flow" if receiver in links.network.index else f"{receiver} is down"
            raise AuditError(f"links: {sender} -> {receiver} is on the air, but {why}")
    return power_w


def _check_stated_rates(links: FlowLinks, allocation: Allocation, rates: list[float]) -> None:
    by_link = dict(zip(links.links, rates, strict=True))
    ends = {flow.id: (flow.source, flow.targets[0]) for flow in links.network.scenario.flows}
    for flow_id in (*(f["id"] for f in allocation.flows), *(r["flow"] for r in allocation.routes)):
        if flow_id not in ends:
            raise AuditError(f"flows: the scenario has no flow {flow_id}")
    for route in allocation.routes:
        if ends[route["flow"]] != (route["from"], route["to"]) and route["rate_mbps"]:
            raise AuditError(
                f"one hop: flow {route['flow']} uses {route['from']} -> {route['to']}, "
                "which is not its own link"
            )
    carried = (*allocation.slots[0]["transmissions"], *allocation.routes)
    stated = [(ends[flow["id"]], flow) for flow in allocation.flows]
    for link, entry in (*stated, *(((e["from"], e["to"]), e) for e in carried)):
        name, most = f"{link[0]} -> {link[1]}", by_link.get(link, 0.0)
        rate = _amount(entry.get("rate_mbps", 0.0), f"the rate of {name}")
        if rate > most * (1 + RATE_TOLERANCE):
            raise AuditError(f"capacity: {name} states {rate:.6g} Mbit/s, but can offer {most:.6g}")


def _amount(value: Any, what: str) -> float:
    if not is_amount(value):
        raise AuditError(f"amounts: {what} is {value!r}; it must be finite, and not negative")
    return float(value)
