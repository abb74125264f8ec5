"""Lays side by side the reports of nodes that negotiate a frame of equal slots with no leader.

Frame k is the frame after k negotiations. It has the slots below `opening` + k, or the last
`horizon` of them. A report holds:

    negotiations  the newest frame in which the node's part is final
    tick_rounds   the rounds in a tick of the slot clock, as it was told
    since         the first frame after it last heard of a change in the network
    sends         [first frame, slot, receiver, power_w, rate_mbps]; a later one replaces an earlier
    flows         [id, path, a frame, the rate in it and in each later one, or NaN], at the source
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from hopwave.problems.pilots import UNLINKED_PARTS, assumed_of_pilots
from hopwave.problems.problem import Allocation, Entry, Reports, transmission_entry
from hopwave.problems.scheduling.assemble_schedule import add_flows
from hopwave.problems.stdma.description import StdmaOptions
from topologies.model.network import Floats, Network

COLLAPSE_RATIO = 0.4999  # of the last rates to the best: under half, by more than rounding

USES_OF_PILOTS = {
    "hears_other_parts": f"{UNLINKED_PARTS} find their places in the first frame",
    "hears_under_noise": "Links that contend for a slot learn of each other",
}
FIXED_LENGTH = (
    "As in the thesis, the nodes stop after a set number of negotiations, "
    "whether or not the frame still improves."
)


def assemble(network: Network, reports: Reports) -> Allocation:
    """The newest frame that every node has finished, and in which every source knows its rates."""
    started = [r for r in reports.values() if r["negotiations"] is not None]
    finished = min((report["negotiations"] for report in started), default=-1)
    flows = [flow for report in started for flow in report["flows"]]
    rates = np.full((len(flows), finished + 1), np.nan)
    for row, (_, _, first, history) in zip(rates, flows, strict=True):
        row[first : first + len(history)] = history[: len(row[first:])]
    known = np.flatnonzero(~np.isnan(rates).any(axis=0))

    def frame(number: int) -> Allocation:
        allocation = Allocation([{"id": n} for n in network.ids], slots=_slots(reports, number))
        stated = zip(flows, rates[:, number].tolist(), strict=True) if number >= 0 else ()
        troubles = add_flows(allocation, network, {f[0]: (mbps, f[1]) for f, mbps in stated})
        allocation.trouble = next(iter(troubles), None)
        return allocation

    allocation = frame(int(known[-1]) if len(known) else -1)
    if len(known) and flows:
        since = min(max(report["since"] for report in started), known[-1])
        known = known[known >= since]
        weights = {flow.id: flow.weight for flow in network.flows}
        levels = _levels(rates[:, known], [weights.get(flow[0], 1.0) for flow in flows])
        allocation.best = frame(int(known[levels.argmax()]))
        if 0 < (ratio := levels[-1] / (levels.max() or math.inf)) < COLLAPSE_RATIO:
            allocation.collapse = (
                f"the schedule collapsed to {ratio:.1%} of the geometric-mean rate "
                "of the best one that the nodes passed through"
            )
    allocation.extra = {"negotiations": max(finished, 0)}
    troubles = (report["trouble"] for report in started if report["trouble"])
    allocation.trouble = next(troubles, allocation.trouble)
    if allocation.trouble is None:
        allocation.progress = f"the nodes were still at negotiation {max(finished, 0) + 1}"
    ticks = {report["tick_rounds"] for report in reports.values()}
    allocation.assumptions = [*(_shared_clock(network, tick) for tick in ticks), FIXED_LENGTH]
    for key, use in USES_OF_PILOTS.items():
        if any(report[key] for report in started):
            allocation.assumptions += assumed_of_pilots(use, reports)
    return allocation


def _shared_clock(network: Network, tick_rounds: int) -> str:
    """What the nodes are told of the whole network, and do not find out for themselves."""
    is_stated = StdmaOptions.of(network).tick_rounds is not None
    source = "protocol.tick_rounds" if is_stated else "the run's delay, jitter and activity"
    return (
        "The nodes share a slot clock. They are told how many links are in use at the start, and "
        f"that a tick is {tick_rounds} round{'s' * (tick_rounds > 1)}, which comes from {source}."
    )


def _levels(rates: Floats, weights: list[float]) -> Floats:
    """Each frame's weighted geometric-mean rate."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.exp(np.average(np.log(rates), axis=0, weights=weights)))


def _slots(reports: Mapping[str, Mapping[str, Any]], number: int) -> list[Entry]:
    """Identical slots are listed once, with their shares added."""
    by_slot: defaultdict[int, dict[str, tuple[Any, ...]]] = defaultdict(dict)
    length = 0
    for sender, report in reports.items():
        end = report["opening"] + number
        length = min(report["horizon"] or end, end)
        for first, slot, *sent in report["sends"]:
            if first <= number and end - length <= slot < end:
                by_slot[slot][sender] = (sender, *sent)
    copies = Counter(tuple(by_slot[slot].values()) for slot in sorted(by_slot))
    return [
        {
            "share": count / length,
            "transmissions": [transmission_entry((a, b), 0, w, mbps) for a, b, w, mbps in on_air],
        }
        for on_air, count in copies.items()
    ]
