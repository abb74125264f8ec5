"""Gives an imported network flows, and the constants with which its protocol can run."""

import math
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from topologies.importers.layout import round_up
from topologies.importers.settings import Settings
from topologies.importers.survey import Survey
from topologies.model.network import Network
from topologies.model.power_feasibility import ActiveLinks, least_processing_gain, on_one_band
from topologies.model.units import to_db

_FLOWS, _MESSAGES = 6, 2
_HEADROOM = 10  # over the least processing gain that works
_REAL_PROCESSING_GAIN = 1000  # a long spreading code; Wi-Fi's has 11 chips
_DEMAND_PER_MHZ = 2.5  # Mbit/s: most of what a link carries at that headroom
_WEIGHT_TIMES_MHZ = 4.0  # delays fall as 1/bandwidth, so this keeps the balance at any width
_SUBCARRIERS = 4
_SLOT_S = 1.0


def protocol_section(survey: Survey, settings: Settings) -> dict[str, Any]:
    section: dict[str, Any] = {"name": settings.protocol}
    if settings.protocol == "ofdma":
        section["subcarriers"] = len(survey.band_gains) or _SUBCARRIERS
    if settings.protocol == "subband" and survey.band_gains:
        section["bands"] = len(survey.band_gains)
    return section


def add_traffic(data: dict[str, Any], network: Network, survey: Survey, settings: Settings) -> None:
    """Complete a scenario's data with `flows`, and for rpcd with colours and a deadline."""
    if not isinstance(settings.flows, int | None):
        data["flows"] = settings.flows
        return
    name, width = settings.protocol, network.radio.bandwidth_mhz
    hub = max(network.ids, key=network.graph.out_degree)
    targets = _spread(network, hub, settings.flows or (_MESSAGES if name == "rpcd" else _FLOWS))
    flows: list[dict[str, Any]] = [
        {"id": f"f{number}", "source": hub, "destination": target}
        for number, target in enumerate(targets, start=1)
    ]
    kind, each = "flow(s)", {}
    if name in ("gradient", "subband"):
        weight = float(f"{_WEIGHT_TIMES_MHZ / width:.3g}")
        each = {"rate_mbps": _DEMAND_PER_MHZ * width, "elastic": True, "weight": weight}
        kind = f"elastic flow(s) of up to {each['rate_mbps']:g} Mbit/s"
    if name == "rpcd":
        each = {"size_mbit": _plan_deadline(data, network, hub, targets)}
        kind = (
            f"message(s) of {each['size_mbit']:g} Mbit, due in {data['protocol']['slots']} slots,"
        )
    data["flows"] = [flow | each for flow in flows]
    survey.assume(f"{len(flows)} {kind} from the best-connected node, {hub}, to nodes near and far")


def _spread(network: Network, hub: str, count: int) -> list[str]:
    """Nodes evenly spaced in the order of their hops from the hub, the farthest among them."""
    hops = nx.single_source_shortest_path_length(network.graph, hub)
    others = sorted((n for n in network.ids if hops.get(n)), key=hops.__getitem__)
    count = min(count, len(others))
    return [others[len(others) * share // count - 1] for share in range(1, count + 1)]


def _plan_deadline(data: dict[str, Any], network: Network, hub: str, targets: list[str]) -> float:
    """Pin colours and a deadline, and return a size that the fewest hops can deliver by then."""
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
    data["nodes"] = [node | {"colour": colour[node["id"]]} for node in data["nodes"]]
    data["protocol"] |= {"slots": slots + cycle, "slot_s": _SLOT_S}  # a spare turn for each node
    # Even if all messages leave one node in one slot, each has its share of power and of a link.
    fits = network.radio.bandwidth_mhz * _SLOT_S * math.log2(1 + worst_snr) / len(targets)
    return round_up(fits / 2)


def choose_processing_gain(network: Network, survey: Survey) -> tuple[float, list[str]]:
    """A processing gain with room above the least that works, and any warning about it."""
    least = least_processing_gain(network, _active_links(network))
    if not math.isfinite(least):
        raise survey.error("a link has no gain on any band, so no processing gain can work")
    chosen = max(1.0, round_up(_HEADROOM * least))
    if "processing_gain" in survey.radio:
        chosen = survey.radio["processing_gain"]
    else:
        survey.assume(
            f"a processing gain of {chosen:,.0f} ({to_db(chosen):.0f} dB), about {_HEADROOM} times "
            f"the least at which all links can be on at once ({least:,.4g})"
        )
    if chosen <= least:
        return chosen, [f"no powers can work below a processing gain of {least:,.4g}"]
    if chosen > _REAL_PROCESSING_GAIN:
        return chosen, [
            f"a processing gain of {to_db(chosen):.0f} dB is beyond any real radio of this kind; "
            "--protocol stdma, in which links take turns, is the nearer model"
        ]
    return chosen, []


def _active_links(network: Network) -> ActiveLinks:
    """Every link on every band where it has a gain: what works then works for any sub-bands."""
    links = on_one_band(network)
    if not any(entry.band is not None for entry in network.scenario.gains):
        return links
    bands = network.bands
    band = np.repeat(np.arange(bands), len(links.sender))
    every = ActiveLinks(np.tile(links.sender, bands), np.tile(links.receiver, bands), band, bands)
    heard = every.gains(network) > 0
    return ActiveLinks(every.sender[heard], every.receiver[heard], band[heard], bands)
