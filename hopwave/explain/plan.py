"""The schedule: who sends in each slot and, for messages, what moves and who then holds it."""

from collections import defaultdict
from typing import Any

import numpy as np

from hopwave.explain.round_state import RoundState
from hopwave.problems.budgets import decibels

NEGLIGIBLE = 1e-6
"""Of a message's size. An iterative method leaves such traces on links that it does not use."""


def schedule(state: RoundState) -> list[dict[str, Any]]:
    """Each slot with its transmissions; none where all links send all the time."""
    budgets = state.budgets
    if not budgets.is_schedule:
        return []
    planned = state.per_slot
    least = _least_amount(state)
    shares = {number: budgets.sent[members[0]].share for number, members in budgets.slots.items()}
    if planned:  # a slot in which nobody sends still passes
        shares = dict.fromkeys(range(state.slot_count), 1 / state.slot_count)
    slots = []
    for number, share in shares.items():
        transmissions = []
        for position in budgets.slots.get(number, ()):
            sent = budgets.sent[position]
            entry = {
                "from": sent.link[0],
                "to": sent.link[1],
                "band": sent.band,
                "power_w": sent.power_w,
                "sinr_db": decibels(budgets.sinr[position]),
                "capacity": float(budgets.capacity[position]),
            }
            if planned:
                entry["flows"] = state.carried.get((sent.link, number), {})
                entry["traffic"] = state.carried_by(position)
            if not planned or (state.carried_by(position) or 0.0) > least:
                transmissions.append(entry)
        slots.append({"slot": number, "share": share, "transmissions": transmissions})
    return slots


def buffers(state: RoundState) -> dict[str, list[float]]:
    """Of messages, the Mbit that each node on the way holds at the start and after each slot."""
    slot_count = state.slot_count
    if not state.per_slot or not slot_count:
        return {}
    change: dict[tuple[str, str], dict[str | None, list[float]]] = defaultdict(
        lambda: defaultdict(lambda: [0.0] * (slot_count + 1))
    )
    for flow in state.network.flows:
        for destination in flow.targets:
            change[flow.source, flow.id][destination][0] = flow.size_mbit or 0.0
    for route in state.routes:
        if route.slot is not None and 0 <= route.slot < slot_count:
            sender, receiver = route.link
            change[sender, route.flow][route.destination][route.slot + 1] -= route.amount
            change[receiver, route.flow][route.destination][route.slot + 1] += route.amount
    coded = state.budgets.model.coded_flows
    held = {node_id: np.zeros(slot_count + 1) for node_id in state.network.ids}
    for (node_id, flow_id), by_destination in change.items():
        levels = np.cumsum(list(by_destination.values()), axis=1)
        if node_id in held:
            held[node_id] += levels.max(axis=0) if flow_id in coded else levels.sum(axis=0)
    least = _least_amount(state)
    return {
        node_id: np.where(abs(levels) > least, levels, 0.0).tolist()
        for node_id, levels in held.items()
        if abs(levels).max() > least
    }


def _least_amount(state: RoundState) -> float:
    return NEGLIGIBLE * min((flow.size_mbit or 0.0 for flow in state.network.flows), default=0.0)
