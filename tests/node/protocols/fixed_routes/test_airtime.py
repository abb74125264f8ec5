"""`routing: airtime`: the nodes' routes against the scenario's own."""

from itertools import pairwise, permutations
from types import SimpleNamespace

import numpy as np
import pytest

from coordinator.configuration import node_configs
from coordinator.settings import RunSettings
from hopwave.scenarios import Scenario
from node.registry import BUILT_IN, load_protocol
from tests.node.protocols.fixed_routes.scripted import (
    Searcher,
    crossings,
    flows_with_detours,
    search_among,
)
from tests.support import run
from topologies.model.network import Network

RADIO = {"bandwidth_mhz": 1, "noise_w": 1, "max_power_w": 1}
# Sums of 1 / rate tie exactly (1/6 + 1/6 = 1/3), by rounding (1/10 + 1/15 = 1/6), and to 1e-9.
RATES = [
    {"sinr": sinr, "rate_mbps": rate}
    for sinr, rate in [(3, 3), (7, 6), (15, 10), (31, 15), (63, 15 + 1e-8), (127, 30)]
]
PROTOCOLS = {
    "stdma": ({"name": "stdma"}, {"rates": RATES}),
    "stdma with one rate": ({"name": "stdma"}, {}),
    "ofdma": ({"name": "ofdma", "subcarriers": 2}, {"rates": RATES}),
    "flow-control": ({"name": "flow-control"}, {}),
    "mud": ({"name": "mud"}, {}),
}


def scenario_of(kind, nodes, gains, flows, **more):
    protocol, radio = PROTOCOLS[kind]
    return Scenario.model_validate(
        {
            "radio": RADIO | radio,
            "nodes": nodes,
            "one_way_links": list(dict.fromkeys((gain["from"], gain["to"]) for gain in gains)),
            "gains": gains,
            "flows": flows,
            "protocol": {**protocol, "routing": "airtime"},
            **more,
        }
    )


def tangle(kind, seed):
    """One-way links with few distinct SNRs, some under the lowest rate, and some stated paths."""
    random = np.random.default_rng(seed)
    ids = [f"n{k}" for k in random.permutation(10)]
    nodes = [{"id": n, "noise_w": random.choice([1.0, 1.0, 2.0])} for n in ids]
    pairs = list(permutations(ids, 2))
    links = [pair for pair in pairs if random.random() < 0.2 + 0.1 * (seed % 3)]
    bands = [{"band": 0}, {"band": 1}] if kind == "ofdma" else [{}]
    gains = [
        {"from": a, "to": b, "gain": random.choice([1.0, 3, 7, 15, 31, 63, 127]), **band}
        for a, b in links
        for band in bands
    ]
    flows = flows_with_detours(pairs, links, every=7)
    return scenario_of(kind, nodes, gains, flows)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", PROTOCOLS)
def test_the_nodes_find_the_scenarios_routes_ties_included(kind, seed):
    network = Network(tangle(kind, seed), ("n3",) if seed % 2 else ())
    protocol = load_protocol(BUILT_IN[network.options.name])
    searcher = type("Searcher", (Searcher,), {"lone_mbps": protocol.lone_mbps})
    job = SimpleNamespace(constants={}, private={}, settings=RunSettings())
    nodes = {config.id: searcher(config) for config in node_configs(job, network)}
    faults = {"loss": 0.2, "most_delay": 2, "activity": 0.8} if seed < 2 else {}
    finders, _ = search_among(network, nodes, **faults)
    assert {node_id: finder.crossings for node_id, finder in finders.items()} == crossings(network)
    longest = max(len(network.path(flow)) - 1 for flow in network.flows)
    assert max(finder.longest for finder in finders.values()) == longest


def detours(kind, **more):
    """From a to d, the way over b is quickest, then that over c. From d to a, the direct link."""
    snrs = {"ab": 500, "bd": 500, "ac": 100, "cd": 100, "ad": 3, "da": 500, "db": 500, "ba": 500}
    gains = [{"from": a, "to": b, "gain": snr} for (a, b), snr in snrs.items()]
    flows = [{"id": a + b, "source": a, "destination": b} for a, b in ("ad", "da")]
    flows.append({"id": "stated", "source": "a", "destination": "d", "path": ["a", "c", "d"]})
    return scenario_of(kind, [{"id": name} for name in "abcd"], gains, flows, **more)


@pytest.mark.parametrize("kind", PROTOCOLS)
@pytest.mark.parametrize(("failed", "path"), [("", "abd"), ("b", "acd")])
def test_a_run_takes_the_quickest_path_that_is_left(kind, failed, path):
    events = [{"round": 200, "fail_node": node} for node in failed]
    result = run(detours(kind, events=events), loss=0.1)
    assert result.status == "converged", result.reason
    assert result.gap < 0.01
    for flow, nodes in {"ad": path, "da": "da", "stated": "acd"}.items():
        used = {(route["from"], route["to"]) for route in result.routes if route["flow"] == flow}
        assert used == set(pairwise(nodes))
