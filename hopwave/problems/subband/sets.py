"""The rules for sub-band sets, and a central way to choose sets that keep them."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import combinations

from hopwave.problems.gradient.audit import by_key
from hopwave.problems.problem import Allocation, AuditError
from hopwave.problems.subband.description import bands_needed
from topologies.errors import InputError
from topologies.model.network import Network

Sets = Mapping[str, Collection[int]]
"""Each node's sub-bands."""


def pins(network: Network) -> dict[str, list[int]]:
    """The sets that the scenario states."""
    return {node.id: node.subbands for node in network.nodes if node.subbands is not None}


def all_pinned(network: Network) -> bool:
    """Whether no node that has a link is left to choose."""
    pinned = pins(network)
    return all(end in pinned for link in network.links for end in link)


def broken_rule(network: Network, sets: Sets) -> str | None:
    """Why these sets, of some or all of the nodes, cannot stand."""
    bands = network.bands
    for node_id, chosen in sets.items():
        if not all(type(band) is int and 0 <= band < bands for band in chosen):
            return f"node {node_id} has sub-bands {list(chosen)}, but they are 0 to {bands - 1}"
        if not len(chosen) == len(set(chosen)) == bands // 2:
            return (
                f"node {node_id} has sub-bands {list(chosen)}, "
                f"but a set is {bands // 2} different ones of the {bands}"
            )
    for sender, receiver in network.links:
        if sender in sets and receiver in sets and {*sets[sender]} <= {*sets[receiver]}:
            return (
                f"neighbours {sender} and {receiver} both have sub-bands {sorted(sets[sender])}, "
                "which leaves their link no band"
            )
    return None


def check_bands(network: Network) -> None:
    """Refuse bad pins, and too few bands for the nodes that must choose."""
    broken = broken_rule(network, pins(network))
    degree, bands = network.largest_degree, network.bands
    if math.comb(bands, bands // 2) <= degree and (broken or not all_pinned(network)):
        busiest = max(network.ids, key=lambda node_id: len(network.neighbours(node_id)))
        raise InputError(
            f"protocol.bands: {bands} is too few: node {busiest} has {degree} "
            f"neighbour{'s' * (degree > 1)}, which needs {bands_needed(degree)} bands"
        )
    if broken:
        raise InputError(f"subbands: {broken}")


def stated_sets(network: Network, allocation: Allocation) -> Sets:
    """The sub-band sets of a result, if they keep the rules."""
    nodes = by_key("nodes", allocation.nodes, "id")
    sets = {}
    for node_id in network.ids:
        chosen = nodes.get((node_id,), {}).get("subbands")
        if not isinstance(chosen, list | tuple):
            raise AuditError(f"sub-bands: node {node_id} has no set")
        sets[node_id] = chosen
    if broken := broken_rule(network, sets):
        raise AuditError(f"sub-bands: {broken}")
    for node_id, pinned in pins(network).items():
        if sorted(pinned) != sorted(sets[node_id]):
            raise AuditError(
                f"sub-bands: node {node_id} is pinned to {pinned}, but has {list(sets[node_id])}"
            )
    return sets


def choose_sets(network: Network) -> dict[str, list[int]]:
    """The pins; then, busiest node first, the bands least used nearby that no neighbour holds."""
    sets = {node_id: sorted(pinned) for node_id, pinned in pins(network).items()}
    for node_id in sorted(network.ids, key=lambda other: -len(network.neighbours(other))):
        if node_id not in sets:
            held = [sets[other] for other in network.neighbours(node_id) if other in sets]
            use = Counter(band for chosen in held for band in chosen)
            least_used_first = sorted(range(network.bands), key=use.__getitem__)
            candidates = map(sorted, combinations(least_used_first, network.bands // 2))
            sets[node_id] = next(chosen for chosen in candidates if chosen not in held)
    return sets
