"""What is maximised, as a function of the flows' rates."""

import math
from dataclasses import dataclass

import numpy as np

from topologies.model.network import Floats

_TINY = 1e-300  # stands in for 0 under a logarithm


@dataclass(frozen=True, eq=False)
class Metric:
    """A metric over some flows.

    Solvers compare `level`s, which rise with the objective but are in Mbit/s and scale with the
    rates, so that one relative tolerance suits every metric, `alpha` and unit.
    """

    name: str
    alpha: float
    weights: Floats

    @property
    def logarithmic(self) -> bool:
        return self.name == "utility" and self.alpha == 1

    @property
    def needs_every_flow(self) -> bool:
        """Whether a rate of 0 has a utility of minus infinity."""
        return self.name == "utility" and self.alpha >= 1

    def objective(self, rates: Floats) -> float:
        if not len(rates):
            return 0.0
        if self.name != "utility":
            return self.level(rates)
        with np.errstate(divide="ignore", over="ignore"):
            if self.logarithmic:
                return float(self.weights @ np.log(rates))
            return float(self.weights @ rates ** (1 - self.alpha)) / (1 - self.alpha)

    def objective_at(self, level: float) -> float:
        if self.name != "utility":
            return level
        return self.objective(np.full(len(self.weights), level))

    def level(self, rates: Floats) -> float:
        """The smallest rate, their sum, or the common rate that has the same utility."""
        if self.name != "utility":
            return float(rates.min() if self.name == "max-min" else rates.sum())
        return math.exp(self._log_level(np.log(np.maximum(rates, _TINY))))

    def ceiling(self, route_prices: Floats, budget: float) -> float:
        """The highest level of any rates that cost at most `budget` at these prices.

        With `budget` the most that the radios can offer at the same link prices, this is the
        Lagrangian bound at those prices' best multiple.
        """
        prices = np.maximum(route_prices, _TINY)
        if self.name != "utility":
            return budget / float(prices.sum() if self.name == "max-min" else prices.min())
        log_rates = (np.log(self.weights) - np.log(prices)) / self.alpha
        log_cost = float(np.logaddexp.reduce(log_rates + np.log(prices)))
        return budget * math.exp(min(self._log_level(log_rates) - log_cost, 700.0))

    def _log_level(self, log_rates: Floats) -> float:
        shares = self.weights / self.weights.sum()
        if self.logarithmic:
            return float(shares @ log_rates)
        power = 1 - self.alpha
        return float(np.logaddexp.reduce(np.log(shares) + power * log_rates)) / power
