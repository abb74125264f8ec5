"""The shapes of rough networks. A shape that lists no links leaves them to the gains."""

import math
from collections.abc import Callable

import numpy as np

from topologies.generators.layouts import SPACING_M, NodeLayout
from topologies.model.geometry import Points

_VILLAGE_M, _BETWEEN_VILLAGES_M = 30.0, 400.0
_MOST_SPOKES = 12


def _layout(places: Points, links: list[tuple[int, int]] | None = None) -> NodeLayout:
    return NodeLayout(np.round(places, 2) + 0.0, links or [])  # adding 0.0 turns -0.0 into 0.0


def scatter(count: int, random: np.random.Generator) -> NodeLayout:
    """Uniform in a square, however close that puts two nodes."""
    x, y = random.uniform(0, 1.2 * SPACING_M * math.sqrt(count), (2, count))
    return _layout(x + 1j * y)


def clusters(count: int, random: np.random.Generator) -> NodeLayout:
    """Villages of three to six nodes, far apart along a road."""
    villages = max(2, round(count / random.uniform(3, 6)))
    centres = _BETWEEN_VILLAGES_M * (np.arange(villages) + 0.5j * random.random(villages))
    x, y = random.normal(0, _VILLAGE_M, (2, count))
    return _layout(np.resize(centres, count) + x + 1j * y)


def chain(count: int, random: np.random.Generator) -> NodeLayout:
    """Uneven steps along a line. Half of the time a node links only to the next."""
    places = np.cumsum(random.uniform(15, 120, count)) + 1j * random.uniform(-10, 10, count)
    steps = [(node - 1, node) for node in range(1, count)]
    return _layout(places, steps if random.random() < 0.5 else None)


def hub(count: int, random: np.random.Generator) -> NodeLayout:
    """The first node, with spokes near and far. Further nodes carry the spokes outward."""
    spokes = min(count - 1, int(random.integers(5, _MOST_SPOKES + 1)))
    places, links = np.zeros(count, dtype=complex), []
    for node in range(1, count):
        inner = max(0, node - spokes)
        turn = (node + random.uniform(-0.3, 0.3) - 1) % spokes / spokes
        places[node] = places[inner] + random.uniform(20, 150) * np.exp(2j * math.pi * turn)
        links.append((inner, node))
    if random.random() < 0.5:  # the spokes' first nodes also reach each other
        links += [(node, node + 1) for node in range(1, spokes)]
    return _layout(places, sorted(links))


def ring(count: int, random: np.random.Generator) -> NodeLayout:
    """A circle, evenly spaced half of the time, on which each node links to the next."""
    steps = np.arange(count) + random.choice([0, 0.35]) * random.uniform(-1, 1, count)
    links = {tuple(sorted((node, (node + 1) % count))) for node in range(count)}
    places = 10.0 * count * np.exp(2j * math.pi * steps / count)
    return _layout(places, [(a, b) for a, b in sorted(links)])


SHAPES: dict[str, Callable[[int, np.random.Generator], NodeLayout]] = {
    shape.__name__: shape for shape in (scatter, clusters, chain, hub, ring)
}
