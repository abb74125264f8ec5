"""Checks a delivery plan against every rule, from its raw powers and amounts."""

from collections import defaultdict
from collections.abc import Mapping
from numbers import Integral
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
from hopwave.problems.rpcd import model
from hopwave.problems.rpcd.description import RpcdOptions
from topologies.model.network import Link, Network
from topologies.model.scenario import Flow

ROUNDING = 1e-9  # of a message's size: what may remain where the limit itself is 0


class Hop(NamedTuple):
    """One link in one slot."""

    slot: int
    sender: str
    receiver: str

    def __str__(self) -> str:
        return f"{self.sender} -> {self.receiver} in slot {self.slot}"


Moves = dict[str, dict[Hop, float]]
"""One message's Mbit, by destination and hop."""


def audit(network: Network, allocation: Allocation) -> float:
    """The sum of all powers; or AuditError, which starts with the name of the broken rule."""
    slots, slot_s = model.deadline(network)
    colours = stated_colours(network, allocation.nodes)
    if len(allocation.slots) != slots:
        raise AuditError(f"slots: the plan has {len(allocation.slots)}, and must have {slots}")
    period = model.colour_count(colours)
    total_w = 0.0
    room: dict[Hop, float] = {}
    for slot, entry in enumerate(allocation.slots):
        share = _amount(entry, "share", f"slot {slot}")
        if abs(share * slots - 1) > POWER_TOLERANCE:
            raise AuditError(f"shares: slot {slot} has {share:.7g}, and each must have 1/{slots}")
        sent = _transmissions(network, slot, entry)
        for (sender, _), (power_w, _) in sent.items():
            if power_w > 0 and slot % period != colours[sender]:
                raise AuditError(
                    f"sending slots: {sender} has colour {colours[sender]} of {period}, "
                    f"and sends in slot {slot}"
                )
            total_w += power_w
        _check_powers(network, slot, sent)
        room.update({hop: rate * slot_s for hop, rate in _rates(network, slot, sent).items()})

    moves = _moves(network, allocation, slots)
    for flow in network.flows:
        _check_buffers(network, flow, moves[flow.id])
    _check_loads(network, moves, room)
    return total_w


def _field(entry: object, key: str, place: str) -> Any:
    if not isinstance(entry, Mapping) or key not in entry:
        raise AuditError(f"format: {place} has no `{key}`")
    return entry[key]


def _amount(entry: object, key: str, place: str) -> float:
    value = _field(entry, key, place)
    if not is_amount(value):
        raise AuditError(f"format: `{key}` of {place} is {value!r}, not a finite number from 0 up")
    return float(value)


def _whole(entry: object, key: str, place: str) -> int:
    value = _field(entry, key, place)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise AuditError(f"format: `{key}` of {place} is {value!r}, not a whole number from 0 up")
    return int(value)


def _link(network: Network, entry: object, place: str) -> Link:
    link = str(_field(entry, "from", place)), str(_field(entry, "to", place))
    if not network.graph.has_edge(*link):
        raise AuditError(f"links: {place} uses {link[0]} -> {link[1]}, which is no live link")
    return link


def stated_colours(network: Network, nodes: list[Entry]) -> dict[str, int]:
    colours: dict[str, int] = {}
    for entry in nodes:
        node_id = str(_field(entry, "id", "a node"))
        if node_id not in network.index or node_id in colours:
            raise AuditError(f"nodes: {node_id} is listed twice, or is no live node")
        if entry.get("colour") is not None:
            colours[node_id] = _whole(entry, "colour", f"node {node_id}")
    for node in network.nodes:
        if node.id not in colours:
            raise AuditError(f"colouring: node {node.id} has no colour")
        if node.colour not in (None, colours[node.id]):
            raise AuditError(
                f"colouring: node {node.id} is pinned to colour {node.colour}, "
                f"and has {colours[node.id]}"
            )
    for sender, receiver in network.links:
        if colours[sender] == colours[receiver]:
            raise AuditError(
                f"colouring: {sender} and {receiver} are linked, "
                f"and both have colour {colours[sender]}"
            )
    return colours


def _transmissions(network: Network, slot: int, entry: Entry) -> dict[Link, tuple[float, float]]:
    """Each link's power and stated rate."""
    sent: dict[Link, tuple[float, float]] = {}
    listed = _field(entry, "transmissions", f"slot {slot}")
    if not isinstance(listed, list | tuple):
        raise AuditError(f"format: `transmissions` of slot {slot} is not a list")
    for transmission in listed:
        link = _link(network, transmission, f"a transmission in slot {slot}")
        place = str(Hop(slot, *link))
        if link in sent:
            raise AuditError(f"links: {place} is listed twice")
        if transmission.get("band", 0) != 0:
            raise AuditError(f"bands: {place} is on band {transmission['band']}; there is only 0")
        stated = _amount(transmission, "rate_mbps", place) if "rate_mbps" in transmission else 0.0
        sent[link] = _amount(transmission, "power_w", place), stated
    return sent


def _check_powers(network: Network, slot: int, sent: dict[Link, tuple[float, float]]) -> None:
    link_limit = RpcdOptions.of(network).max_link_power_w
    totals: dict[str, float] = defaultdict(float)
    for link, (power_w, _) in sent.items():
        totals[link[0]] += power_w
        if link_limit is not None and power_w > link_limit * (1 + POWER_TOLERANCE):
            raise AuditError(
                f"link power limit: {Hop(slot, *link)} uses {power_w:.7g} W, "
                f"above max_link_power_w {link_limit:.7g}"
            )
    for sender, power_w in totals.items():
        limit = network.max_power_w[network.index[sender]]
        if power_w > limit * (1 + POWER_TOLERANCE):
            raise AuditError(
                f"node power limit: {sender} uses {power_w:.7g} W in slot {slot}, "
                f"above its max_power_w {limit:.7g}"
            )


