"""The colours, deadline and message sizes of general layouts and imported networks."""

import math
from itertools import pairwise

import networkx as nx
import numpy as np

from hopwave.scenarios import Scenario
from topologies.generators.traffic import link_loads
from topologies.model.description import Draft
from topologies.model.network import Network
from topologies.model.power_feasibility import on_one_band
from topologies.model.rounding import round_down, round_up

_SPARE_SLOTS = 4
_SLOT_S = 1.0


def add_messages(draft: Draft, paths: list[list[str]], random: np.random.Generator) -> None:
    """Sizes that fit even if every message crosses each of its links whole, and all at once."""
    network = Network(Scenario.model_validate(draft))
    colours = nx.bipartite.color(network.graph)  # so a message moves on in every slot
    for node in draft["nodes"]:
        node["colour"] = colours[node["id"]]
    links = on_one_band(network)
    unit_w = network.noise_w[links.receiver] / links.gains(network)
    degree = np.bincount(links.sender)[links.sender]
    most_mbit = network.radio.bandwidth_mhz * np.log2(
        1 + network.max_power_w[links.sender] / (degree * unit_w)
    )
    sizes = random.uniform(8, 24, len(paths))
    sizes /= max(1.0, (link_loads(network, paths, sizes) / most_mbit).max())
    for flow, size in zip(draft["flows"], sizes, strict=True):
        flow["size_mbit"] = round_down(size)
    draft["protocol"].update(slots=max(map(len, paths)) + _SPARE_SLOTS, slot_s=_SLOT_S)


def add_deadline(draft: Draft, network: Network) -> float:
    """Pin colours and a deadline, and return a size that the fewest hops can deliver by then."""
    hub, targets = draft["flows"][0]["source"], [flow["destination"] for flow in draft["flows"]]
    colour = nx.greedy_color(network.graph.to_undirected(), lambda graph, _: network.ids)
    cycle = max(colour.values()) + 1
    paths = nx.single_source_shortest_path(network.graph, hub)
    slots, worst_snr = 0, math.inf
    for target in targets:
        slot = 0
        for sender, receiver in pairwise(paths[target]):
            slot += (colour[sender] - slot) % cycle + 1
            i, j = network.index[sender], network.index[receiver]
            snr = network.gain()[i, j] * network.max_power_w[i] / network.noise_w[j]
            worst_snr = min(worst_snr, float(snr))
        slots = max(slots, slot)
    draft["nodes"] = [node | {"colour": colour[node["id"]]} for node in draft["nodes"]]
    draft["protocol"] |= {"slots": slots + cycle, "slot_s": _SLOT_S}  # a spare turn for each node
    # Even if all messages leave one node in one slot, each has its share of power and of a link.
    fits = network.radio.bandwidth_mhz * _SLOT_S * math.log2(1 + worst_snr) / len(targets)
    return round_up(fits / 2)
