"""The rules that all scheduling problems share: shares, powers, routes and loads."""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hopwave.problems.problem import (
    POWER_TOLERANCE,
    RATE_TOLERANCE,
    Allocation,
    AuditError,
    Entry,
    is_amount,
)
from hopwave.problems.scheduling.description import SolverOptions
from hopwave.problems.scheduling.metric import Metric
from topologies.model.network import Floats, Link, Network
from topologies.model.scenario import Flow


class OnAir(NamedTuple):
    """One transmission of a slot. The nodes are places in `Network.ids`."""

    sender: int
    receiver: int
    band: int
    power_w: float
    rate_mbps: float


SlotRule = Callable[[Network, list[OnAir]], None]


def audit(network: Network, allocation: Allocation, metric: Metric, slot_rule: SlotRule) -> float:
    """The objective of a valid allocation; or AuditError."""
    capacity = _capacities(network, allocation.slots, slot_rule)
    rates = _flow_rates(network, allocation.flows)
    for link, load in _loads(network, allocation.routes, rates).items():
        if load > capacity[link] * (1 + RATE_TOLERANCE):
            raise AuditError(
                f"link capacity: {link[0]} -> {link[1]} carries {load:.6g} Mbit/s, "
                f"but is offered {capacity[link]:.6g}"
            )
    objective = metric.objective(np.array([rates[flow.id] for flow in network.flows]))
    if not math.isfinite(objective):
        poorest = min(network.flows, key=lambda flow: rates[flow.id]).id
        raise AuditError(
            f"positive rates: flow {poorest} has rate {rates[poorest]:.6g}, "
            "at which its utility is not finite"
        )
    return objective


def link_name(network: Network, sent: OnAir) -> str:
    return f"{network.ids[sent.sender]} -> {network.ids[sent.receiver]}"


def snrs(network: Network, on_air: list[OnAir]) -> Floats:
    gain, noise = network.gain(), network.noise_w
    return np.array([gain[s.sender, s.receiver] * s.power_w / noise[s.receiver] for s in on_air])


def check_rate(network: Network, sent: OnAir, most: float, rule: str) -> None:
    if sent.rate_mbps > most * (1 + RATE_TOLERANCE):
        raise AuditError(
            f"{rule}: {link_name(network, sent)} states {sent.rate_mbps:.6g} Mbit/s on band "
            f"{sent.band}, but can offer {most:.6g}"
        )


def _capacities(network: Network, slots: list[Entry], slot_rule: SlotRule) -> dict[Link, float]:
    capacity: dict[Link, float] = defaultdict(float)
    total = 0.0
    for number, slot in enumerate(slots):
        try:
            share = _amount(slot, "share", "the slot")
            on_air = _transmissions(network, _field(slot, "transmissions", list, "the slot"))
            slot_rule(network, on_air)
        except AuditError as error:
            raise AuditError(f"{error} (slot {number})") from None
        total += share
        for sent in on_air:
            capacity[network.ids[sent.sender], network.ids[sent.receiver]] += share * sent.rate_mbps
    if total > 1 + POWER_TOLERANCE:
        raise AuditError(f"time shares: the slots' shares sum to {total:.9g}, which is above 1")
    return capacity


def _transmissions(network: Network, entries: list[Entry]) -> list[OnAir]:
    on_air: dict[tuple[Link, int], OnAir] = {}
    for entry in entries:
        link = _link(network, entry, "a transmission")
        name = f"{link[0]} -> {link[1]}"
        band = entry.get("band", 0)
        if band not in range(network.bands):
            raise AuditError(f"bands: {name} uses band {band!r}, not 0 to {network.bands - 1}")
        if (link, band) in on_air:
            raise AuditError(f"no link twice: {name} is listed twice on band {band}")
        sent = on_air[link, band] = OnAir(
            network.index[link[0]],
            network.index[link[1]],
            int(band),
            _amount(entry, "power_w", name),
            _amount(entry, "rate_mbps", name),
        )
        limit = network.max_power_w[sent.sender]
        if sent.power_w > limit * (1 + POWER_TOLERANCE):
            raise AuditError(
                f"power limit: {name} sends {sent.power_w:.9g} W, above its limit of {limit:.9g} W"
            )
    return list(on_air.values())


