"""Puts radios and flows on a layout. The problem then adds a load that is known to fit."""

from itertools import pairwise

import networkx as nx
import numpy as np

from topologies.generators.layouts import NodeLayout
from topologies.model.description import Draft, ProblemDescription
from topologies.model.network import Floats, Network
from topologies.model.scenario import Scenario

RADIO = {
    "bandwidth_mhz": 5,
    "noise_w": 1e-13,
    "max_power_w": 0.1,
    "gain_at_1m": 2e-4,
    "path_loss_exponent": 3,
}


def scenario_on(
    layout: NodeLayout,
    name: str,
    description: ProblemDescription,
    flows: int,
    random: np.random.Generator,
) -> Scenario:
    paths = random_paths(layout, flows, description.most_hops, random)
    draft = draft_of(layout, name, description.name, paths)
    description.complete_generated(draft, paths, random)
    return Scenario.model_validate(draft)


def draft_of(layout: NodeLayout, name: str, protocol: str, paths: list[list[str]]) -> Draft:
    """The layout with the usual radio, and a flow of no amount between each path's ends."""
    return {
        "name": name,
        "radio": dict(RADIO),
        "nodes": [
            {"id": f"n{node}", "x": place.real, "y": place.imag}
            for node, place in enumerate(layout.places.tolist())
        ],
        "links": [(f"n{a}", f"n{b}") for a, b in layout.links],
        "flows": [
            {"id": f"f{number}", "source": path[0], "destination": path[-1]}
            for number, path in enumerate(paths)
        ],
        "protocol": {"name": protocol},
    }


def random_paths(
    layout: NodeLayout, count: int, most_hops: int, random: np.random.Generator
) -> list[list[str]]:
    """Paths of fewest hops between random pairs, which repeat only when they run out."""
    graph = nx.Graph([(f"n{a}", f"n{b}") for a, b in layout.links])
    sources = np.resize(random.permutation(len(layout.places)), count)
    paths: list[list[str]] = []
    for source, wanted in zip(*np.unique(sources, return_counts=True), strict=True):
        _, *reach = nx.single_source_shortest_path(graph, f"n{source}", most_hops).values()
        paths += [reach[end] for end in np.resize(random.permutation(len(reach)), wanted)]
    return [paths[place] for place in random.permutation(count)]


def link_loads(network: Network, paths: list[list[str]], amounts: Floats) -> Floats:
    """What each link carries when the first paths carry these amounts."""
    position = {link: place for place, link in enumerate(network.links)}
    loads = np.zeros(len(position))
    for path, amount in zip(paths, amounts, strict=False):
        loads[[position[link] for link in pairwise(path)]] += amount
    return loads
