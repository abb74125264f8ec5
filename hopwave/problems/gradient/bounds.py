"""Proofs by Lagrangian duality. They hold for any prices above 0, whatever a solver got wrong.

Put a price L on each link-band's F + u <= C. The problem then falls into three: each spare capacity
u alone, each flow on its cheapest path, and the powers that maximise the sum of L C.
"""

import numpy as np

from hopwave.problems.gradient.demand import Commodities
from hopwave.problems.gradient.link_bands import LinkBands
from topologies.model.network import Floats
from topologies.model.power_feasibility import balanced_powers

_POWER_STEPS = 400
_GUESSING_STEPS = 30
_ROUNDING = 1e-11  # relative; far above what the sums here can lose
_NAMED_LINKS = 6


def cost_bound(demand: Commodities, price: Floats, power_w: Floats) -> float:
    """No valid allocation has a lower `delay` cost with `high-snr` capacities."""
    value = capacity_value_bound(demand.link_bands, price, power_w)
    return dual_value(demand, price, demand.path_prices(price), value)


def dual_value(demand: Commodities, price: Floats, path: Floats, value: float) -> float:
    """`cost_bound`, given the cheapest `path` prices and a bound on the capacities' value."""
    delay = 2 * np.sqrt(price / demand.link_bands.nat_mbps).sum()  # the least of 1/(b u) + L u
    rates = demand.rates_at(path)
    flows = path @ rates + demand.weight @ np.log(demand.asked / rates)
    return float(delay + flows - value - _ROUNDING * (delay + flows + abs(value)))


def capacity_value_bound(link_bands: LinkBands, price: Floats, power_w: Floats) -> float:
    """No powers that keep every K SINR above 1 give a greater sum of price * ln(K SINR)."""
    return best_powers(link_bands, price, power_w, _POWER_STEPS, 1e-9 * price.sum())[0]


def best_powers(
    link_bands: LinkBands, price: Floats, power_w: Floats, steps: int, tolerance: float
) -> tuple[float, Floats]:
    """`capacity_value_bound`, and powers whose value is within `tolerance` of it if steps allow.

    The sum is concave in the logarithms of the powers, so it lies below its tangent plane at any
    point, whose maximum has a closed form. Steps toward the best powers flatten that plane.
    """
    limit = link_bands.network.max_power_w[link_bands.sender]
    floor = link_bands.noise_w / (link_bands.network.radio.processing_gain * link_bands.gain)
    best, answer, streak = np.inf, power_w, 0
    for _ in range(steps):
        interference_cost = link_bands.interference_cost(price / link_bands.interference_w(power_w))
        slope = price - power_w * interference_cost
        rising = np.maximum(slope, 1e-200 * price.max())
        top = limit * rising / link_bands.node_power(rising)[link_bands.sender]
        headroom = slope @ np.log(np.where(slope > 0, top, floor) / power_w)
        best = min(best, float(price @ np.log(link_bands.despread_sinr(power_w)) + headroom))
        if abs(headroom) < tolerance:
            break
        # Nesterov's momentum, restarted when it leads downhill. Without it, a node that mostly
        # disturbs itself takes thousands of steps to find its level.
        before, answer = answer, _best_response(link_bands, price, interference_cost)
        moved = np.log(answer / before)
        streak = streak + 1 if (price * np.log(answer / power_w)) @ moved > 0 else 0
        power_w = answer * np.exp((streak / (streak + 3) * moved).clip(-1, 1))
    return float(best), answer


def first_powers(link_bands: LinkBands) -> Floats:
    """Steps toward the powers with the greatest sum of ln SINR: a good first guess."""
    price = np.ones(len(link_bands))
    power_w = balanced_powers(link_bands.network, link_bands.active)
    for _ in range(_GUESSING_STEPS):
        power_w = _best_response(
            link_bands, price, link_bands.interference_cost(1 / link_bands.interference_w(power_w))
        )
    return power_w


def _best_response(link_bands: LinkBands, price: Floats, interference_cost: Floats) -> Floats:
    """Powers of price / (cost + level), with each node's least level that keeps its limit."""
    sender, limit = link_bands.sender, link_bands.network.max_power_w[link_bands.sender]
    levels = np.zeros(len(link_bands.network.ids))
    np.maximum.at(levels, sender, price / limit - interference_cost)
    level = levels[sender]
    for _ in range(8):  # Newton's method on the reciprocal of the node's power, from below
        power = price / (interference_cost + level)
        total = link_bands.node_power(power)[sender]
        falling = link_bands.node_power(power / (interference_cost + level))[sender]
        level = np.maximum(level + (total / limit - 1) * total / falling, 0.0)
    return price / (interference_cost + level)


def overload(demand: Commodities, price: Floats, value: float) -> str | None:
    """A proof that the inelastic flows do not fit, if their paths cost more than `value`."""
    needed = float(demand.path_prices(price) @ np.where(demand.elastic, 0.0, demand.asked))
    if not needed > value + _ROUNDING * (needed + abs(value)):
        return None
    if not needed:  # so `value` is negative: the links fail even with no traffic
        return "no powers give every link a capacity above 0"
    percent = 100 * max(value, 0.0) / needed
    digit = 10.0 ** (np.floor(np.log10(max(percent, 1e-9))) - 2)
    return (
        f"{_overloaded_links(demand, price)} overloaded: at most "
        f"{np.ceil(percent / digit) * digit:.3g}% of the inelastic traffic can be carried, "
        "whatever the powers"
    )


def _overloaded_links(demand: Commodities, price: Floats) -> str:
    """The links on the inelastic flows' cheapest paths that have high prices, the highest first."""
    link_bands, links = demand.link_bands, demand.link_bands.network.links
    distances = demand.distances(price)
    crossed = np.zeros(len(link_bands), dtype=bool)
    for flow in np.flatnonzero(~demand.elastic):
        distance, source = distances[demand.commodity[flow]], demand.source[flow]
        usable = np.flatnonzero(demand.usable[demand.commodity[flow]])
        sender, receiver = link_bands.sender[usable], link_bands.receiver[usable]
        cheapest = price[usable] + distance[receiver] <= distance[sender] + 1e-4 * distance[source]
        reached = np.arange(len(distance)) == source
        while not reached[onward := receiver[cheapest & reached[sender]]].all():
            reached[onward] = True
        crossed[usable[cheapest & reached[sender]]] = True
    highest = np.zeros(len(links))
    np.maximum.at(highest, link_bands.link[crossed], price[crossed])
    costly = [link for link in np.argsort(-highest) if highest[link] >= 0.05 * highest.max()]
    names = ", ".join("{} -> {}".format(*links[link]) for link in costly[:_NAMED_LINKS])
    if len(costly) > _NAMED_LINKS:
        names += f" and {len(costly) - _NAMED_LINKS} more"
    return f"link {names} is" if len(costly) == 1 else f"links {names} are"
