"""How a node shares its full power among its own links."""

import math
from typing import NamedTuple

from node.config import NodeConfig

_MOST_BITS = 200.0  # per hertz, either way: far beyond any link
_HALVINGS = 64


class Load(NamedTuple):
    """What one link is up against."""

    others_w: float  # the noise and all other nodes' power, divided by its own gain
    fixed_mbps: float
    elastic_flows: int


def split_power(config: NodeConfig, loads: dict[str, Load]) -> tuple[dict[str, float], float]:
    """The powers, and the Mbit/s that each elastic flow gets and each link has to spare.

    Every node's total is fixed, so the split changes nothing for another node's links. A link with
    p of the total P has the SINR p / (P - p + others). A share of 0 or less means an overload.
    """
    if not loads:
        return {}, math.inf
    total_w, width = config.max_power_w, config.bandwidth_mhz
    one_plus = config.options["capacity"] == "shannon"

    def needed_w(load: Load, share: float) -> float:
        bits = min(_MOST_BITS, (load.fixed_mbps + (1 + load.elastic_flows) * share) / width)
        sinr = max(2**bits - one_plus, 2**-_MOST_BITS) / config.processing_gain
        return sinr / (1 + sinr) * (total_w + load.others_w)

    low = -_MOST_BITS * width - max(load.fixed_mbps for load in loads.values())
    high = _MOST_BITS * width
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        fits = sum(needed_w(load, middle) for load in loads.values()) <= total_w
        low, high = (middle, high) if fits else (low, middle)
    powers = {to: needed_w(load, low) for to, load in loads.items()}
    scale = total_w / sum(powers.values())
    return {to: scale * power_w for to, power_w in powers.items()}, low
