"""Dual flow control at one node (section 3.3.1): its flows' rates and incoming links' prices.

Weights are fractions of their total, and rates are fractions of what a link offers on one band, so
no constant depends on a scenario's units.
"""

import numpy as np

from node.protocols.stdma.discovery import ComponentView, incidence
from node.protocols.stdma.messages import Floats, Singles

LEAST_PRICE = 1e-3  # of a link's initial price, so that a slack link can recover soon
LARGEST_STEP = 2.0  # the factor by which a price may change in one iteration

# Where shares adjust:
LEAST_PAYMENT = 1e-5  # of a link's first; with these faster steps it can recover from further down
MOMENTUM = 0.7  # the part of a payment's last change that is repeated
STRIDE_GROWTH = 1.3  # in each iteration in which a load stays on one side of its capacity


class LinkPayments:
    """What the incoming links pay for their time: price times capacity.

    A link with a small part of its flows' price barely moves their rates, so plain steps would take
    hundreds of iterations to clear a slight overload. A step is therefore the overload to a power,
    the stride, which grows while the sign holds. Nesterov's momentum is added to that.
    """

    def __init__(self, first: Floats) -> None:
        self._least = LEAST_PAYMENT * first
        self._before_momentum = first
        self._strides = np.ones(len(first))
        self._excess: Floats = np.zeros(len(first))  # the last ln(load / capacity)

    def step(self, payments: Floats, overloads: Floats, elasticities: Floats) -> Floats:
        """An elasticity is -d ln(load) / d ln(price), so its inverse is Newton's stride."""
        excess, limit = np.log(overloads), np.log(LARGEST_STEP)
        longer = np.minimum(STRIDE_GROWTH * self._strides, 1 / elasticities)
        self._strides = np.where(excess * self._excess > 0, longer, 1.0)
        self._excess = excess
        change = np.exp(np.clip(self._strides * excess, -limit, limit))
        moved: Floats = np.maximum(payments * change, self._least)
        trend = np.clip(moved / self._before_momentum, 1 / LARGEST_STEP, LARGEST_STEP)
        self._before_momentum = moved
        return moved * trend**MOMENTUM


class LinkPrices:
    """Every node on a path computes the flow's rate itself, so link loads need no messages."""

    def __init__(self, view: ComponentView, adjusts_shares: bool) -> None:
        me = view.config.id
        self.own = [index for index, link in enumerate(view.links) if link.receiver == me]
        self.bids: Floats = np.zeros(len(self.own))
        self.overloads: Floats = np.ones(len(self.own))
        self._weights = np.array([route.weight for route in view.routes]) / view.weight
        self._uses = incidence(view.routes, view.links)
        self._loads_own = np.ascontiguousarray(self._uses[:, self.own].T)
        self.demand = self._loads_own @ (self._weights / self._uses.sum(axis=1))
        self._payments = LinkPayments(self.demand) if adjusts_shares else None
        self._sourced = [row for row, route in enumerate(view.routes) if route.path[0] == me]
        self.rates: Floats = np.zeros(len(view.routes))

    def load(self, prices: Singles) -> Floats:
        """Set `rates` by the prices (3.10), and return the incoming links' loads."""
        self.rates = self._weights / (self._uses @ prices)
        loads: Floats = self._loads_own @ self.rates
        return loads

    def step(self, prices: Singles | None, capacities: Floats) -> Floats:
        """Return the incoming links' next prices, and update `rates`, `overloads` and `bids`."""
        initial: Floats = self.demand / capacities
        if prices is None:
            return initial
        path_prices, own, loads = self._uses @ prices, prices[self.own], self.load(prices)
        self.overloads = loads / capacities
        if self._payments is not None:
            elasticities = own * (self._loads_own @ (self.rates / path_prices)) / loads
            return self._payments.step(own * capacities, self.overloads, elasticities) / capacities
        change = np.minimum(np.maximum(self.overloads, 1 / LARGEST_STEP), LARGEST_STEP)
        moved: Floats = change * own
        # A bid is the price one more step ahead, which damps oscillation of prices and slots.
        self.bids = moved * change
        return np.maximum(moved, LEAST_PRICE * initial)

    def feasible_rates(self, rates: Floats, overloads: Singles) -> dict[int, float]:
        """By route, the rates of the flows that start here, each over its path's worst overload."""
        worst = (self._uses[self._sourced] * overloads).max(axis=1)
        return dict(zip(self._sourced, (rates[self._sourced] / worst).tolist(), strict=True))

    def utility(self, feasible_rates: dict[int, float]) -> float:
        return float(self._weights[list(feasible_rates)] @ np.log(list(feasible_rates.values())))

    def shortfall(self, rates: Floats, feasible_rates: dict[int, float]) -> float:
        """The utility that the flows which start here lose by fitting the links."""
        return self.utility({row: rates[row] / rate for row, rate in feasible_rates.items()})
