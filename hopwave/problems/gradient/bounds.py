"""Proofs by Lagrangian duality. They hold for any prices above 0, whatever a solver got wrong.

Put a price L on each channel's F + u <= C. The problem then falls into three: each spare capacity
u alone, each flow on its cheapest path, and the powers that maximise the sum of L C.
"""

import numpy as np

from hopwave.problems.gradient.channels import Channels
from hopwave.problems.gradient.demand import Demand
from topologies.model.network import Floats

_POWER_STEPS = 400
_GUESSING_STEPS = 30
_ROUNDING = 1e-11  # relative; far above what the sums here can lose
_NAMED_LINKS = 6


def cost_bound(demand: Demand, price: Floats, power_w: Floats) -> float:
    """No valid allocation has a lower `delay` cost with `high-snr` capacities."""
    delay = 2 * np.sqrt(price / demand.channels.nat_mbps).sum()  # the least of 1/(b u) + L u
    path = demand.path_prices(price)
    rates = np.where(demand.elastic, np.minimum(demand.asked, demand.weight / path), demand.asked)
    flows = path @ rates + demand.weight @ np.log(demand.asked / rates)
    worth = capacity_worth_bound(demand.channels, price, power_w)
    return float(delay + flows - worth - _ROUNDING * (delay + flows + abs(worth)))


def capacity_worth_bound(channels: Channels, price: Floats, power_w: Floats) -> float:
    """No powers that keep every K SINR above 1 give a greater sum of price * ln(K SINR).

    The sum is concave in the logarithms of the powers, so it lies below its tangent plane at any
    point, whose maximum has a closed form. Steps toward the best powers flatten that plane.
    """
    limit = channels.network.max_power_w[channels.sender]
    floor = channels.noise_w / (channels.network.radio.processing_gain * channels.gain)
    best = np.inf
    for _ in range(_POWER_STEPS):
        harm = channels.harm(price / channels.interference_w(power_w))
        slope = price - power_w * harm
        rising = np.maximum(slope, 1e-200 * price.max())
        top = limit * rising / channels.node_power(rising)[channels.sender]
        headroom = slope @ np.log(np.where(slope > 0, top, floor) / power_w)
        best = min(best, float(price @ np.log(channels.despread_sinr(power_w)) + headroom))
        if abs(headroom) < 1e-9 * price.sum():
            break
        power_w = _best_response(channels, price, harm)
    return float(best)


def fair_powers(channels: Channels, power_w: Floats) -> Floats:
    """Steps toward the powers with the greatest sum of ln SINR: a good first guess."""
    price = np.ones(len(channels))
    for _ in range(_GUESSING_STEPS):
        power_w = _best_response(
            channels, price, channels.harm(1 / channels.interference_w(power_w))
        )
    return power_w


def _best_response(channels: Channels, price: Floats, harm: Floats) -> Floats:
    """The powers price / (harm + level), with each node's least level that keeps its limit."""
    sender, limit = channels.sender, channels.network.max_power_w[channels.sender]
    levels = np.zeros(len(channels.network.ids))
    np.maximum.at(levels, sender, price / limit - harm)
    level = levels[sender]
    for _ in range(8):  # Newton's method on the reciprocal of the node's power, from below
        power = price / (harm + level)
        total = channels.node_power(power)[sender]
        falling = channels.node_power(power / (harm + level))[sender]
        level = np.maximum(level + (total / limit - 1) * total / falling, 0.0)
    return price / (harm + level)


def overload(demand: Demand, price: Floats, worth: float) -> str | None:
    """A proof that the inelastic flows do not fit, if they need more than capacity can be worth."""
    needed = float(demand.path_prices(price) @ np.where(demand.elastic, 0.0, demand.asked))
    if not needed > worth + _ROUNDING * (needed + abs(worth)):
        return None
    percent = 100 * max(worth, 0.0) / needed
    digit = 10.0 ** (np.floor(np.log10(max(percent, 1e-9))) - 2)
    return (
        f"{_overloaded_links(demand, price)} overloaded: at most "
        f"{np.ceil(percent / digit) * digit:.3g}% of the inelastic traffic can be carried, "
        "whatever the powers"
    )


def _overloaded_links(demand: Demand, price: Floats) -> str:
    """The dear links on the inelastic flows' cheapest paths, dearest first."""
    channels, links = demand.channels, demand.channels.network.links
    distances = demand.distances(price)
    crossed = np.zeros(len(channels), dtype=bool)
    for flow in np.flatnonzero(~demand.elastic):
        distance, source = distances[demand.commodity[flow]], demand.source[flow]
        usable = np.flatnonzero(demand.usable[demand.commodity[flow]])
        sender, receiver = channels.sender[usable], channels.receiver[usable]
        cheapest = price[usable] + distance[receiver] <= distance[sender] + 1e-4 * distance[source]
        reached = np.arange(len(distance)) == source
        while not reached[onward := receiver[cheapest & reached[sender]]].all():
            reached[onward] = True
        crossed[usable[cheapest & reached[sender]]] = True
    dearness = np.zeros(len(links))
    np.maximum.at(dearness, channels.link[crossed], price[crossed])
    dear = [link for link in np.argsort(-dearness) if dearness[link] >= 0.05 * dearness.max()]
    names = ", ".join("{} -> {}".format(*links[link]) for link in dear[:_NAMED_LINKS])
    if len(dear) > _NAMED_LINKS:
        names += f" and {len(dear) - _NAMED_LINKS} more"
    return f"link {names} is" if len(dear) == 1 else f"links {names} are"
