"""Lays the reports of nodes that negotiate a schedule side by side.

A report has `negotiations`, `trouble`, `hears_other_parts` and `schedules`, the node's pieces of
the last and the best schedules. A piece names its schedule by `epoch`, `step` and `part`, says in
`size` how many pieces that has, and holds:

    best    whether no earlier schedule of the epoch was better
    edges   the times, from 0 to 1, at which the slots begin and end
    sends   [slot, band, receiver, power_w]
    offers  [slot, band, sender, rate_mbps]
    flows   [id, rate_mbps, path], for those that start at the node

A node that schedules with margins adds `gains`, "measured" or "told", and `senses_other_parts`.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from hopwave.problems.pilots import UNLINKED_PARTS, assumed_of_pilots
from hopwave.problems.problem import Allocation, Entry, Reports, transmission_entry
from topologies.model.network import Network

Pieces = dict[str, Mapping[str, Any]]
"""One schedule's pieces, by node."""
Held = Mapping[str, Sequence[Mapping[str, Any]]]
"""The pieces that each node holds."""

SHARING = f"{UNLINKED_PARTS} settle how they share the frame"
SENSING = (
    f"{UNLINKED_PARTS} share the frame by sensing each other's power, which their radios measure "
    "even under the noise. They do not learn each other's weights."
)
LEADER_KNOWS = {
    "measured": "The nodes made no power trials. Their leader planned the slots from the gains "
    "that the receivers measured and sent it, with margins learned from their readings.",
    "told": "The nodes made no power trials. Their leader planned the slots from the gains that "
    "the senders were told and sent it, which are exact on a channel that stands still.",
}


def assemble(network: Network, reports: Reports) -> Allocation:
    """The newest complete schedule of each connected component, on one time line."""
    held = {node_id: report.get("schedules", ()) for node_id, report in reports.items()}
    allocation = _allocation(network, held)
    allocation.best = _allocation(
        network, {node_id: [p for p in own if p.get("best", True)] for node_id, own in held.items()}
    )
    negotiations = (report.get("negotiations", 0) for report in reports.values())
    allocation.extra = {"negotiations": max(negotiations, default=0)}
    troubles = (report["trouble"] for report in reports.values() if report.get("trouble"))
    allocation.trouble = next(troubles, allocation.trouble)
    if any(report.get("hears_other_parts") for report in reports.values()):
        allocation.assumptions += assumed_of_pilots(SHARING, reports)
    sources = {report.get("gains") for report in reports.values()}
    allocation.assumptions += [text for source, text in LEADER_KNOWS.items() if source in sources]
    if any(report.get("senses_other_parts") for report in reports.values()):
        allocation.assumptions.append(SENSING)
    return allocation


def _allocation(network: Network, held: Held) -> Allocation:
    schedules, waiting = _newest_complete(held)
    stated = {
        flow_id: (rate_mbps, path)
        for pieces in schedules
        for piece in pieces.values()
        for flow_id, rate_mbps, path in piece["flows"]
    }
    nodes = [{"id": node_id} for node_id in network.ids]
    allocation = Allocation(nodes=nodes, slots=_slots(schedules))
    troubles = add_flows(allocation, network, stated)
    troubles += [f"node {node_id} holds no schedule that is complete" for node_id in waiting]
    allocation.trouble = troubles[0] if troubles else None
    return allocation


def add_flows(
    allocation: Allocation, network: Network, stated: dict[str, tuple[float, Sequence[str]]]
) -> list[str]:
    """Add the rates and paths that the sources state. Returns what is amiss, in sentences."""
    troubles = []
    for flow in network.flows:
        if flow.id not in stated:
            troubles.append(f"the nodes have not yet agreed on a schedule for flow {flow.id}")
            continue
        rate_mbps, path = stated.pop(flow.id)
        allocation.flows.append({"id": flow.id, "rate_mbps": rate_mbps})
        allocation.routes += [
            {"flow": flow.id, "from": sender, "to": receiver, "rate_mbps": rate_mbps}
            for sender, receiver in pairwise(path)
        ]
    troubles += [
        f"the schedule still serves flow {flow_id}, which is cut off" for flow_id in stated
    ]
    return troubles


def _newest_complete(held: Held) -> tuple[list[Pieces], list[str]]:
    """Also the nodes that hold pieces, but of none of those schedules."""
    versions: dict[tuple[int, int, int], Pieces] = defaultdict(dict)
    for node_id, own in held.items():
        for piece in own:
            versions[piece["epoch"], piece["step"], piece["part"]][node_id] = piece
    schedules: list[Pieces] = []
    placed: set[str] = set()
    for _, pieces in sorted(versions.items(), reverse=True):
        complete = all(len(pieces) == piece["size"] for piece in pieces.values())
        if complete and placed.isdisjoint(pieces):
            schedules.append(pieces)
            placed.update(pieces)
    return schedules, [node_id for node_id, own in held.items() if own and node_id not in placed]


def _slots(schedules: list[Pieces]) -> list[Entry]:
    """The frame, cut wherever a slot of any component begins or ends."""
    components = [
        (next(iter(pieces.values()))["edges"], _transmissions(pieces)) for pieces in schedules
    ]
    slots = []
    for start, end in pairwise(sorted({edge for edges, _ in components for edge in edges})):
        on_air = [
            dict(transmission)
            for edges, by_slot in components
            for transmission in by_slot.get(bisect_right(edges, start) - 1, ())
        ]
        if on_air:
            slots.append({"share": end - start, "transmissions": on_air})
    return slots


def _transmissions(pieces: Pieces) -> dict[int, list[Entry]]:
    """By slot: each sender's power, with the rate that its receiver says it is offered."""
    offered = {
        (slot, band, sender, receiver): rate_mbps
        for receiver, piece in pieces.items()
        for slot, band, sender, rate_mbps in piece["offers"]
    }
    by_slot: dict[int, list[Entry]] = defaultdict(list)
    for sender, piece in pieces.items():
        for slot, band, receiver, power_w in piece["sends"]:
            rate_mbps = offered.get((slot, band, sender, receiver), 0.0)
            by_slot[slot].append(transmission_entry((sender, receiver), band, power_w, rate_mbps))
    return by_slot
