"""Workers and the channel take nothing in another part's name; nodes are packed well."""

import asyncio

import networkx as nx
import numpy as np
import pytest

from coordinator.channel.server import Channel
from coordinator.placement import place
from node.runtime.router import Post
from transport.faults import LinkFaults
from transport.memory import memory_pair


def test_a_peer_cannot_send_mail_in_another_nodes_name():
    post = Post({"me": None}, {"x": "worker-1", "y": "worker-2"}, LinkFaults(), seed=1)
    assert post.accept("worker-1", (("x", 1, "me", 2, b""),), 1)
    assert not post.accept("worker-1", (("y", 1, "me", 2, b""),), 1)
    assert not post.accept("worker-1", (("x", 1, "y", 2, b""),), 1)


async def test_a_worker_cannot_transmit_in_another_nodes_name():
    ours, theirs = memory_pair()
    brief = {
        "ids": ["x", "y"],
        "homes": ["worker-0", "worker-1"],
        "noise_w": np.ones(2),
        "layers": 1,
        "layer_of_band": [0],
    }
    theirs.send((0, [("y", [("x", 1.0, 0, 0)], [])]))
    with pytest.raises(ValueError, match="worker-0 spoke for y"):
        await asyncio.wait_for(Channel(brief, {"worker-0": ours}).obey(("run", 1, ())), 10)


@pytest.mark.parametrize("workers", [2, 3, 4, 7])
def test_packing_is_even_and_keeps_neighbours_together(workers):
    grid = nx.relabel_nodes(nx.grid_2d_graph(20, 20), str)
    shuffled = nx.Graph()
    shuffled.add_nodes_from(np.random.default_rng(1).permutation(list(grid)).tolist())
    shuffled.add_edges_from(grid.edges)
    homes = place(shuffled, workers)
    loads = np.unique(list(homes.values()), return_counts=True)[1]
    assert len(loads) == workers
    assert np.ptp(loads) <= 1
    assert sum(homes[a] != homes[b] for a, b in grid.edges) < 0.2 * len(grid.edges)
