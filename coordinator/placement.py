"""Which worker runs which nodes."""

import os
from collections.abc import Iterable

import networkx as nx

from topologies.model.network import Network

_MOST_NODES_UNPACKED = 64  # up to this size, each node gets a process of its own by default


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def worker_name(number: int) -> str:
    return f"worker-{number}"


def worker_count(nodes: int, wanted: int | None) -> int:
    return min(nodes, wanted or (nodes if nodes <= _MOST_NODES_UNPACKED else usable_cores()))


def contact_graph(networks: Iterable[Network]) -> nx.Graph:
    """Every pair of nodes that are neighbours at some time in the run."""
    graph = nx.Graph()
    for network in networks:
        graph.add_nodes_from(network.ids)
        graph.add_edges_from(network.links)
    return graph


def place(graph: nx.Graph, workers: int) -> dict[str, str]:
    """Each node's worker, in the graph's order. Loads are equal, and neighbours stay together."""
    ids = list(graph)
    rank = {node_id: number for number, node_id in enumerate(ids)}

    def breadth_first(nodes: list[str]) -> list[str]:
        # From a far corner, so that a prefix has a short border.
        inside, order = graph.subgraph(nodes), dict[str, None]()
        for start in sorted(nodes, key=rank.__getitem__):
            if start not in order:
                *_, corner = nx.single_source_shortest_path_length(inside, start)
                order.update(dict.fromkeys(nx.single_source_shortest_path_length(inside, corner)))
        return list(order)

    def split(nodes: list[str], count: int) -> list[list[str]]:
        if count == 1:
            return [nodes]
        order, cut = breadth_first(nodes), len(nodes) * (count // 2) // count
        return split(order[:cut], count // 2) + split(order[cut:], count - count // 2)

    groups = [[node_id] for node_id in ids] if workers == len(ids) else split(ids, workers)
    placement = {node_id: worker_name(k) for k, group in enumerate(groups) for node_id in group}
    return {node_id: placement[node_id] for node_id in ids}
