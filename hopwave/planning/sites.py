"""A plan's entry for a site: what it gets, by which path, and what is wrong with it."""

from collections import defaultdict
from itertools import pairwise

import networkx as nx
import numpy as np

from hopwave.problems.problem import RATE_TOLERANCE, Allocation, Entry
from topologies.model.airtime import links_with_a_rate
from topologies.model.network import Network
from topologies.model.scenario import Flow, Scenario
from topologies.model.units import to_db


def site_names(scenario: Scenario) -> dict[str, str]:
    """By id, a site's label if it has one, with the id too where that alone is ambiguous."""
    bearers = defaultdict(set)
    for node in scenario.nodes:
        bearers[node.label or node.id].add(node.id)
    return {
        node_id: name if len(ids) == 1 or name == node_id else f"{name} ({node_id})"
        for name, ids in bearers.items()
        for node_id in ids
    }


def served_sites(scenario: Scenario) -> dict[str, str]:
    """By flow, the site that it serves: its destination, or its source if it goes to a gateway."""
    gateways = set(scenario.gateways)

    def site(flow: Flow) -> str:
        upward = flow.targets[0] in gateways and flow.source not in gateways
        return flow.source if upward else flow.targets[0]

    return {flow.id: site(flow) for flow in scenario.flows}


def site_entries(network: Network, found: Allocation, busy: dict[str, float]) -> list[Entry]:
    """Every node of the scenario, with those that are down."""
    scenario, names = network.scenario, site_names(network.scenario)
    flows_of = defaultdict(list)
    served = served_sites(scenario)
    for entry in _flow_entries(network, found):
        flows_of[served[entry["id"]]].append(entry)
    troubles = _troubles(network, names)
    entries = []
    for node in scenario.nodes:
        flows = flows_of[node.id]
        rates = [flow["rate_mbps"] for flow in flows if flow["rate_mbps"] is not None]
        paths = [path["nodes"] for flow in flows for path in flow["paths"]]
        entries.append(
            {
                "id": node.id,
                "name": names[node.id],
                "role": node.role,
                "rate_mbps": sum(rates) if rates else None,
                "path": paths[0] if paths else None,
                "flows": flows,
                "busy": busy.get(node.id),
                "trouble": troubles.get(node.id),
            }
        )
    return entries


def _flow_entries(network: Network, found: Allocation) -> list[Entry]:
    rates = dict.fromkeys(network.cut_flows, 0.0) | {f["id"]: f["rate_mbps"] for f in found.flows}
    routes = defaultdict(list)
    for route in found.routes:
        routes[route["flow"]].append(route)
    return [
        {"id": flow.id, "rate_mbps": rates.get(flow.id), "paths": _paths(flow, routes[flow.id])}
        for flow in network.scenario.flows
    ]


def _paths(flow: Flow, routes: list[Entry]) -> list[Entry]:
    """A flow's traffic on links as traffic on paths, the greatest first."""
    left: dict[tuple[str, str], float] = defaultdict(float)
    for route in routes:
        left[route["from"], route["to"]] += route["rate_mbps"]
    least = RATE_TOLERANCE * max(left.values(), default=0.0)
    paths: list[Entry] = []
    while True:
        graph = nx.DiGraph(link for link, rate in left.items() if rate > least)
        try:
            nodes = nx.shortest_path(graph, flow.source, flow.targets[0])
        except nx.NetworkXException:
            return sorted(paths, key=lambda path: -path["rate_mbps"])
        rate = min(left[link] for link in pairwise(nodes))
        for link in pairwise(nodes):
            left[link] -= rate
        paths.append({"nodes": nodes, "rate_mbps": rate})


def _troubles(network: Network, names: dict[str, str]) -> dict[str, str]:
    """Words that follow a site's name. Of several troubles, the one that causes the others."""
    scenario, served = network.scenario, served_sites(network.scenario)
    has_flow = {end for flow in scenario.flows for end in (flow.source, *flow.targets)}
    troubles = {
        node.id: "is a household with no flow"
        for node in scenario.nodes
        if node.role == "household" and node.id not in has_flow
    }
    troubles |= {served[flow]: f"is cut off: {why}" for flow, why in network.cut_flows.items()}
    working = links_with_a_rate(network)
    linked = {end for link in working for end in link}
    troubles |= {
        node_id: f"has no link{_nearest_miss(network, node_id, names)}"
        for node_id in network.ids
        if node_id not in linked
    }
    return troubles | dict.fromkeys(network.down, "is down")


def _nearest_miss(network: Network, node_id: str, names: dict[str, str]) -> str:
    """The site with which it comes closest to the lowest rate in both directions."""
    place, everyone = network.index[node_id], np.arange(len(network.ids))
    power_w, noise_w = network.max_power_w, network.noise_w / network.bands
    gain, firsts = network.channel.gain, [bands[0] for bands in network.band_groups]
    out = np.max([gain(place, everyone, band) for band in firsts], axis=0)
    back = np.max([gain(everyone, place, band) for band in firsts], axis=0)
    snrs = np.minimum(out * power_w[place] / noise_w, back * power_w / noise_w[place])
    if not snrs.any():
        return ""
    other, short = names[network.ids[snrs.argmax()]], network.radio.sinr_target / snrs.max()
    if short <= 1:
        return f": none is listed that reaches a rate, though one with {other} would"
    return f": the best, with {other}, is {to_db(short):.1f} dB short of the lowest rate"
