"""Random networks for the scheduling protocols, after appendix D of Soldati's thesis."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

from topologies.errors import InputError
from topologies.model.network import Floats
from topologies.model.options import PROTOCOLS
from topologies.model.scenario import Scenario
from topologies.radio.propagation import LogDistance

DEFAULT_NODES = 10
ALL_PAIRS_UP_TO = 12  # nodes; a larger network gets FLOWS_PER_NODE
FLOWS_PER_NODE = 1.6
MOST_PLACEMENTS = 200
MOST_NODES_PLACED = 20_000  # over all placements
SUBCARRIERS, RADIOS = 10, 4

_INDOOR = {
    "bandwidth_mhz": 83.5,
    "noise_w": 3.34e-12,
    "max_power_w": 0.1,
    "gain_at_1m": 2e-4,
    "path_loss_exponent": 3,
    "sinr_target": 10,
}
_URBAN = {**_INDOOR, "noise_w": 3.34e-11, "path_loss_exponent": 3.5}  # D.3's noise per subcarrier


def thesis_network(
    protocol: str, nodes: int | None = None, flows: int | None = None, seed: int = 1
) -> Scenario:
    """Nodes at random in a square, linked where they reach the SINR target alone.

    The square is sized for the thesis's connectivity, and smaller where that would leave the
    network in parts. Without `flows`, every pair of a small network has one.
    """
    nodes = DEFAULT_NODES if nodes is None else nodes
    if protocol not in PROTOCOLS or not PROTOCOLS[protocol].fixed_routes:
        raise InputError(f"protocol: the thesis has no networks for {protocol}")
    if nodes < 2:
        raise InputError(f"nodes: a network needs at least 2, not {nodes}")
    if flows is None:
        flows = nodes * (nodes - 1) if nodes <= ALL_PAIRS_UP_TO else round(FLOWS_PER_NODE * nodes)
    if flows < 1:
        raise InputError(f"flows: {protocol} needs at least 1, not {flows}")

    random = np.random.default_rng(seed)
    radio, bands = (_URBAN, SUBCARRIERS) if protocol == "ofdma" else (_INDOOR, 1)
    snr_at_1m = radio["max_power_w"] * radio["gain_at_1m"] * bands / radio["noise_w"]
    reach_m = LogDistance.distance_m(snr_at_1m / radio["sinr_target"], radio["path_loss_exponent"])
    places = _place(nodes, _mean_degree(protocol, nodes), reach_m, random)
    linked = sorted(KDTree(places).query_pairs(reach_m))
    options = {"subcarriers": SUBCARRIERS, "radios": RADIOS} if protocol == "ofdma" else {}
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


def _mean_degree(protocol: str, nodes: int) -> float:
    """The thesis's at its sizes. A larger network needs about ln(nodes) to hold together."""
    if protocol == "mud":
        return min((nodes - 1) / 2, 14.5)  # half of all pairs, up to 30 nodes
    return max(4.5 if protocol == "ofdma" else 3.6, 1.25 * math.log(nodes))


def _place(nodes: int, degree: float, reach_m: float, random: np.random.Generator) -> Floats:
    """The first placement that is connected with the wanted links, or that which needs fewest."""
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
