"""Pairs of near points, as rows of (east, north, up), in time that grows with their number."""

from collections.abc import Iterator
from itertools import combinations

import networkx as nx
import numpy as np

from topologies.model.network import Floats

_TIES = 8  # further neighbours to look at, so that among equals the first is taken
_FEW = 8


def nearest_pairs(points: Floats, count: int) -> Iterator[tuple[int, int]]:
    """Each point with its `count` nearest."""
    from scipy.spatial import KDTree

    distances, others = KDTree(points).query(points, k=min(count + 1 + _TIES, len(points)))
    for first, row in enumerate(zip(distances.tolist(), others.tolist(), strict=True)):
        ranked = [other for _, other in sorted(zip(*row, strict=True)) if other != first]
        yield from ((first, other) for other in ranked[:count])


def pairs_within(points: Floats, distance_m: float) -> Iterator[tuple[int, int]]:
    from scipy.spatial import KDTree

    tree = KDTree(points)
    for first, point in enumerate(points):
        yield from ((first, o) for o in tree.query_ball_point(point, distance_m) if o > first)


def spanning_pairs(points: Floats) -> Iterator[tuple[int, int]]:
    """The shortest pairs that join all points. They are among Delaunay's edges."""
    from scipy.spatial import Delaunay

    spots, firsts, spot_of = np.unique(points, axis=0, return_index=True, return_inverse=True)
    yield from ((int(firsts[s]), n) for n, s in enumerate(spot_of.ravel()) if firsts[s] != n)
    # Along its principal axes, a flat or straight set has fewer coordinates.
    centred = spots - spots.mean(axis=0)
    _, extents, axes = np.linalg.svd(centred, full_matrices=False)
    turned = centred @ axes[extents > 1e-6 * extents[0]].T
    if len(spots) <= _FEW:
        cells = [list(range(len(spots)))]
    elif turned.shape[1] == 1:
        order = turned[:, 0].argsort()
        cells = np.column_stack([order[:-1], order[1:]]).tolist()
    else:
        cells = Delaunay(turned, qhull_options="QJ Qbb").simplices.tolist()
    edges = {pair for cell in cells for pair in combinations(sorted(firsts[cell].tolist()), 2)}
    pairs = np.array(sorted(edges), dtype=int).reshape(-1, 2)
    lengths = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    joined = nx.utils.UnionFind()
    for first, second in pairs[lengths.argsort(kind="stable")].tolist():  # Kruskal's algorithm
        if joined[first] != joined[second]:
            joined.union(first, second)
            yield first, second
