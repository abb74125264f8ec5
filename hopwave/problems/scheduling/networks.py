"""Random networks for the scheduling protocols, after appendix D of Soldati's thesis."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

from hopwave.problems.scheduling.description import ThesisDescription
from hopwave.scenarios import Scenario
from topologies.errors import InputError
from topologies.model.description import description_of
from topologies.model.network import Floats
from topologies.radio.propagation import LogDistance

DEFAULT_NODES = 10
ALL_PAIRS_UP_TO = 12  # nodes; a larger network gets FLOWS_PER_NODE
FLOWS_PER_NODE = 1.6
MOST_PLACEMENTS = 200
MOST_NODES_PLACED = 20_000  # over all placements


def thesis_network(
    protocol: str,
    nodes: int | None = None,
    flows: int | None = None,
    seed: int = 1,
    *,
    degree: float | None = None,
) -> Scenario:
    """Nodes at random in a square, linked where they reach the SINR target alone.

    The square is sized for the thesis's connectivity, and smaller where that would leave the
    network disconnected. Without `flows`, every pair of a small network has one. `degree` is
    another mean number of neighbours.
    """
    nodes = DEFAULT_NODES if nodes is None else nodes
    description = description_of(protocol)
    if not isinstance(description, ThesisDescription):
        raise InputError(f"protocol: the thesis has no networks for {protocol}")
    if nodes < 2:
        raise InputError(f"nodes: a network needs at least 2, not {nodes}")
    if flows is None:
        flows = nodes * (nodes - 1) if nodes <= ALL_PAIRS_UP_TO else round(FLOWS_PER_NODE * nodes)
    if flows < 1:
        raise InputError(f"flows: {protocol} needs at least 1, not {flows}")

    random = np.random.default_rng(seed)
    radio, options = description.thesis_radio, description.thesis_options()
    bands = options[description.band_option] if description.band_option else 1
    snr_at_1m = radio["max_power_w"] * radio["gain_at_1m"] * bands / radio["noise_w"]
    reach_m = LogDistance.distance_m(snr_at_1m / radio["sinr_target"], radio["path_loss_exponent"])
    places = _place(nodes, degree or description.mean_degree(nodes), reach_m, random)
    linked = sorted(KDTree(places).query_pairs(reach_m))
    return Scenario.model_validate(
        {
            "name": f"{protocol}-random-{nodes}-seed-{seed}",
            "radio": radio,
            "nodes": [{"id": f"n{k}", "x": x, "y": y} for k, (x, y) in enumerate(places.tolist())],
            "links": [(f"n{a}", f"n{b}") for a, b in linked],
            "flows": _flows(nodes, flows, random),
            "protocol": {"name": protocol, **options},
        }
    )


def _place(nodes: int, degree: float, reach_m: float, random: np.random.Generator) -> Floats:
    """A placement that the wanted number of links connects; failing that, the closest to it."""
    pairs = nodes * (nodes - 1) // 2
    wanted = min(max(round(degree * nodes / 2), nodes - 1), pairs)
    tried: list[tuple[Any, Any]] = []
    for _ in range(min(max(MOST_NODES_PLACED // nodes, 1), MOST_PLACEMENTS)):
        points = random.random((nodes, 2))
        distances, longest = _longest_link(points, wanted)
        shortest_unlinked = distances[distances > longest].min(initial=1.2 * longest)
        side = 2 * reach_m / (longest + shortest_unlinked)
        side = min(side, (reach_m - 0.02) / longest)  # so that rounding breaks no link
        tried.append((np.count_nonzero(distances <= longest), np.round(points * side, 2)))
        if tried[-1][0] == wanted:
            break
    places: Floats = min(tried, key=lambda attempt: attempt[0])[1]
    return places


def _longest_link(points: Floats, wanted: int) -> tuple[Floats, float]:
    """The distances of near pairs, and the least reach that connects all by `wanted` links."""
    count = len(points)
    radius = math.sqrt(4 * wanted) / count
    while True:
        first, second = KDTree(points).query_pairs(radius, output_type="ndarray").T
        distances = np.hypot(*(points[first] - points[second]).T)
        tree = minimum_spanning_tree(
            sparse.csr_matrix((distances, (first, second)), (count, count))
        )
        if len(distances) >= wanted and tree.nnz == count - 1:
            longest = max(tree.max(), np.sort(distances)[wanted - 1])
            if 1.2 * longest <= radius:
                return distances, float(longest)
        radius *= 1.5


def _flows(nodes: int, count: int, random: np.random.Generator) -> list[dict[str, Any]]:
    """Between random pairs. A pair gets a second flow only when every pair has one."""
    pairs = nodes * (nodes - 1)
    whole_turns, rest = divmod(count, pairs)
    last_turn = np.sort(random.choice(pairs, rest, replace=False)).tolist()
    flows = []
    for turn, chosen in enumerate([*[range(pairs)] * whole_turns, last_turn]):
        for pair in chosen:
            source, other = divmod(pair, nodes - 1)
            ends = {"source": f"n{source}", "destination": f"n{other + (other >= source)}"}
            name = "-".join(ends.values()) + (f"-{turn + 1}" if turn else "")
            flows.append({"id": name, **ends})
    return flows
