"""What a run's control cost: its messages, pilots and trial slots."""

from typing import Any

import numpy as np

from coordinator.job import Outcome
from hopwave.problems.link_model import LinkModel
from topologies.model.airtime import lone_snrs
from topologies.model.network import Network
from topologies.model.variation import time_of


def signalling_of(outcome: Outcome, link_model: type[LinkModel], round_ms: float) -> dict[str, Any]:
    """The result's `signalling`. Its rate and share are of what went on the air."""
    network, sent = outcome.network.steady, outcome.last.control_bytes
    directions = 2 * len({frozenset(link) for link in network.links})
    mbps = share = None
    if directions:
        mbit = (sent - outcome.unsent_bytes) * 8 / 1e6
        mbps = mbit / time_of(outcome.rounds, round_ms) / directions
        capacity = _mean_capacity_mbps(network, link_model)
        share = mbps / capacity if capacity > 0 else None
    return {
        "bytes": sent,
        "pilots": outcome.pilots,
        "mini_slots": outcome.mini_slots,
        "share": share,
        "link_mbps": mbps,
        "unsent_bytes": outcome.unsent_bytes,
    }


def _mean_capacity_mbps(network: Network, link_model: type[LinkModel]) -> float:
    """Each link alone at full power, over the whole band, by its problem's own rule."""
    snrs = lone_snrs(network) * network.link_slices / network.bands
    with np.errstate(divide="ignore"):
        capacities = link_model(network).capacity_mbps(snrs) * network.bands
    return float(np.maximum(capacities, 0.0).mean())
