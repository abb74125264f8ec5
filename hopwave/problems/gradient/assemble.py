"""Lays the nodes' reports side by side, and works out the traffic that their routing carries.

A node reports a dict, in which any key may be missing:

    powers        [(neighbour, band, power_w), ...], one for each link and band that it sends on
    admitted      {flow id: rate_mbps}, for the flows that start at it
    routing       {destination: [(neighbour, band, fraction), ...]}, with fractions that sum to 1
    flow_routing  the same by flow id, for a method that routes each flow on its own
    gave_up       why it has stopped trying, in a sentence

Its `prices_by_pilot` and `hears_other_parts` say whether pilots bring it all prices, and those of
another connected component, and `sounds_gains` whether they bring it its gains. `radio_control` and
`noisy_readings` say what those pilots meet.

Nothing is repaired: traffic stops at a dead end or a closed loop, and so fails the audit.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from hopwave.problems.gradient.link_bands import SpreadSpectrumLinks
from hopwave.problems.pilots import UNLINKED_PARTS, assumed_of_pilots
from hopwave.problems.problem import Allocation, Reports, transmission_entry
from topologies.model.network import Network
from topologies.model.scenario import Flow

LinkBand = tuple[str, str, int]  # sender, receiver, band
NextHops = Mapping[str, Sequence[tuple[str, int, float]]]  # by node: (neighbour, band, fraction)

ROUNDING = 1e-12  # a share of a flow below this is the linear solver's noise
MOST_NAMED = 8


def assemble(network: Network, reports: Reports) -> Allocation:
    """The allocation that the reports describe, with `trouble` set if it is plainly not valid."""
    reports = {node_id: reports.get(node_id, {}) for node_id in network.ids}
    powers = {
        (sender, receiver, band): float(power_w)
        for sender, report in reports.items()
        for receiver, band, power_w in report.get("powers", ())
    }
    allocation = Allocation(nodes=[{"id": node_id} for node_id in network.ids])
    traffic: dict[LinkBand, float] = defaultdict(float)
    unrouted = []
    for flow in network.flows:
        rate = float(reports[flow.source].get("admitted", {}).get(flow.id, 0.0))
        shares, arrives = _shares(_next_hops(flow, reports), flow.source, flow.targets[0])
        if flow.rate_mbps and not (arrives and rate):
            unrouted.append(flow.id)
        on_links: dict[tuple[str, str], float] = defaultdict(float)
        for link_band, share in shares.items():
            traffic[link_band] += rate * share
            on_links[link_band[:2]] += rate * share
        allocation.flows.append({"id": flow.id, "rate_mbps": rate})
        allocation.routes += [
            {"flow": flow.id, "from": sender, "to": receiver, "rate_mbps": carried}
            for (sender, receiver), carried in on_links.items()
            if carried > 0
        ]
    transmissions = [
        transmission_entry(key[:2], key[2], power, traffic[key]) for key, power in powers.items()
    ]
    allocation.slots = [{"share": 1.0, "transmissions": transmissions}]
    if overloaded := _overloaded(network, powers, traffic):
        allocation.trouble = f"these links are overloaded: {_some(overloaded)}"
    elif unrouted:
        allocation.trouble = f"these flows have no complete route yet: {_some(unrouted)}"
    for reason in {report.get("gave_up") for report in reports.values()} - {None}:
        allocation.trouble = "; ".join(filter(None, (reason, allocation.trouble)))
    allocation.assumptions += _pilot_assumptions(reports)
    return allocation


def _pilot_assumptions(reports: Reports) -> list[str]:
    def said(key: str) -> bool:
        return any(report.get(key) for report in reports.values())

    uses = ["Nodes learn their gains to all others"] if said("sounds_gains") else []
    if said("hears_other_parts"):
        uses.append(f"{UNLINKED_PARTS} pass interference prices")
    elif said("prices_by_pilot"):
        uses.append("Interference prices travel")
    return [sentence for use in uses for sentence in assumed_of_pilots(use, reports)]


def _next_hops(flow: Flow, reports: Reports) -> NextHops:
    """The fractions at each node that the flow gets to, short of its destination."""
    destination = flow.targets[0]
    found = {}
    waiting = [flow.source]
    while waiting:
        node_id = waiting.pop()
        if node_id == destination or node_id in found:
            continue
        report = reports.get(node_id, {})
        per_flow = report.get("flow_routing", {}).get(flow.id)
        hops = per_flow or report.get("routing", {}).get(destination, ())
        found[node_id] = [hop for hop in hops if hop[2] > 0]
        waiting += [hop[0] for hop in found[node_id]]
    return found


def _shares(
    next_hops: NextHops, source: str, destination: str
) -> tuple[dict[LinkBand, float], bool]:
    """The share of a flow on each link-band, and whether all of it arrives."""
    # The share t through each node solves t = e_source + Φᵀt. Only nodes with a way out to the
    # destination take part, since a closed loop would make the system singular.
    index = {node: row for row, node in enumerate(_leading_to(destination, next_hops))}
    if source not in index:
        return {}, False
    system = np.eye(len(index))
    for node_id, column in index.items():
        for neighbour, _, fraction in next_hops[node_id]:
            if neighbour in index:
                system[index[neighbour], column] -= fraction
    entering = np.zeros(len(index))
    entering[index[source]] = 1.0
    try:
        through = np.linalg.solve(system, entering).tolist()
    except np.linalg.LinAlgError:  # a loop whose way out is smaller than rounding
        return {}, False
    shares = {
        (node_id, neighbour, band): through[row] * fraction
        for node_id, row in index.items()
        for neighbour, band, fraction in next_hops[node_id]
        if through[row] * fraction > ROUNDING
    }
    return shares, len(index) == len(next_hops)


def _leading_to(destination: str, next_hops: NextHops) -> list[str]:
    """The nodes from which some traffic gets to the destination, in the order of `next_hops`."""
    feeders = defaultdict(list)
    for node_id, hops in next_hops.items():
        for neighbour, _, _ in hops:
            feeders[neighbour].append(node_id)
    found = set()
    waiting = [destination]
    while waiting:
        for feeder in feeders.pop(waiting.pop(), ()):
            found.add(feeder)
            waiting.append(feeder)
    return [node_id for node_id in next_hops if node_id in found]


def _overloaded(
    network: Network, powers: Mapping[LinkBand, float], traffic: Mapping[LinkBand, float]
) -> list[str]:
    """Each link-band whose traffic reaches its capacity, in words, the worst first."""
    index, bands, model = network.index, network.bands, SpreadSpectrumLinks(network)
    sent = np.zeros((bands, len(index)))
    for (sender, _, band), power_w in powers.items():
        sent[band, index[sender]] += power_w
    heard = [sent[band] @ network.gain(band) for band in range(bands)]
    found = []
    for (sender, receiver, band), power_w in powers.items():
        if receiver not in index:
            continue
        at = index[receiver]
        signal = network.gain(band)[index[sender], at] * power_w
        sinr = signal / (max(heard[band][at] - signal, 0.0) + network.noise_w[at] / bands)
        capacity = float(model.capacity_mbps(sinr))
        carried = traffic.get((sender, receiver, band), 0.0)
        if carried >= capacity:
            place = f"{sender} -> {receiver}" + (f" on band {band}" if bands > 1 else "")
            load = f"{carried:.3g} Mbit/s on a capacity of {max(capacity, 0.0):.3g}"
            found.append((capacity - carried, f"{place} ({load})"))
    return [words for _, words in sorted(found)]


def _some(names: Sequence[str]) -> str:
    more = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
