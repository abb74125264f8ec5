"""Runs the search for routes alone, over scripted links."""

from collections import defaultdict

import networkx as nx
import numpy as np

from node.protocols.fixed_routes.routed import RoutedProtocol


class ScriptedTurn:
    def __init__(self, number, inbox):
        self.round, self.inbox, self.sent = number, inbox, []

    def send(self, neighbour, message):
        self.sent.append((neighbour, message))

    def broadcast(self, message, to):
        self.sent += [(neighbour, message) for neighbour in to]


class Searcher(RoutedProtocol):
    resumes_at = None

    def forget(self, turn):
        self.resumes_at = None

    def program(self, sync):
        self.resumes_at = sync.step
        yield


def search_among(live, nodes, loss=0.0, most_delay=0, activity=1.0):
    random = np.random.default_rng(1)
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
            nodes[a].resumes_at and nodes[b].resumes_at and epochs[a] == epochs[b]
            for a, b in [*live.links, *zip(nodes, nodes, strict=True)]
        ):
            assert all(nodes[a].resumes_at == nodes[b].resumes_at for a, b in live.links)
            return {n: node.routes for n, node in nodes.items()}, sent
    raise AssertionError("the search did not end")


def crossings(network):
    """What each node should know, by the scenario's own routes."""
    wanted = {node_id: {} for node_id in network.ids}
    for flow in network.flows:
        path = network.path(flow)
        for before, here, after in zip([None, *path[:-1]], path, [*path[1:], None], strict=True):
            wanted[here][flow.id] = (flow.id, path[0], path[-1], 1, len(path) - 1, before, after)
    return wanted


def flows_with_detours(pairs, links, every):
    """A flow for each pair, some with a stated path that need not be the best."""
    graph = nx.DiGraph(links)
    flows = [{"id": f"{a}-{b}", "source": a, "destination": b} for a, b in pairs]
    for flow in flows[::every]:
        ends = flow["source"], flow["destination"]
        if all(end in graph for end in ends) and nx.has_path(graph, *ends):
            flow["path"] = next(nx.all_simple_paths(graph, *ends))
    return flows
