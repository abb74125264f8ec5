"""The data of the map (assets/map.js) and of the links over time (assets/links.js).

Nodes and links are referred to by their place in these lists:

    nodes    [{id, note, and where it has them: role, antenna: {gain, azimuth, beamwidth}}]
    places   {position: [[x, y]], links: [[x, y]]}: one or both, the better to read first
    links    [[sender, receiver]]
    frames   [{round, down: [node], moved: {node: [x, y]}, and with one value per link: traffic,
               capacity (null where the link is gone), sinr, power, bands: [[band, fraction]]}]
    flows    [{id, source, targets, links: [[link, amount]]}]
    slots    [{name, links: [[link, band]]}]
    busiest  [link]
    plan     with a rate table: {table: [{mbps, name}], and of the end: rates: [Mbit/s of each
               link], notes: [of each link], sites: [Mbit/s of each node], troubled: [node],
               bottleneck: {node} or {link}}
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from hopwave.explain.links import LinkState, busiest, link_states
from hopwave.explain.plan import schedule
from hopwave.explain.round_state import RoundState
from hopwave.planning.links import rate_name
from hopwave.planning.sites import site_names
from hopwave.printing import printable
from hopwave.problems.budgets import best_gains, dbm, decibels, lone_snr
from hopwave.records.tables import counted, percent, some
from hopwave.report.page import rounded
from hopwave.report.planning import antenna_words
from hopwave.result import Entry
from topologies.model.airtime import lone_rates_mbps
from topologies.model.network import Floats, Link, Network
from topologies.model.scenario import Node, Radio, Scenario
from topologies.radio.antennas import ALL_ROUND_DEG
from topologies.radio.mobility import nodes_at

_MOST_SLOTS = 400
_MOST_NODES_FOR_STRESS = 300  # Kamada and Kawai's layout is the clearer, and the slower
_NO_LINK = LinkState(None, math.nan, None, None, 0.0, {})


class MapFrame(NamedTuple):
    """What the map shows of one round."""

    round: int
    down: frozenset[str]
    nodes: Sequence[Node]
    links: dict[Link, LinkState]


def frame_of(state: RoundState) -> MapFrame:
    network = state.network
    nodes = nodes_at(network.scenario.scene, network.time_s)
    return MapFrame(state.round, network.down, nodes, link_states(state))


def run_map(
    scenario: Scenario, frames: Sequence[MapFrame], end: RoundState, plan: Entry | None = None
) -> dict[str, Any]:
    uses: dict[str, dict[Link, float]] = defaultdict(dict)
    for link, flows in end.flows_by_link.items():
        for flow_id, amount in flows.items():
            uses[flow_id][link] = amount
    slots = {
        f"slot {slot['slot']} ({percent(slot['share'])})": [
            ((one["from"], one["to"]), one["band"]) for one in slot["transmissions"]
        ]
        for slot in schedule(end)[:_MOST_SLOTS]
    }
    notes = {node_id: _note(end, node_id) for node_id in end.network.ids}
    data = _map(scenario, frames, uses, slots, notes, end.network.bands)
    if plan and plan["links"]:
        data["plan"] = _planned(scenario, _links_of(data, scenario), plan)
        for node, site in zip(data["nodes"], plan["sites"], strict=True):
            node["note"] = printable("; ".join(filter(None, [*_site_facts(site), node["note"]])))
    return {**data, "unit": end.unit, "sinrName": "SINR", "scheduled": end.budgets.is_schedule}


def scenario_map(network: Network) -> dict[str, Any]:
    """Each link with its SNR alone at full power, and each flow on its stated or shortest path."""
    states = {
        link: _NO_LINK._replace(capacity=0.0, sinr_db=decibels(lone_snr(network, link, gain)))
        for link, gain in zip(network.links, best_gains(network, network.links), strict=True)
    }
    uses = {
        flow.id: {
            link: 1.0
            for target in flow.targets
            for link in pairwise(network.path(flow.model_copy(update={"destination": target})))
        }
        for flow in network.flows
    }
    notes = {name: counted(len(network.neighbours(name)), "neighbour") for name in network.ids}
    frame = MapFrame(0, network.down, network.scenario.nodes, states)
    data = _map(network.scenario, [frame], uses, {}, notes, 1)
    if network.radio.rate_table and network.links:
        rates = dict(zip(network.links, lone_rates_mbps(network).tolist(), strict=True))
        links = _links_of(data, network.scenario)
        data["plan"] = {"table": _rate_table(network.radio), "rates": [rates[k] for k in links]}
    return {**data, "unit": "", "sinrName": "SNR"}


def _links_of(data: Mapping[str, Any], scenario: Scenario) -> list[Link]:
    return [(scenario.nodes[a].id, scenario.nodes[b].id) for a, b in data["links"]]


def _rate_table(radio: Radio) -> list[dict[str, Any]]:
    rows = enumerate(radio.rate_table)
    return [{"mbps": mbps, "name": rate_name(radio, row)} for row, (_, mbps) in rows]


def _planned(scenario: Scenario, links: Sequence[Link], plan: Entry) -> dict[str, Any]:
    used = {(entry["from"], entry["to"]): entry for entry in plan["links"]}
    ids, limit = [site["id"] for site in plan["sites"]], plan["bottleneck"] or {}
    bottleneck = {"node": ids.index(limit["node"])} if "node" in limit else {}
    if "from" in limit:
        bottleneck = {"link": links.index((limit["from"], limit["to"]))}
    return {
        "table": _rate_table(scenario.radio),
        "rates": [used[link]["rate_mbps"] if link in used else None for link in links],
        "notes": [_link_note(used[link]) if link in used else None for link in links],
        "sites": rounded(site["rate_mbps"] for site in plan["sites"]),
        "troubled": [place for place, site in enumerate(plan["sites"]) if site["trouble"]],
        "bottleneck": bottleneck,
    }


def _link_note(entry: Entry) -> str:
    signal = f"{entry['budget']['received_dbm']:.1f} dBm received at full power"
    return f"{percent(entry['airtime'])} of the air; {signal}, margin {entry['margin_db']:.1f} dB"


def _site_facts(site: Entry) -> list[str | None]:
    gets = None if site["rate_mbps"] is None else f"gets {site['rate_mbps']:.3g} Mbit/s"
    return [site["trouble"], gets, site["busy"] and f"busy {percent(site['busy'])}"]


def _node(node: Node, name: str, note: str) -> dict[str, Any]:
    entry: dict[str, Any] = {"id": printable(name)}
    if node.role:
        entry["role"] = node.role
    if antenna := antenna_words(node):
        gain, width = node.antenna_gain_dbi or 0, node.beamwidth_deg or ALL_ROUND_DEG
        entry["antenna"] = {"gain": gain, "azimuth": node.azimuth_deg or 0, "beamwidth": width}
    height = f"{node.height_m:g} m high" if node.height_m and len(entry) > 1 else None
    return entry | {"note": "; ".join(filter(None, [node.role, antenna, height, note]))}


def _map(
    scenario: Scenario,
    frames: Sequence[MapFrame],
    uses: Mapping[str, Mapping[Link, float]],
    slots: Mapping[str, Sequence[tuple[Link, int]]],
    notes: Mapping[str, str],
    band_count: int,
) -> dict[str, Any]:
    rank = {node.id: position for position, node in enumerate(scenario.nodes)}
    ever = {link for frame in frames for link in frame.links}
    links = sorted(ever, key=lambda link: (rank[link[0]], rank[link[1]]))
    number = {link: position for position, link in enumerate(links)}
    places = {node.id: [node.x, node.y] for node in scenario.nodes}
    metres = _has_positions(scenario)
    layouts = {"position": places} if metres else {}
    is_plan = bool(scenario.radio.rate_table)
    names = site_names(scenario) if is_plan else {name: name for name in rank}
    if not metres or _is_clumped(np.array(list(places.values()))):
        by_links = {"links": _laid_out(rank, links)}
        layouts = layouts | by_links if is_plan else by_links | layouts  # antennas need bearings
    return {
        "places": {way: [rounded(at[name]) for name in rank] for way, at in layouts.items()},
        "bandCount": band_count,
        "nodes": [_node(node, names[node.id], notes.get(node.id, "")) for node in scenario.nodes],
        "links": [[rank[sender], rank[receiver]] for sender, receiver in links],
        "frames": [
            {
                "round": frame.round,
                "down": sorted(rank[name] for name in frame.down),
                "moved": {
                    rank[node.id]: [node.x, node.y]
                    for node in frame.nodes
                    if metres and [node.x, node.y] != places[node.id]
                },
                **_columns([frame.links.get(link, _NO_LINK) for link in links], band_count),
            }
            for frame in frames
        ],
        "flows": [
            {
                "id": printable(flow.id),
                "source": rank[flow.source],
                "targets": [rank[target] for target in flow.targets],
                "links": _drawn_routes(uses.get(flow.id, {}), number),
            }
            for flow in scenario.flows
        ],
        "slots": [
            {"name": name, "links": [[number[link], band] for link, band in sent if link in number]}
            for name, sent in slots.items()
        ],
        "busiest": [number[link] for link in busiest(frames[-1].links)],
    }


def _has_positions(scenario: Scenario) -> bool:
    places = {(node.x, node.y) for node in scenario.nodes}
    return len(places) > 1 and all(None not in place for place in places)


def _is_clumped(places: Floats) -> bool:
    """Whether many nodes would hide each other, as the routers on one roof of a real mesh do."""
    apart = np.hypot(*(places[:, None] - places).transpose(2, 0, 1))
    np.fill_diagonal(apart, np.inf)
    least = np.ptp(places, axis=0).max() * min(0.025, 0.15 / math.sqrt(len(places)))
    return bool(np.mean(apart.min(axis=1) < least) > 1 / 3)


def _laid_out(names: Iterable[str], links: Iterable[Link]) -> dict[str, Any]:
    graph = nx.Graph()
    graph.add_nodes_from(names)
    graph.add_edges_from(links)
    parts = [min(part) for part in nx.connected_components(graph)]
    graph.add_edges_from(pairwise(parts))  # or the parts would drift out of sight of each other
    if len(graph) <= _MOST_NODES_FOR_STRESS:
        return dict(nx.kamada_kawai_layout(graph))
    start = nx.spectral_layout(graph)
    return dict(nx.spring_layout(graph, pos=start, k=0.5 / math.sqrt(len(graph)), seed=1))


def _columns(states: Sequence[LinkState], band_count: int) -> dict[str, Any]:
    def tenths(value: float | None) -> float | None:
        return round(value, 1) if value is not None and math.isfinite(value) else None

    def split(bands: dict[int, float]) -> list[list[float]] | None:
        total = sum(bands.values())
        parts = [[b, round(c / total if total else 1 / len(bands), 3)] for b, c in bands.items()]
        return parts or None

    return {
        "traffic": rounded((state.traffic for state in states), 4),
        "capacity": rounded((state.capacity for state in states), 4),
        "sinr": [tenths(state.sinr_db) for state in states],
        "power": [tenths(state.power_w and dbm(state.power_w)) for state in states],
        "bands": [split(state.bands) for state in states] if band_count > 1 else None,
    }


def _drawn_routes(amounts: Mapping[Link, float], number: Mapping[Link, int]) -> list[list[Any]]:
    """A flow's links, without the traces that an iterative method leaves on the others."""
    least = 1e-3 * max(amounts.values(), default=0.0)
    return [
        [number[link], *rounded([amount], 4)]
        for link, amount in amounts.items()
        if link in number and amount >= least
    ]


def _note(end: RoundState, node_id: str) -> str:
    facts = [counted(len(end.network.neighbours(node_id)), "neighbour")]
    if chosen := end.subbands(node_id):
        facts.append(f"sub-bands {some(chosen, 16)}")
    if end.colour(node_id) is not None:
        facts.append(f"colour {end.colour(node_id)}")
    return printable("; ".join(facts))
