"""What the nodes' methods need of the channel, and whether a network provides it."""

import networkx as nx
import numpy as np

from hopwave.problems.sum_rate.model import FlowLinks

_PILOTS = "Pilots are measured exactly at any distance, and disturb no transmission."
_PATHS = {
    "reciprocal": "Senders hear the sum of the receivers' interference prices on a pilot tone, "
    "which needs gains that are equal in both directions.",
    "relayed": "Each sender puts its links' interference prices on pilot tones of its own, and "
    "messages carry them on to the senders that do not hear those.",
    "none": "Each sender puts its links' measurements on pilot tones of its own, and messages "
    "carry them on to the senders that do not hear those.",
}
_MEASURED_PATHS = {
    "reciprocal": "Each receiver sends its link's figures as the powers of pilot tones of its own, "
    "from which senders also take their gains to it. That needs gains that are equal in both "
    "directions.",
    "relayed": "Each sender sends its links' figures as the powers of pilot tones of its own. "
    "Another heeds them if it or its receiver hears them, by the mean gain that it was told, which "
    "is 0 if an end moves.",
}
_MEASURED_PILOTS = {
    "exact": _PILOTS,
    "noisy": "Pilots are heard at any distance, with the measurement error, and disturb no "
    "transmission.",
    "radio": "Pilots arrive with noise, and a sender heeds no link whose tones arrive under it. "
    "They disturb no transmission.",
}


def is_reciprocal(links: FlowLinks) -> bool:
    """Whether every sender hears each receiver as that receiver hears it."""
    gain, receivers = links.network.channel.gain, links.receivers[:, None]
    there, back = gain(links.senders, receivers), gain(receivers, links.senders)
    return bool(np.allclose(there, back, rtol=1e-9, atol=0))


def greatest_price_scale(links: FlowLinks, starts: int) -> float:
    """Watts of pilot for a unit of price, such that a receiver needs at most half of its limit.

    A price is below weight / noise on any channel, so this needs no gain.
    """
    network = links.network
    highest = np.bincount(links.receivers, links.weight / links.noise_w, len(network.ids))
    return float(0.5 / (starts * highest / network.max_power_w).max()) if links.links else 1.0


def relied_on(links: FlowLinks, price_path: str, pilots: str | None) -> list[str]:
    """For a method that took this path. `pilots` is their kind, where the nodes measure."""
    sentences = [_PATHS[price_path], _PILOTS]
    if pilots:
        sentences = [_MEASURED_PATHS[price_path], _MEASURED_PILOTS[pilots]]
    if price_path == "reciprocal" and not is_reciprocal(links):
        sentences.append("Here the gains are not equal both ways, so the prices were wrong.")
    if not pilots and (unheard := _first_unheard(links)):
        sentences.append(
            f"No pilot or chain of links takes news from {unheard[0]} to {unheard[1]}, though "
            "interference joins them, so some senders chose without knowing of others."
        )
    return sentences


def _first_unheard(links: FlowLinks) -> tuple[str, str] | None:
    """Two senders whose choices bear on each other, where the second cannot learn of the first."""
    network = links.network
    parts = list(nx.weakly_connected_components(network.graph))
    if len(parts) < 2 or (links.cross + np.diag(links.direct)).all():
        return None
    coupled = list(nx.connected_components(nx.from_numpy_array(links.cross > 0)))
    for part in parts:
        members = [network.index[node_id] for node_id in part]
        heard = network.channel.gain(links.senders[:, None], members).max(axis=1)
        inside = np.isin(links.senders, members)
        for group in map(sorted, coupled):
            listeners = [k for k in group if inside[k]]
            unheard = [k for k in group if not inside[k] and not heard[k]]
            if listeners and unheard:
                return links.links[unheard[0]][0], links.links[listeners[0]][0]
    return None
