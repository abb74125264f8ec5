"""Where the nodes stand, and which are linked. A place is a complex number, in metres."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from topologies.errors import InputError
from topologies.model.geometry import Points, nearest_pairs, spanning_pairs

SPACING_M = 50.0  # between neighbours in a regular layout; a random one has the same density
CELL_SPACING_M = 500 * math.sqrt(3)  # between the centres of cells of radius 500 m
_NEAREST_M = 28.0  # closer pairs would need a far larger processing gain
_NEIGHBOURS = 3


class NodeLayout(NamedTuple):
    """A connected network whose links go both ways."""

    places: Points
    links: list[tuple[int, int]]


def line(count: int) -> NodeLayout:
    return grid(count, columns=count)


def grid(count: int, columns: int | None = None) -> NodeLayout:
    """Rows of a square lattice, the last perhaps short."""
    columns = columns or math.isqrt(count - 1) + 1
    row, column = np.divmod(np.arange(count), columns)
    across = [(node - 1, node) for node in range(count) if node % columns]
    down = [(node - columns, node) for node in range(columns, count)]
    return NodeLayout(SPACING_M * (column + 1j * row), sorted(across + down))


def ring_cells(sizes: Sequence[int]) -> list[list[complex]]:
    """The centres of hexagonal cells, `sizes[r]` of them in ring r, to the millimetre.

    A ring that is not full has the cells nearest the positive x axis. They run anticlockwise.
    """
    if len(sizes) < 2 or sizes[0] != 1:
        raise InputError("ring sizes start with 1, the centre, and list a ring or more: 1,3,5,1")
    turn, rings = complex(0.5, math.sqrt(3) / 2), [[0j]]
    for ring, size in enumerate(sizes[1:], 1):
        if not 1 <= size <= 6 * ring:
            raise InputError(f"ring {ring} of a hexagonal grid holds 1 to {6 * ring}, not {size}")
        steps = (divmod(step, ring) for step in range(-((size - 1) // 2), size // 2 + 1))
        cells = (CELL_SPACING_M * turn**side * (ring + along * turn**2) for side, along in steps)
        # Adding 0.0 turns -0.0 into 0.0.
        rings.append([complex(round(c.real, 3) + 0.0, round(c.imag, 3) + 0.0) for c in cells])
    return rings


def adjacent_cells(sizes: Sequence[int]) -> NodeLayout:
    """Rings of cells, shrunk to the usual spacing, each cell linked to those that touch it."""
    centres = np.concatenate(ring_cells(sizes))
    places = np.round(centres * SPACING_M / np.abs(centres[1:] - centres[0]).min(), 2)
    links = [
        (node, node + 1 + int(other))
        for node, place in enumerate(places)
        for other in np.flatnonzero(np.abs(places[node + 1 :] - place) < 1.1 * SPACING_M)
    ]
    return NodeLayout(places, links)


def scattered(count: int, random: np.random.Generator) -> NodeLayout:
    """Uniform in a square, but none too close. Each links to its nearest few, and the shortest
    spanning tree joins the rest."""
    side = SPACING_M * math.sqrt(count)
    places = np.zeros(0, dtype=complex)
    while len(places) < count:  # this ends: the square has room for over twice as many
        place = complex(*np.round(random.uniform(0, side, 2)))
        if (np.abs(places - place) >= _NEAREST_M).all():
            places = np.append(places, place)
    pairs = [*spanning_pairs(places), *nearest_pairs(places, _NEIGHBOURS)]
    return NodeLayout(places, sorted({(min(pair), max(pair)) for pair in pairs}))
