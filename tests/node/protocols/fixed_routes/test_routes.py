"""The search for routes, on a small scripted network of its own."""

from collections import defaultdict
from itertools import permutations

import networkx as nx
import numpy as np
import pytest

from node.config import NodeConfig, OwnFlow
from node.protocols.fixed_routes.finder import RouteNews
from node.protocols.fixed_routes.routed import RoutedProtocol
from topologies.model.network import Network
from topologies.model.scenario import Scenario


class ScriptedTurn:
    def __init__(self, number, inbox):
        self.round, self.inbox, self.sent = number, inbox, []

    def send(self, neighbour, message):
        self.sent.append((neighbour, message))

    def broadcast(self, message, to):
        self.sent += [(neighbour, message) for neighbour in to]


def tangle(seed):
    """Nodes named against their order, one-way links, and some flows with a stated detour."""
    random = np.random.default_rng(seed)
    ids = [f"n{k}" for k in random.permutation(12)]
    pairs = list(permutations(ids, 2))
    links = [pair for pair in pairs if random.random() < 0.2]
    graph = nx.DiGraph(links)
    flows = [{"id": f"{a}-{b}", "source": a, "destination": b} for a, b in pairs]
    for flow in flows[::5]:
        ends = flow["source"], flow["destination"]
        if all(end in graph for end in ends) and nx.has_path(graph, *ends):
            flow["path"] = next(nx.all_simple_paths(graph, *ends))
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


class Searcher(RoutedProtocol):
    def program(self, sync):
        self.resumes_at = sync.step
        yield


def search(scenario, down=(), loss=0.0, most_delay=0, activity=1.0):
    random = np.random.default_rng(1)
    live = Network(scenario, down)
    nodes = {n: Searcher(config_of(live, n)) for n in live.ids}
    on_the_way, inboxes, sent = defaultdict(list), defaultdict(list), []
    for number in range(1, 3000):
        for receiver, letter in on_the_way.pop(number, ()):
            inboxes[receiver].append(letter)
        for node_id, node in nodes.items():
            if random.random() < activity:
                turn = ScriptedTurn(number, inboxes.pop(node_id, []))
                node.step(turn)
                sent += [(node_id, *addressed) for addressed in turn.sent]
                for receiver, message in turn.sent:
                    if random.random() >= loss:
                        due = number + 1 + random.integers(most_delay + 1)
                        on_the_way[due].append((receiver, (node_id, message)))
        epochs = {n: node.routes.sync.epoch for n, node in nodes.items() if hasattr(node, "routes")}
        if len(epochs) == len(nodes) and all(
            nodes[a].routes.done and nodes[b].routes.done and epochs[a] == epochs[b]
            for a, b in [*live.links, *zip(nodes, nodes, strict=True)]
        ):
            assert all(nodes[a].resumes_at == nodes[b].resumes_at for a, b in live.links)
            return {n: node.routes for n, node in nodes.items()}, sent
    raise AssertionError("the search did not end")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("down", [(), ("n3", "n7")])
@pytest.mark.parametrize("faults", [{}, {"loss": 0.3, "most_delay": 4, "activity": 0.6}])
def test_the_nodes_find_the_scenarios_routes_and_a_lowest_tree(seed, down, faults):
    scenario = tangle(seed)
    network = Network(scenario, down)
    finders, _ = search(scenario, down, **faults)

    wanted = {node_id: {} for node_id in network.ids}
    for flow in network.flows:
        path = network.path(flow)
        for before, here, after in zip([None, *path[:-1]], path, [*path[1:], None], strict=True):
            wanted[here][flow.id] = (flow.id, path[0], path[-1], 1, len(path) - 1, before, after)
    assert {node_id: finder.crossings for node_id, finder in finders.items()} == wanted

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
