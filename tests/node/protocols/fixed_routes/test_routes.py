"""The search for routes, on a small scripted network of its own."""

from itertools import permutations

import networkx as nx
import numpy as np
import pytest

from node.config import NodeConfig, OwnFlow
from node.protocols.fixed_routes.finder import RouteNews
from tests.node.protocols.fixed_routes.scripted import (
    Searcher,
    crossings,
    flows_with_detours,
    search_among,
)
from topologies.model.network import Network
from topologies.model.scenario import Scenario


def tangle(seed):
    """Nodes named against their order, one-way links, and some flows with a stated detour."""
    random = np.random.default_rng(seed)
    ids = [f"n{k}" for k in random.permutation(12)]
    pairs = list(permutations(ids, 2))
    links = [pair for pair in pairs if random.random() < 0.2]
    flows = flows_with_detours(pairs, links, every=5)
    return Scenario.model_validate(
        {
            "radio": {"bandwidth_mhz": 1, "noise_w": 1, "max_power_w": 1},
            "nodes": [{"id": node_id} for node_id in ids],
            "one_way_links": links,
            "flows": flows,
            "protocol": {"name": "stdma"},
        }
    )


def config_of(network, node_id):
    flows = tuple(
        OwnFlow(f.id, (f.destination,), None, False, f.weight, f.path and tuple(f.path), None)
        for f in network.scenario.flows
        if f.source == node_id
    )
    graph = network.graph
    links = tuple(network.neighbours(node_id)), tuple(graph[node_id]), tuple(graph.pred[node_id])
    radio = (), np.zeros((1, 0)), 1, 1, 1, 10
    return NodeConfig(node_id, network.index[node_id], 0, 1, 1, *links, flows, *radio, {}, {})


def search(scenario, down=(), **faults):
    live = Network(scenario, down)
    return search_among(live, {n: Searcher(config_of(live, n)) for n in live.ids}, **faults)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("down", [(), ("n3", "n7")])
@pytest.mark.parametrize("faults", [{}, {"loss": 0.3, "most_delay": 4, "activity": 0.6}])
def test_the_nodes_find_the_scenarios_routes_and_a_lowest_tree(seed, down, faults):
    scenario = tangle(seed)
    network = Network(scenario, down)
    finders, _ = search(scenario, down, **faults)

    assert {node_id: finder.crossings for node_id, finder in finders.items()} == crossings(network)

    both_ways = network.graph.to_undirected()
    for part in map(both_ways.subgraph, nx.connected_components(both_ways)):
        root = min(nx.center(part), key=network.index.get)
        for node_id, depth in nx.shortest_path_length(part, root).items():
            finder = finders[node_id]
            tree = finder.sync.tree
            assert (tree.root[2], tree.depth) == (root, depth)
            assert (len(finder.met), tree.root[0]) == (len(part), nx.radius(part))
            assert set(tree.children) == {n for n in part if finders[n].sync.tree.parent == node_id}
            assert depth == 0 or finders[tree.parent].sync.tree.depth == depth - 1


def test_a_faultless_search_repeats_nothing():
    _, sent = search(tangle(0))
    news = [(a, b, message.step) for a, b, message in sent if isinstance(message, RouteNews)]
    assert len(set(news)) == len(news) > 0
