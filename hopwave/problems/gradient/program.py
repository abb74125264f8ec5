"""The convex programs, solved by Clarabel. Rates are in units of `LinkBands.nat_mbps`."""

import warnings
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from hopwave.problems.gradient.capacity_model import CapacityModel, summing
from hopwave.problems.gradient.demand import Commodities, OperatingPoint
from hopwave.problems.time_limit import out_of_time, seconds_left
from topologies.model.network import Floats

_AMPLE_LOAD = 2.0  # how many times the demand must fit is of no interest beyond this
# Shorter steps than the default keep exponential cones from stalling near their boundary.
_CLARABEL = {"direct_solve_method": "qdldl", "max_step_fraction": 0.85, "accept_unknown": True}


class Answer(NamedTuple):
    point: OperatingPoint
    price: Floats  # [link-band]: the multiplier of its capacity, in cost per nat


class Load(NamedTuple):
    fraction: float  # of every inelastic flow, that fits at once
    price: Floats
    power_w: Floats


class _Routing:
    """Flow variables, in multiples of `unit`, that carry `rates` to their sinks."""

    def __init__(
        self, demand: Commodities, rates: Any, unit: float, usable: NDArray[np.bool_] | None = None
    ) -> None:
        link_bands, count = demand.link_bands, len(demand.link_bands.network.ids)
        self._usable = demand.usable if usable is None else usable
        self._unit = unit
        self.constraints: list[Any] = []
        self.traffic: Any = np.zeros(len(link_bands))
        if not demand.flows:
            return
        commodity, link_band = np.nonzero(self._usable)
        self._amounts = cp.Variable(len(link_band), nonneg=True)
        places = len(demand.sink) * count
        leaving = summing(commodity * count + link_bands.sender[link_band], places)
        arriving = summing(commodity * count + link_bands.receiver[link_band], places)
        entering = summing(demand.commodity * count + demand.source, places)
        relays = leaving.getnnz(axis=1) > 0
        self.constraints = [
            (leaving - arriving)[relays] @ self._amounts == entering[relays] @ rates / unit
        ]
        self.traffic = unit * summing(link_band, len(link_bands)) @ self._amounts

    def amounts(self) -> Floats:
        """[commodity, link-band], once solved."""
        amounts = np.zeros(self._usable.shape)
        if amounts.size:
            amounts[self._usable] = self._unit * self._amounts.value
        return amounts


def least_cost(
    demand: Commodities,
    around_w: Floats,
    slack: Floats,
    *,
    queue: Floats | None = None,
    idle_traffic: float = 0.0,
    usable: NDArray[np.bool_] | None = None,
) -> Answer | None:
    """Minimise the `delay` cost; None if the solver finds no answer.

    `around_w` and `slack`, a guess at each C - F, set the scales. With `queue`, the traffic F at
    that point, minimise instead a convex model of (F + idle_traffic) / (C - F) that has the true
    slopes there.
    """
    link_bands = demand.link_bands
    model = CapacityModel(link_bands, around_w)
    unit = min(1.0, float(np.median(slack)))
    elastic, asked = demand.elastic, demand.asked
    rates: Any = np.where(elastic, 0.0, asked)
    constraints, cost = list(model.constraints), 0.0
    if elastic.any():
        # No link-band carries 1000 nats, and a far larger limit would only spoil the scaling.
        most = np.minimum(asked[elastic], 1e3 * len(link_bands))
        scale = np.minimum(most, unit)
        admitted = cp.Variable(len(most))
        rates = rates + summing(np.flatnonzero(elastic), len(asked), scale) @ admitted
        constraints.append(cp.multiply(scale / most, admitted) <= 1)
        cost = -demand.weight[elastic] @ cp.log(admitted)
    routing = _Routing(demand, rates, unit, usable)
    spare = cp.Variable(len(link_bands))  # C - F, over `slack`
    fits = cp.multiply(1 / slack, model.capacity - routing.traffic) >= spare
    if queue is None:
        urgency = 1 / (link_bands.nat_mbps * slack)
    else:
        urgency = (queue + idle_traffic) / slack
        change = cp.multiply(1 / slack, routing.traffic - queue)
        cost = cost + cp.sum(change) + cp.sum_squares(change)
    cost = cost + urgency @ cp.inv_pos(spare)
    size = float(urgency.sum() + demand.weight[elastic].sum()) / len(link_bands)
    if not _solved(cp.Minimize(cost / size), [*constraints, *routing.constraints, fits]):
        return None
    if elastic.any():
        rates = np.clip(rates.value, 1e-12 * np.minimum(asked, unit), asked)
    point = demand.routed(model.power_w(), rates, routing.amounts())
    return Answer(point, _positive(fits.dual_value * size / slack))


def greatest_load(demand: Commodities, around_w: Floats, unit: float) -> Load | None:
    """The most inelastic traffic that any powers and routes carry, up to twice the demand."""
    model = CapacityModel(demand.link_bands, around_w)
    found = _greatest_load(demand, model.capacity, model.constraints, unit)
    return found and Load(*found, model.power_w())


def bottleneck_prices(demand: Commodities, capacity: Floats) -> Floats | None:
    """The multipliers of the link-bands that limit the inelastic traffic, at fixed capacities."""
    found = _greatest_load(demand, capacity, [], min(1.0, float(np.median(capacity))))
    return found and found[1]


def _greatest_load(
    demand: Commodities, capacity: Any, constraints: list[Any], unit: float
) -> tuple[float, Floats] | None:
    required = np.where(demand.elastic, 0.0, demand.asked)
    if not required.any():
        return None
    excess = max(1.0, required.max() / unit)  # keeps the variable near 1 under any overload
    carried = cp.Variable(nonneg=True)
    routing = _Routing(demand, carried * (required / excess), unit)
    fits = (capacity - routing.traffic) / unit >= 0
    limits = [*constraints, *routing.constraints, fits, carried / excess <= _AMPLE_LOAD]
    if not _solved(cp.Maximize(carried), limits):
        return None
    return float(carried.value) / excess, _positive(fits.dual_value)


def _positive(price: Floats) -> Floats:
    return np.maximum(price, max(1e-14 * float(price.max()), 1e-100))


def _solved(objective: Any, constraints: list[Any]) -> bool:
    """Whether the variables now hold values. The caller judges them, not the solver's status."""
    if out_of_time():
        return False
    problem = cp.Problem(objective, constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem.solve(cp.CLARABEL, time_limit=seconds_left(), **_CLARABEL)
        except cp.SolverError:
            return False
        finally:
            out_of_time()  # so that the result says whether the solver was cut short
    values = [variable.value for variable in problem.variables()]
    return all(value is not None and np.isfinite(value).all() for value in values)
