"""Which worker runs which nodes."""

import os
from collections.abc import Iterable

import networkx as nx

from topologies.model.network import Network

MOST_NODES_APART = 64  # up to this size, each node gets a process of its own by default


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def worker_name(number: int) -> str:
    return f"worker-{number}"


def worker_count(nodes: int, wanted: int | None) -> int:
    return min(nodes, wanted or (nodes if nodes <= MOST_NODES_APART else usable_cores()))


def contact_graph(layouts: Iterable[Network]) -> nx.Graph:
    """Every pair of nodes that are neighbours at some time in the run."""
    graph = nx.Graph()
    for layout in layouts:
        graph.add_nodes_from(layout.ids)
        graph.add_edges_from(layout.links)
    return graph


def place(graph: nx.Graph, workers: int) -> dict[str, str]:
    """Each node's worker, in the graph's order. Loads are equal, and neighbours stay together."""
    ids = list(graph)
    rank = {node_id: number for number, node_id in enumerate(ids)}

    def sweep(nodes: list[str]) -> list[str]:
        # Breadth first from a far corner, so that a prefix has a short border.
        inside, order = graph.subgraph(nodes), dict[str, None]()
        for start in sorted(nodes, key=rank.__getitem__):
            if start not in order:
                *_, corner = nx.single_source_shortest_path_length(inside, start)
                order.update(dict.fromkeys(nx.single_source_shortest_path_length(inside, corner)))
        return list(order)

    def split(nodes: list[str], parts: int) -> list[list[str]]:
        if parts == 1:
            return [nodes]
        order, cut = sweep(nodes), len(nodes) * (parts // 2) // parts
        return split(order[:cut], parts // 2) + split(order[cut:], parts - parts // 2)

    groups = [[node_id] for node_id in ids] if workers == len(ids) else split(ids, workers)
    homes = {node_id: worker_name(k) for k, group in enumerate(groups) for node_id in group}
    return {node_id: homes[node_id] for node_id in ids}
