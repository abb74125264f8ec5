"""The central solve for given link-bands: the convex problem with its proof, or a local search."""

import math

import numpy as np

from hopwave.problems.gradient.bounds import (
    capacity_value_bound,
    cost_bound,
    first_powers,
    overload,
)
from hopwave.problems.gradient.demand import Commodities, OperatingPoint
from hopwave.problems.gradient.description import GradientOptions
from hopwave.problems.gradient.link_bands import LARGE_PROGRAM, LARGEST_PROGRAM, LinkBands
from hopwave.problems.gradient.local_search import search
from hopwave.problems.gradient.price_search import PriceSearch
from hopwave.problems.gradient.program import bottleneck_prices, greatest_load, least_cost
from hopwave.problems.problem import Allocation, Solution
from hopwave.problems.time_limit import out_of_time, seconds_left
from topologies.model.network import Floats

_GOOD_GAP = 1e-5  # between the cost and its bound, relative: no further attempt is made
_SOLVED_GAP = 1e-4
_ATTEMPTS = 4
_LOAD_STEPS = 25
_PRICE_STEPS = 300
_REFUTING_STEPS = 30
_WARM_STEPS = 40
_NO_ANSWER = "the solver found neither a valid allocation nor a proof that there is none"


def solve(link_bands: LinkBands, *, fewest_hops: bool = False) -> Solution:
    """`infeasible` here means on these link-bands, and with `fewest_hops` on those routes."""
    options = GradientOptions.of(link_bands.network)
    demand = Commodities(link_bands, fewest_hops=fewest_hops)
    if not len(link_bands):
        nothing = OperatingPoint(np.zeros(0), np.zeros(0), np.zeros((0, 0)))
        return Solution("converged", demand.allocation(nothing), 0.0)
    power = first_powers(link_bands)
    if options.capacity == "shannon":
        point, bound = _shannon_start(demand, power), None
    else:
        point, bound, proof = _least_delay(demand, power)
        if proof:
            return Solution("infeasible", reason=proof)
    if point is None and (out_of_time() or link_bands.program_size > LARGEST_PROGRAM):
        known = bound if options.cost == "delay" else None
        return Solution("not-converged", bound=known, reason=_NO_ANSWER)
    if point is None:
        return _without_allocation(demand, power)
    if bound is None or options.cost == "queue":
        return Solution("converged", demand.allocation(search(demand, point)), exact=False)
    if bound < demand.cost(point) * (1 - _SOLVED_GAP):
        reason = "the solver stopped before it could prove this allocation optimal"
        return Solution("not-converged", demand.allocation(point), bound, reason, exact=False)
    return Solution("converged", demand.allocation(point), bound)


def solve_from(link_bands: LinkBands, found: Allocation) -> Solution | None:
    """The convex problem's optimum, if a few steps from this valid allocation prove it."""
    if not len(link_bands):
        return None
    demand = Commodities(link_bands)
    prices = PriceSearch(demand, found)
    prices.run(_WARM_STEPS, _SOLVED_GAP / 2)
    if prices.best is None or prices.bound < prices.cost * (1 - _SOLVED_GAP):
        return None
    return Solution("converged", demand.allocation(prices.best), prices.bound)


def refute(link_bands: LinkBands) -> Solution:
    """Only look for a proof that the inelastic flows do not fit."""
    if not len(link_bands):
        return Solution("not-converged", reason=_NO_ANSWER)
    demand = Commodities(link_bands)
    if link_bands.program_size <= LARGE_PROGRAM:
        return _without_allocation(demand, first_powers(link_bands))
    prices = PriceSearch(demand)
    prices.run(_REFUTING_STEPS, gap=1.0)  # any valid point ends it
    proof = prices.overload
    return Solution("infeasible" if proof else "not-converged", reason=proof or _NO_ANSWER)


def overload_without_interference(link_bands: LinkBands) -> str | None:
    """A proof for either capacity and any choice of bands, from what each link offers alone."""
    network = link_bands.network
    everywhere = LinkBands(network)
    capacity = np.log1p(network.radio.processing_gain * everywhere.lone_snr)
    by_link = capacity.reshape(-1, network.bands)
    np.put_along_axis(by_link, np.argsort(-by_link)[:, link_bands.most_bands :], 0.0, axis=1)
    demand = Commodities(everywhere)
    price = bottleneck_prices(demand, capacity + 1e-12)
    return None if price is None else overload(demand, price, float(price @ capacity))


def _typical_capacity(link_bands: LinkBands, power_w: Floats) -> float:
    """In nats, and at most 1: the scale of what the solver must resolve."""
    return float(
        np.clip(np.median(link_bands.capacity_mbps(power_w)) / link_bands.nat_mbps, 1e-9, 1)
    )


def _least_delay(
    demand: Commodities, power_w: Floats
) -> tuple[OperatingPoint | None, float, str | None]:
    """The best point, a bound, and any proof that there is no point.

    A convex solver has no answer until it ends, so steps on the prices go first where it is slow
    or may be stopped. It then makes a few attempts, each scaled by the answer of the one before.
    """
    size = demand.link_bands.program_size
    best, cost, bound = None, math.inf, 0.0
    if size > LARGE_PROGRAM or seconds_left() < math.inf:
        prices = PriceSearch(demand)
        prices.run(_PRICE_STEPS, _GOOD_GAP if size > LARGE_PROGRAM else _SOLVED_GAP)
        best, cost, bound = prices.best, prices.cost, prices.bound
        solved = size > LARGE_PROGRAM and bound >= cost * (1 - _SOLVED_GAP)
        if solved or prices.overload or size > LARGEST_PROGRAM:
            return best, bound, prices.overload
    slack = np.full(len(power_w), _typical_capacity(demand.link_bands, power_w))
    for _ in range(_ATTEMPTS):
        answer = None if out_of_time() else least_cost(demand, power_w, slack)
        if answer is None:
            break
        point, price = answer
        if (delay := demand.cost(point, kind="delay")) < cost:
            best, cost = point, delay
        bound = max(bound, cost_bound(demand, price, point.power_w))
        if bound >= cost * (1 - _GOOD_GAP):
            break
        power_w = point.power_w
        slack = np.clip(1 / np.sqrt(price * demand.link_bands.nat_mbps), 1e-7, 1e2)
    return best, bound, None


def _shannon_start(demand: Commodities, power_w: Floats) -> OperatingPoint | None:
    """A valid point, found by raising the load that fits until it is the whole demand."""
    link_bands, fraction = demand.link_bands, 0.0
    for _ in range(_LOAD_STEPS):
        unit = _typical_capacity(link_bands, power_w)
        if fraction == 0 or fraction > 1:
            slack = np.minimum(link_bands.capacity_mbps(power_w) / link_bands.nat_mbps, 1.0)
            answer = least_cost(demand, power_w, slack)
            if answer is not None and demand.cost(answer.point) < math.inf:
                return answer.point
        load = greatest_load(demand, power_w, unit)
        if load is None or load.fraction <= fraction * (1 + 1e-3):
            break
        fraction, power_w = load.fraction, load.power_w
    return None


def _without_allocation(demand: Commodities, power_w: Floats) -> Solution:
    link_bands = demand.link_bands
    if GradientOptions.of(link_bands.network).capacity == "shannon":
        proof = overload_without_interference(link_bands)
    elif load := greatest_load(demand, power_w, _typical_capacity(link_bands, power_w)):
        value = capacity_value_bound(link_bands, load.price, load.power_w)
        proof = overload(demand, load.price, value)
    else:
        proof = None
    return Solution("infeasible" if proof else "not-converged", reason=proof or _NO_ANSWER)
