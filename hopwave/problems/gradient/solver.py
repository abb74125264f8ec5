"""The central solve for given channels: the convex problem with its proof, or a local search."""

import math

import numpy as np

from hopwave.problems.gradient.bounds import capacity_worth_bound, cost_bound, fair_powers, overload
from hopwave.problems.gradient.channels import Channels
from hopwave.problems.gradient.demand import Demand, Point
from hopwave.problems.gradient.local_search import search
from hopwave.problems.gradient.program import bottleneck_prices, greatest_load, least_cost
from hopwave.problems.problem import Solution
from topologies.model.network import Floats, Network
from topologies.model.power_feasibility import balanced_powers

_GOOD_GAP = 1e-5  # between the cost and its bound, relative: no further attempt is made
_SOLVED_GAP = 1e-4
_ATTEMPTS = 4
_LOAD_STEPS = 25
_NO_ANSWER = "the solver found neither a valid allocation nor a proof that there is none"


def solve(channels: Channels, *, fewest_hops: bool = False) -> Solution:
    """`infeasible` here means on these channels, and with `fewest_hops` on those routes."""
    options = channels.network.options
    demand = Demand(channels, fewest_hops=fewest_hops)
    if not len(channels):
        nothing = Point(np.zeros(0), np.zeros(0), np.zeros((0, 0)))
        return Solution("converged", demand.allocation(nothing), 0.0)
    power = _first_powers(channels)
    if options.capacity == "shannon":
        point, bound = _shannon_start(demand, power), None
    else:
        point, bound = _least_delay(demand, power)
    if point is None:
        return _without_allocation(demand, power)
    if bound is None or options.cost == "queue":
        return Solution("converged", demand.allocation(search(demand, point)), exact=False)
    if bound < demand.cost(point) * (1 - _SOLVED_GAP):
        reason = "the solver stopped before it could prove this allocation optimal"
        return Solution("not-converged", demand.allocation(point), bound, reason, exact=False)
    return Solution("converged", demand.allocation(point), bound)


def refute(channels: Channels) -> Solution:
    """Only look for a proof that the inelastic flows do not fit."""
    if not len(channels):
        return Solution("not-converged", reason=_NO_ANSWER)
    return _without_allocation(Demand(channels), _first_powers(channels))


def overload_without_interference(network: Network) -> str | None:
    """A proof that holds for either capacity and any sub-bands, from each link's most alone."""
    everywhere = Channels(network, all_bands=True)
    limit = network.max_power_w[everywhere.sender]
    best = network.radio.processing_gain * everywhere.gain * limit / everywhere.noise_w
    capacity = np.log1p(best)
    if network.bands > 1:  # a link has at most half of the bands
        by_link = capacity.reshape(-1, network.bands)
        np.put_along_axis(by_link, np.argsort(-by_link)[:, network.bands // 2 :], 0.0, axis=1)
    demand = Demand(everywhere)
    price = bottleneck_prices(demand, capacity + 1e-12)
    return None if price is None else overload(demand, price, float(price @ capacity))


def _first_powers(channels: Channels) -> Floats:
    return fair_powers(channels, balanced_powers(channels.network, channels.active))


def _typical_capacity(channels: Channels, power_w: Floats) -> float:
    """In nats, and at most 1: the scale of what the solver must resolve."""
    return float(np.clip(np.median(channels.capacity_mbps(power_w)) / channels.nat_mbps, 1e-9, 1))


def _least_delay(demand: Demand, power_w: Floats) -> tuple[Point | None, float]:
    """The best point and bound of a few solves, each scaled by the answer of the one before."""
    slack = np.full(len(power_w), _typical_capacity(demand.channels, power_w))
    best, cost, bound = None, math.inf, 0.0
    for _ in range(_ATTEMPTS):
        answer = least_cost(demand, power_w, slack)
        if answer is None:
            break
        point, price = answer
        if (delay := demand.cost(point, kind="delay")) < cost:
            best, cost = point, delay
        bound = max(bound, cost_bound(demand, price, point.power_w))
        if bound >= cost * (1 - _GOOD_GAP):
            break
        power_w = point.power_w
        slack = np.clip(1 / np.sqrt(price * demand.channels.nat_mbps), 1e-7, 1e2)
    return best, bound


def _shannon_start(demand: Demand, power_w: Floats) -> Point | None:
    """A valid point, found by raising the load that fits until it is the whole demand."""
    channels, fraction = demand.channels, 0.0
    for _ in range(_LOAD_STEPS):
        unit = _typical_capacity(channels, power_w)
        if fraction == 0 or fraction > 1:
            slack = np.minimum(channels.capacity_mbps(power_w) / channels.nat_mbps, 1.0)
            answer = least_cost(demand, power_w, slack)
            if answer is not None and demand.cost(answer.point) < math.inf:
                return answer.point
        load = greatest_load(demand, power_w, unit)
        if load is None or load.fraction <= fraction * (1 + 1e-3):
            break
        fraction, power_w = load.fraction, load.power_w
    return None


def _without_allocation(demand: Demand, power_w: Floats) -> Solution:
    channels = demand.channels
    if channels.network.options.capacity == "shannon":
        proof = overload_without_interference(channels.network)
    elif load := greatest_load(demand, power_w, _typical_capacity(channels, power_w)):
        worth = capacity_worth_bound(channels, load.price, load.power_w)
        proof = overload(demand, load.price, worth)
    else:
        proof = None
    return Solution("infeasible" if proof else "not-converged", reason=proof or _NO_ANSWER)
