"""Seeded networks with rate tables, of the kinds that a planner brings."""

import math

import networkx as nx
import numpy as np

from hopwave.scenarios import Scenario
from topologies.model.network import Network

KINDS = ("mesh", "backhaul", "directional", "town", "star", "hops")
MESH_RADIO = {
    "bandwidth_mhz": 20,
    "noise_w": 4e-13,
    "max_power_w": 0.1,
    "gain_at_1m": 2.15e-5,
    "path_loss_exponent": 3,
}
ROOF_RADIO = {
    "bandwidth_mhz": 20,
    "noise_w": 4e-13,
    "max_power_w": 0.1,
    "frequency_ghz": 5.5,
    "propagation": "free-space",
}


def table(rows, random):
    """Thresholds 1 to 5 dB apart from about 4 dB, with rates near 0.3 of Shannon's."""
    sinrs_db = 2 + np.cumsum(random.uniform(1, 5, rows) * max(1, 5 / rows))
    sinrs_db += 4 - sinrs_db[0]
    rates = np.sort(6 * np.log2(1 + 10 ** (sinrs_db / 10)) * random.uniform(0.85, 1.15, rows))
    return [{"sinr": 10 ** (sinrs_db[k] / 10), "rate_mbps": rates[k]} for k in range(rows)]


def rate_network(seed, **protocol):
    """Of 8 to 30 nodes and 1 to 10 rates. The kinds take turns by seed:

    mesh         flows between random pairs, over several hops
    backhaul     the same nodes, with a flow from one gateway to each
    directional  a mesh in which each node has a sector antenna
    town         roofs in free space, each served over a tree of short links from three gateways
    hops         a directional mesh with a flow from each node to its nearest, so groups are large
    star         roofs in free space with a high SNR, each one hop from one of one or two gateways
    """
    random = np.random.default_rng(seed)
    kind, count = KINDS[seed % len(KINDS)], int(random.integers(8, 31))
    rates = table(int(random.integers(1, 11)), random)
    roofs = kind in ("town", "star")
    while True:
        side_m = 2000 if roofs else 80 * math.sqrt(count)
        places = random.uniform(0, side_m, (count, 2))
        nodes = [{"id": f"n{k}", "x": x, "y": y} for k, (x, y) in enumerate(places.tolist())]
        for node in nodes:
            if roofs:
                node["antenna_gain_dbi"] = float(random.choice([13, 16, 19, 23]))
            if kind in ("directional", "town", "hops"):
                node.setdefault("antenna_gain_dbi", 8)
                node["azimuth_deg"] = random.uniform(0, 360)
                node["beamwidth_deg"] = float(random.choice([60, 90, 120]))
        draft = {
            "name": f"{kind}-{count}-nodes-{len(rates)}-rates",
            "radio": {**(ROOF_RADIO if roofs else MESH_RADIO), "rates": rates},
            "nodes": nodes,
            "flows": [{"id": "f", "source": "n0", "destination": "n1"}],
            "protocol": {"name": "stdma"},
        }
        graph = Network(Scenario.model_validate(draft)).graph
        if nx.is_strongly_connected(graph):
            break
    flows = _flows(kind, graph, dict(zip(graph, places, strict=True)), random)
    flows = [{"id": f"f{k}", **flow} for k, flow in enumerate(flows)]
    return Scenario.model_validate(
        {**draft, "flows": flows, "protocol": {"name": "stdma", **protocol}}
    )


def faded(scenario, seed):
    """An `ofdma` scenario whose links' gains vary by up to 6 dB over the subcarriers."""
    random, network = np.random.default_rng(seed), Network(scenario)
    gains = [
        {"from": a, "to": b, "band": band, "gain": gain * 10 ** random.uniform(-0.6, 0.6)}
        for (a, b), gain in zip(network.links, network.link_gains(network.links), strict=True)
        for band in range(1, network.bands)
    ]
    return Scenario.model_validate({**scenario.model_dump(exclude_unset=True), "gains": gains})


def _flows(kind, graph, places, random):
    ids = list(graph)
    if kind in ("mesh", "directional"):
        pairs = [random.choice(ids, 2, replace=False).tolist() for _ in ids]
        return [{"source": a, "destination": b} for a, b in pairs]
    if kind == "hops":
        nearest = {a: min(graph[a], key=lambda b: math.dist(places[a], places[b])) for a in ids}
        return [{"source": a, "destination": b} for a, b in nearest.items()]
    if kind == "backhaul":
        return [{"source": ids[0], "destination": other} for other in ids[1:]]
    power = 3 if kind == "town" else 1
    gateways = ids[: 3 if kind == "town" else int(random.integers(1, 3))]
    _, paths = nx.multi_source_dijkstra(
        graph, gateways, weight=lambda a, b, _: math.dist(places[a], places[b]) ** power
    )
    return [{"source": p[0], "destination": p[-1], "path": p} for p in paths.values() if len(p) > 1]
