"""From degrees to metres, and from positions to links."""

import cmath
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]  # east + i north

_EARTH_RADIUS_M = 6_371_008.8


def middle_of(degrees: Points) -> complex:
    """Medians of the directions, which hold across longitude 180 and against a few stray points."""
    east = np.radians(degrees.real)
    longitude = np.degrees(np.arctan2(np.median(np.sin(east)), np.median(np.cos(east))))
    return complex(round(longitude, 9), round(np.median(degrees.imag), 9))


def project(degrees: Points, origin: complex | None = None) -> Points:
    """Metres from `origin`, or the points' middle, by the azimuthal equidistant projection."""
    origin = middle_of(degrees) if origin is None else origin
    east, north = np.radians(degrees.real - origin.real), np.radians(degrees.imag)
    middle = np.radians(origin.imag)
    x = np.cos(north) * np.sin(east)
    y = np.cos(middle) * np.sin(north) - np.sin(middle) * np.cos(north) * np.cos(east)
    z = np.sin(middle) * np.sin(north) + np.cos(middle) * np.cos(north) * np.cos(east)
    metres: Points = _EARTH_RADIUS_M * np.arctan2(np.hypot(x, y), z) * np.exp(1j * np.arctan2(y, x))
    return metres


def unproject(metres: complex, origin: complex) -> complex:
    """The inverse of `project`."""
    middle, arc = math.radians(origin.imag), abs(metres) / _EARTH_RADIUS_M
    along = cmath.rect(math.sin(arc), cmath.phase(metres))
    up = math.sin(middle) * math.cos(arc) + math.cos(middle) * along.imag
    out = math.cos(middle) * math.cos(arc) - math.sin(middle) * along.imag
    east = (origin.real + math.degrees(math.atan2(along.real, out)) + 180) % 360 - 180
    return complex(east, math.degrees(math.atan2(up, math.hypot(out, along.real))))


def in_space(degrees: Points) -> NDArray[np.float64]:
    """Metres from the Earth's centre along three axes, a row for each point."""
    east, north = np.radians(degrees.real), np.radians(degrees.imag)
    axes = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    metres: NDArray[np.float64] = _EARTH_RADIUS_M * np.column_stack(axes)
    return metres


def nearest_pairs(points: Points, count: int) -> Iterator[tuple[int, int]]:
    """Each point with its `count` nearest; among equals, the first."""
    for first, point in enumerate(points):
        distance = np.abs(points - point)
        distance[first] = np.inf
        for _ in range(min(count, len(points) - 1)):
            nearest = int(distance.argmin())
            distance[nearest] = np.inf
            yield first, nearest


def spanning_pairs(points: Points) -> Iterator[tuple[int, int]]:
    """The shortest pairs that join all points (Prim's algorithm), without an n by n matrix."""
    outside = np.ones(len(points), dtype=bool)
    distance = np.full(len(points), np.inf)
    nearest = np.zeros(len(points), dtype=int)
    joined = 0
    for _ in range(len(points) - 1):
        outside[joined], distance[joined] = False, np.inf
        through = np.abs(points - points[joined])
        closer = outside & (through < distance)
        distance[closer], nearest[closer] = through[closer], joined
        joined = int(distance.argmin())
        yield int(nearest[joined]), joined
