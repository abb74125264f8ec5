"""Networks as uneven as real ones, in shape, gains, powers, traffic and bandwidth."""

import math

import networkx as nx
import numpy as np

from topologies.generators.layouts import NodeLayout
from topologies.generators.rough_layouts import SHAPES
from topologies.generators.traffic import RADIO, draft_of, random_paths
from topologies.model.description import Draft, ProblemDescription
from topologies.model.geometry import Points, nearest_pairs, spanning_pairs
from topologies.model.network import Network
from topologies.model.power_feasibility import least_processing_gain
from topologies.model.rounding import round_down, round_up
from topologies.model.scenario import Scenario

Gains = dict[tuple[int, int], float]

_BANDWIDTHS_MHZ = (0.125, 1, 5, 20, 160, 2160)
_SHADOWING_DB = (0, 4, 8, 8)
_DIRECTION_DB = 3  # the deviation of each direction's own shadowing, where they differ
_SHADOWED = 24  # nearest nodes; further pairs keep the path loss, or the file would grow as n^2
_POWERS_W = (0.01, 1.0)
_WEIGHTS = (0.1, 10.0)
_WEAKEST_SNR = (20.0, 3000.0)  # above the usual SINR target
_GAIN_MARGIN = (2.0, 40.0)  # the processing gain, over the least that works
_DEMAND_PER_MHZ = 4
_MOST_GATEWAY_FLOWS = 24


def rough_scenario(
    nodes: int, flows: int | None, usual_flows: int, seed: int, description: ProblemDescription
) -> Scenario:
    """The seed picks the shape in turn, and draws everything else."""
    random = np.random.default_rng(seed)
    shape = list(SHAPES)[seed % len(SHAPES)]
    places, links = SHAPES[shape](nodes, random)
    gains = _shadowed_gains(places, links, random)
    links = links or _strongest_links(places, gains, int(random.integers(2, 4)))
    if "size_mbit" in description.required_flow_keys:  # their senders take turns in two colours
        links = _without_odd_cycles(links)
    layout = NodeLayout(places, links)
    powers = np.full(nodes, RADIO["max_power_w"])
    if random.random() < 0.5:
        powers = np.array([_log_uniform(_POWERS_W, random) for _ in range(nodes)])
    weakest_w = min(powers[a] * gains[a, b] for link in links for a, b in (link, link[::-1]))
    noise_w = round_down(weakest_w / _log_uniform(_WEAKEST_SNR, random))

    if random.random() < 0.5 and flows != 0:
        count = flows or description.default_flow_count
        paths = _gateway_paths(links, count, description.most_hops, random)
    else:
        count = usual_flows if flows is None else flows
        paths = random_paths(layout, count, description.most_hops, random)
    name = f"{description.name}-rough-{shape}-{nodes}-seed-{seed}"
    draft = draft_of(layout, name, description.name, paths)
    draft["radio"]["noise_w"] = noise_w
    draft["gains"] = [{"from": f"n{a}", "to": f"n{b}", "gain": g} for (a, b), g in gains.items()]
    for node, power in zip(draft["nodes"], powers.tolist(), strict=True):
        node["max_power_w"] = power
    description.complete_generated(draft, paths, random)
    draft["radio"]["noise_w"] = noise_w  # a problem may have put in a radio of its own
    _set_bandwidth(draft, float(random.choice(_BANDWIDTHS_MHZ)))
    if "rate_mbps" in description.required_flow_keys and random.random() < 0.6:
        _make_elastic(draft, random)
    if random.random() < 0.6:
        for flow in draft["flows"]:
            flow["weight"] = _log_uniform(_WEIGHTS, random)
    return Scenario.model_validate(draft)


def _log_uniform(span: tuple[float, float], random: np.random.Generator) -> float:
    return round_down(math.exp(random.uniform(*np.log(span))))


def _shadowed_gains(
    places: Points, links: list[tuple[int, int]], random: np.random.Generator
) -> Gains:
    """Path loss with log-normal shadowing, which half of the time differs by direction."""
    shared_db, own_db = random.choice(_SHADOWING_DB), random.choice([0, _DIRECTION_DB])
    pairs = [*links, *spanning_pairs(places), *nearest_pairs(places, _SHADOWED)]
    gains = {}
    for a, b in sorted({(min(pair), max(pair)) for pair in pairs}):
        metres = max(1.0, abs(places[a] - places[b]))
        mean = RADIO["gain_at_1m"] * metres ** -RADIO["path_loss_exponent"]
        shadow_db = random.normal(0, shared_db) + random.normal(0, own_db, 2)
        gains[a, b], gains[b, a] = (round_down(mean * 10 ** (db / 10)) for db in shadow_db)
    return gains


def _strongest_links(places: Points, gains: Gains, each: int) -> list[tuple[int, int]]:
    """The strongest spanning tree, then the strongest pairs whose ends have under `each` links."""
    heard = nx.Graph()
    heard.add_nodes_from(range(len(places)))
    heard.add_weighted_edges_from((a, b, min(g, gains[b, a])) for (a, b), g in gains.items())
    linked = nx.maximum_spanning_tree(heard)
    for a, b, _ in sorted(heard.edges(data="weight"), key=lambda edge: -edge[2]):
        degrees = linked.degree[a], linked.degree[b]
        if min(degrees) < each and max(degrees) <= each + 1:
            linked.add_edge(a, b)
    return sorted((min(link), max(link)) for link in linked.edges)


def _without_odd_cycles(links: list[tuple[int, int]]) -> list[tuple[int, int]]:
    hops = nx.single_source_shortest_path_length(nx.Graph(links), 0)
    return [(a, b) for a, b in links if hops[a] != hops[b]]


def _gateway_paths(
    links: list[tuple[int, int]], count: int | None, most_hops: int, random: np.random.Generator
) -> list[list[str]]:
    """Paths between the first node and the others: mostly all to it, otherwise all from it."""
    graph = nx.Graph([(f"n{a}", f"n{b}") for a, b in links])
    _, *reach = nx.single_source_shortest_path(graph, "n0", most_hops).values()
    chosen = np.resize(
        random.permutation(len(reach)), count or min(len(reach), _MOST_GATEWAY_FLOWS)
    )
    direction = -1 if random.random() < 0.7 else 1
    return [reach[end][::direction] for end in np.sort(chosen)]


def _set_bandwidth(draft: Draft, bandwidth_mhz: float) -> None:
    """Every capacity is in proportion to the bandwidth, so amounts scaled with it still fit."""
    factor = bandwidth_mhz / draft["radio"]["bandwidth_mhz"]
    draft["radio"]["bandwidth_mhz"] = bandwidth_mhz
    for flow in draft["flows"]:
        for key in flow.keys() & {"rate_mbps", "size_mbit"}:
            flow[key] = round_down(flow[key] * factor)


def _make_elastic(draft: Draft, random: np.random.Generator) -> None:
    """Elastic flows fit at any processing gain that works, so it can be nearer the least."""
    radio = draft["radio"]
    for flow in draft["flows"]:
        flow.pop("weight", None)
        flow.update(rate_mbps=_DEMAND_PER_MHZ * radio["bandwidth_mhz"], elastic=True)
    least = least_processing_gain(Network(Scenario.model_validate(draft)))
    radio["processing_gain"] = max(1.0, round_up(least * _log_uniform(_GAIN_MARGIN, random)))