def _flow_rates(network: Network, entries: list[Entry]) -> dict[str, float]:
    served = {flow.id for flow in network.flows}
    rates: dict[str, float] = {}
    for entry in entries:
        flow_id = _field(entry, "id", str, "a flow")
        if flow_id in rates:
            raise AuditError(f"flows: flow {flow_id} is listed twice")
        rates[flow_id] = _amount(entry, "rate_mbps", f"flow {flow_id}")
        if flow_id not in served and flow_id not in network.cut_flows:
            raise AuditError(f"flows: the scenario has no flow {flow_id}")
        if flow_id in network.cut_flows and rates[flow_id]:
            raise AuditError(f"flows: flow {flow_id} has a rate, but {network.cut_flows[flow_id]}")
    for flow in network.flows:
        if flow.id not in rates:
            raise AuditError(f"flows: flow {flow.id} has no rate")
    return {flow.id: rates[flow.id] for flow in network.flows}


def _loads(network: Network, routes: list[Entry], rates: dict[str, float]) -> dict[Link, float]:
    carried: dict[str, dict[Link, float]] = {flow_id: defaultdict(float) for flow_id in rates}
    loads: dict[Link, float] = defaultdict(float)
    for entry in routes:
        flow_id = _field(entry, "flow", str, "a route")
        link = _link(network, entry, f"the route of flow {flow_id}")
        rate = _amount(entry, "rate_mbps", f"the route of flow {flow_id}")
        if rate:
            if flow_id not in carried:
                raise AuditError(f"flows: a route carries {flow_id}, which is no flow in service")
            carried[flow_id][link] += rate
            loads[link] += rate
    for flow in network.flows:
        if SolverOptions.of(network).routing != "free":
            _check_on_path(flow, network.path(flow), carried[flow.id])
        _check_conserved(flow, rates[flow.id], carried[flow.id])
    return loads


def _check_on_path(flow: Flow, path: list[str], carried: dict[Link, float]) -> None:
    allowed = set(pairwise(path))
    for sender, receiver in carried:
        if (sender, receiver) not in allowed:
            raise AuditError(
                f"fixed routes: flow {flow.id} uses {sender} -> {receiver}, "
                f"which is off its path {' '.join(path)}"
            )


def _check_conserved(flow: Flow, rate: float, carried: dict[Link, float]) -> None:
    surplus: dict[str, float] = defaultdict(float, {flow.source: rate, flow.targets[0]: -rate})
    for (sender, receiver), amount in carried.items():
        surplus[sender] -= amount
        surplus[receiver] += amount
    for node_id, amount in surplus.items():
        if abs(amount) > rate * RATE_TOLERANCE:
            raise AuditError(
                f"flow conservation: of flow {flow.id}, at {rate:.6g} Mbit/s, node {node_id} "
                f"{'loses' if amount > 0 else 'invents'} {abs(amount):.6g}"
            )


def _link(network: Network, entry: Entry, owner: str) -> Link:
    sender, receiver = _field(entry, "from", str, owner), _field(entry, "to", str, owner)
    if not network.graph.has_edge(sender, receiver):
        raise AuditError(f"links: {owner} uses {sender} -> {receiver}, which is no live link")
    return sender, receiver


def _amount(entry: Entry, key: str, owner: str) -> float:
    amount = float(_field(entry, key, (int, float), owner))
    if not is_amount(amount):
        raise AuditError(f"amounts: {key} of {owner} is {amount}; it must be finite, not negative")
    return amount


def _field(entry: object, key: str, kind: type | tuple[type, ...], owner: str) -> Any:
    value = entry.get(key) if isinstance(entry, dict) else None
    if not isinstance(value, kind):
        raise AuditError(f"format: {owner} has no valid `{key}`")
    return value
