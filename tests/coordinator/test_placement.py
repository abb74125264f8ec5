"""Nodes are packed well."""

import networkx as nx
import numpy as np
import pytest

from coordinator.placement import place


@pytest.mark.parametrize("workers", [2, 3, 4, 7])
def test_packing_is_even_and_keeps_neighbours_together(workers):
    grid = nx.relabel_nodes(nx.grid_2d_graph(20, 20), str)
    shuffled = nx.Graph()
    shuffled.add_nodes_from(np.random.default_rng(1).permutation(list(grid)).tolist())
    shuffled.add_edges_from(grid.edges)
    placement = place(shuffled, workers)
    loads = np.unique(list(placement.values()), return_counts=True)[1]
    assert len(loads) == workers
    assert np.ptp(loads) <= 1
    assert sum(placement[a] != placement[b] for a, b in grid.edges) < 0.2 * len(grid.edges)