def _rates(network: Network, slot: int, sent: dict[Link, tuple[float, float]]) -> dict[Hop, float]:
    """What each link can carry at these powers, which its stated rate must not pass."""
    if not sent:
        return {}
    senders, receivers = np.array([[network.index[end] for end in link] for link in sent]).T
    powers_w = np.array([power_w for power_w, _ in sent.values()])
    offered = model.offered_mbps(network, senders, receivers, powers_w).tolist()
    for (link, (_, stated)), rate in zip(sent.items(), offered, strict=True):
        if stated > rate * (1 + RATE_TOLERANCE):
            raise AuditError(
                f"link capacity: {Hop(slot, *link)} states {stated:.6g} Mbit/s, "
                f"and its SINR gives {rate:.6g}"
            )
    return {Hop(slot, *link): rate for link, rate in zip(sent, offered, strict=True)}


def _moves(network: Network, allocation: Allocation, slots: int) -> dict[str, Moves]:
    moves: dict[str, Moves] = {
        flow.id: {target: defaultdict(float) for target in flow.targets} for flow in network.flows
    }
    listed = [str(_field(entry, "id", "a flow")) for entry in allocation.flows]
    for flow_id in listed:
        if flow_id not in moves and flow_id not in network.cut_flows:
            raise AuditError(f"flows: {flow_id} is no flow of the scenario")
    for flow_id in moves:
        if listed.count(flow_id) != 1:
            raise AuditError(f"flows: {flow_id} must be listed once")
    for route in allocation.routes:
        flow_id = str(_field(route, "flow", "a route"))
        place = f"a route of flow {flow_id}"
        target, slot = str(_field(route, "destination", place)), _whole(route, "slot", place)
        if target not in moves.get(flow_id, ()):
            raise AuditError(f"routes: no flow {flow_id} is being delivered to {target}")
        if slot >= slots:
            raise AuditError(f"deadline: {place} is in slot {slot}, and the last is {slots - 1}")
        hop = Hop(slot, *_link(network, route, place))
        moves[flow_id][target][hop] += _amount(route, "mbit", place)
    return moves


def _check_buffers(network: Network, flow: Flow, moves: Moves) -> None:
    """Play the message slot by slot: nothing is sent early, stored over a limit or left behind."""
    size = model.size_of(flow)
    held: dict[str, dict[str, float]] = {target: defaultdict(float) for target in moves}
    overdrawn = dict.fromkeys(moves, 0.0)
    by_slot: dict[int, list[tuple[str, Hop, float]]] = defaultdict(list)
    for target, hops in moves.items():
        held[target][flow.source] = size
        for hop, mbit in hops.items():
            by_slot[hop.slot].append((target, hop, mbit))

    def check_limit(node_id: str, when: str) -> None:
        limit = network.nodes[network.index[node_id]].buffer_mbit
        parts = [buffers[node_id] for buffers in held.values()]
        stored = max(parts) if RpcdOptions.of(network).coding else sum(parts)
        if limit is not None and stored > limit * (1 + RATE_TOLERANCE) + ROUNDING * size:
            raise AuditError(
                f"buffer limit: {node_id} holds {stored:.6g} Mbit of flow {flow.id} {when}, "
                f"above its buffer_mbit {limit:.6g}"
            )

    check_limit(flow.source, "at the start")
    for slot, sends in sorted(by_slot.items()):
        for target, hop, mbit in sends:
            # The tolerance is for the whole journey, or each node could add that much.
            missing = max(0.0, mbit - held[target][hop.sender])
            overdrawn[target] += missing
            if overdrawn[target] > RATE_TOLERANCE * size:
                raise AuditError(
                    f"flow conservation: in slot {slot}, {hop.sender} sends {missing:.6g} Mbit "
                    f"more of flow {flow.id} toward {target} than it held before that slot"
                )
            held[target][hop.sender] -= mbit - missing
        for target, hop, mbit in sends:
            held[target][hop.receiver] += mbit
        for receiver in dict.fromkeys(hop.receiver for _, hop, _ in sends):
            check_limit(receiver, f"after slot {slot}")
    for target in moves:
        arrived = held[target][target] - overdrawn[target]
        if arrived < size * (1 - RATE_TOLERANCE):
            raise AuditError(
                f"delivery: {target} has {arrived:.6g} of the {size:.6g} Mbit of flow {flow.id} "
                "at the deadline"
            )


def _check_loads(network: Network, moves: dict[str, Moves], room: dict[Hop, float]) -> None:
    loads: dict[Hop, float] = defaultdict(float)
    rounding: dict[Hop, float] = defaultdict(float)
    for flow in network.flows:
        streams = moves[flow.id].values()
        for hop in dict.fromkeys(hop for hops in streams for hop in hops):
            parts = [hops.get(hop, 0.0) for hops in streams]
            amount = max(parts) if RpcdOptions.of(network).coding else sum(parts)
            loads[hop] += amount * model.air_factor(network, flow)
            rounding[hop] += ROUNDING * model.size_of(flow)
    for hop, load in loads.items():
        capacity = room.get(hop, 0.0)
        if load > capacity * (1 + RATE_TOLERANCE) + rounding[hop]:
            raise AuditError(
                f"link capacity: {hop} carries {load:.6g} Mbit, and its power and "
                f"interference allow {capacity:.6g}"
            )
