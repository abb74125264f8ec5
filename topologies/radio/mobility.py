"""Where each node is at any time."""

from functools import lru_cache

import numpy as np

from topologies.errors import InputError
from topologies.model.diagnostics import quote
from topologies.model.scene import Area, Node, Scene
from topologies.radio.draws import keys_of, uniform
from topologies.radio.effect import Floats

_FIRST_LEGS = 16
_MOST_LEGS = 2**20


class Movement:
    """The positions of a scene's nodes, in its order; NaN for a node that has none."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._start = np.array([[n.x for n in scene.nodes], [n.y for n in scene.nodes]], float)
        moving = scene.moving
        self._ids = {k: node.id for k, node in enumerate(scene.nodes) if node.id in moving}
        tracks = {t.node: t for t in (scene.mobility and scene.mobility.tracks) or ()}
        self._tracks: dict[int, Floats] = {  # rows of times, x and y
            k: np.array([track.time_s, track.x, track.y])
            for k, node_id in self._ids.items()
            if (track := tracks.get(node_id))
        }
        self._area = scene.area_m if len(self._tracks) < len(self._ids) else None
        self._last: tuple[float, Floats] | None = None

    def at(self, time_s: float) -> Floats:
        """A row of x and a row of y."""
        if not self._ids:
            return self._start
        if self._last is None or self._last[0] != time_s:
            places = self._start.copy()
            for k in self._ids:
                times, x, y = self._track(k, time_s)
                places[:, k] = np.interp(time_s, times, x), np.interp(time_s, times, y)
            self._last = time_s, places
        return self._last[1]

    def _track(self, k: int, until_s: float) -> Floats:
        mobility, legs = self._scene.mobility, _FIRST_LEGS
        while self._area and (k not in self._tracks or self._tracks[k][0, -1] < until_s):
            assert mobility
            if legs > _MOST_LEGS:
                raise InputError(
                    f"mobility: {quote(self._ids[k])} would pass over {_MOST_LEGS:,} waypoints in "
                    f"{until_s:g} s; lower speed_mps, or widen area_m"
                )
            node = self._ids[k], *self._start[:, k].tolist()
            self._tracks[k] = _random_waypoints(
                self._scene.seed, node, self._area, mobility.speeds_mps, mobility.pause_s, legs
            )
            legs *= 4
        return self._tracks[k]


def nodes_at(scene: Scene, time_s: float) -> list[Node]:
    """The scene's nodes, each with the position that it has then."""
    if not (moving := scene.moving):
        return scene.nodes
    return [
        node.model_copy(update={"x": x, "y": y}) if node.id in moving else node
        for node, (x, y) in zip(scene.nodes, Movement(scene).at(time_s).T.tolist(), strict=True)
    ]


@lru_cache(maxsize=2048)
def _random_waypoints(
    seed: int,
    node: tuple[str, float, float],
    area: Area,
    speeds_mps: tuple[float, float],
    pause_s: float,
    legs: int,
) -> Floats:
    """A node's first legs. Each goes to a uniform point at a uniform speed, and rests there."""
    node_id, *start = node
    shares = uniform(keys_of(seed, "waypoints", [node_id]), np.arange(legs), np.arange(3)[:, None])
    low, high = np.array([[*area[end], speeds_mps[end]] for end in (0, 1)])[:, :, None]
    drawn = low + shares * (high - low)
    places = np.column_stack([start, drawn[:2]])
    travel_s = np.hypot(*np.diff(places)) / drawn[2]
    times = np.cumsum(np.column_stack([travel_s, np.full(legs, pause_s)]))
    return np.vstack([np.append(0.0, times), np.repeat(places, 2, axis=1)[:, 1:]])
