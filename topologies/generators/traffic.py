"""Puts radios and flows on a layout, at a load that one explicit allocation is known to carry."""

import math
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from topologies.generators.layouts import Layout
from topologies.model.network import Floats, Network
from topologies.model.power_feasibility import least_processing_gain, on_one_band
from topologies.model.scenario import Scenario

Data = dict[str, Any]

_RADIO = {
    "bandwidth_mhz": 5,
    "noise_w": 1e-13,
    "max_power_w": 0.1,
    "gain_at_1m": 2e-4,
    "path_loss_exponent": 3,
}
_WIDE_RADIO = {**_RADIO, "bandwidth_mhz": 83.5, "noise_w": 3.34e-12, "sinr_target": 10}
_MOST_HOPS = 50
_MOST_HOPS_TO_A_DEADLINE = 12  # every further hop is another slot of variables at every node
_SPARE_SLOTS = 4
_GAIN_MARGIN = 8  # the processing gain, over the least that works
_ELASTIC_SHARE = 0.3
_FITTING_STEPS = 80
# Of what the known allocation carries. It is far more cautious for sub-bands, so they get more.
_LOAD = {"gradient": (0.5, 0.75), "subband": (0.8, 0.95)}


def scenario_on(
    layout: Layout, name: str, protocol: str, flows: int, random: np.random.Generator
) -> Scenario:
    most_hops = _MOST_HOPS_TO_A_DEADLINE if protocol == "rpcd" else _MOST_HOPS
    paths = _paths(layout, flows, most_hops, random)
    data: Data = {
        "name": name,
        "radio": dict(_RADIO),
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
    if protocol in _LOAD:
        _add_rates(data, paths, random)
    elif protocol == "rpcd":
        _add_messages(data, paths, random)
    else:  # rates are free, and each link reaches its target alone
        data["radio"] = dict(_WIDE_RADIO)
        if protocol == "ofdma":
            data["protocol"].update(subcarriers=4, radios=2)
    return Scenario.model_validate(data)


def _paths(
    layout: Layout, count: int, most_hops: int, random: np.random.Generator
) -> list[list[str]]:
    """Paths of fewest hops between random pairs, which repeat only when they run out."""
    graph = nx.Graph([(f"n{a}", f"n{b}") for a, b in layout.links])
    sources = np.resize(random.permutation(len(layout.places)), count)
    paths: list[list[str]] = []
    for source, wanted in zip(*np.unique(sources, return_counts=True), strict=True):
        _, *reach = nx.single_source_shortest_path(graph, f"n{source}", most_hops).values()
        paths += [reach[end] for end in np.resize(random.permutation(len(reach)), wanted)]
    return [paths[place] for place in random.permutation(count)]


def _link_loads(network: Network, paths: list[list[str]], amounts: Floats) -> Floats:
    position = {link: place for place, link in enumerate(network.links)}
    loads = np.zeros(len(position))
    for path, amount in zip(paths, amounts, strict=False):
        loads[[position[link] for link in pairwise(path)]] += amount
    return loads


def _rounded_down(value: float) -> float:
    """To three digits."""
    digit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{math.floor(value / digit) * digit:.3g}")


def _add_rates(data: Data, paths: list[list[str]], random: np.random.Generator) -> None:
    protocol, radio = data["protocol"]["name"], data["radio"]
    if protocol == "subband":
        radio["bandwidth_mhz"] = 20
    network = Network(Scenario.model_validate(data))
    gain = max(256, 2 ** math.ceil(math.log2(_GAIN_MARGIN * least_processing_gain(network))))
    radio["processing_gain"] = gain
    if not paths:
        return
    inelastic = len(paths) - round(_ELASTIC_SHARE * len(paths))
    shares = random.uniform(0.4, 1.0, inelastic)
    # Whatever sets the nodes choose, a link has a band, and there a Q-th of these powers gives it
    # no less than this SINR.
    nat_mbps = radio["bandwidth_mhz"] / (network.bands * math.log(2))
    fits_mbps = nat_mbps * _multiple_that_fits(network, gain, _link_loads(network, paths, shares))
    rates = shares * fits_mbps * random.uniform(*_LOAD[protocol])
    for flow, rate in zip(data["flows"], rates, strict=False):
        flow["rate_mbps"] = _rounded_down(rate)
    for flow in data["flows"][inelastic:]:
        flow["rate_mbps"] = round(radio["bandwidth_mhz"] * random.uniform(3, 8))
        flow.update(elastic=True, weight=round(random.uniform(0.2, 1.0), 2))


def _multiple_that_fits(network: Network, processing_gain: float, loads: Floats) -> float:
    """A multiple of the loads that ln(K SINR) covers on every link, at powers within the limits.

    Foschini and Miljanic's iteration chases SINR targets that rise while they are met. Only what
    the powers really give counts, so the answer holds wherever the iteration stops.
    """
    links, busy = on_one_band(network), loads > 0
    gains = links.gains(network)
    power, aim, best = 1 / gains, 0.0, 0.0
    for _ in range(_FITTING_STEPS):
        power /= (np.bincount(links.sender, power, len(network.ids)) / network.max_power_w).max()
        interference = links.heard_w(network, power) - gains * power
        capacity = np.log(processing_gain * gains * power / interference)
        if (capacity > 0).all():
            best = max(best, float((capacity[busy] / loads[busy]).min()))
        spare = capacity - aim * loads
        aim = max(0.0, aim + 0.3 * (spare.min() - 0.2) / loads.max())
        power *= np.exp(0.7 * (aim * loads - capacity))
    return best


def _add_messages(data: Data, paths: list[list[str]], random: np.random.Generator) -> None:
    """Sizes that fit even if every message crosses each of its links whole, and all at once."""
    network = Network(Scenario.model_validate(data))
    colours = nx.bipartite.color(network.graph)  # so a message moves on in every slot
    for node in data["nodes"]:
        node["colour"] = colours[node["id"]]
    links = on_one_band(network)
    unit_w = network.noise_w[links.receiver] / links.gains(network)
    degree = np.bincount(links.sender)[links.sender]
    most_mbit = network.radio.bandwidth_mhz * np.log2(
        1 + network.max_power_w[links.sender] / (degree * unit_w)
    )
    sizes = random.uniform(8, 24, len(paths))
    sizes /= max(1.0, (_link_loads(network, paths, sizes) / most_mbit).max())
    for flow, size in zip(data["flows"], sizes, strict=True):
        flow["size_mbit"] = _rounded_down(size)
    data["protocol"].update(slots=max(map(len, paths)) + _SPARE_SLOTS, slot_s=1)
