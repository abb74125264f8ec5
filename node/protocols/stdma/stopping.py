"""The leader's stopping rule. It sees the utility that the sources sum, never the optimum."""

import math

MOST_SETTLING_ITERATIONS = 100  # after the last negotiation, for prices and shares to settle


class PatienceRule:
    """Negotiations end once `patience` of them in a row have raised the best utility by under
    `least_gain`, or once `budget` of them are used. Utility is per unit of weight, so a gain of
    0.001 is 0.1% on every rate.
    """

    def __init__(self, patience: int, least_gain: float, budget: int) -> None:
        self.best = -math.inf
        self.ratio_to_best = 1.0  # of the last schedule's geometric-mean rate
        self._patience = patience
        self._budget = budget
        self._least_gain = least_gain
        self._mark = -math.inf  # the best utility at the last gain that counted
        self._without_gain = 0
        self._settling = 0

    @property
    def stalled(self) -> bool:
        return self._without_gain >= self._patience or not self._budget

    @property
    def over(self) -> bool:
        return self._settling >= min(self._patience, MOST_SETTLING_ITERATIONS)

    def count_iteration(self, negotiating: bool) -> None:
        self._settling = self._settling + 1 if self.stalled and not negotiating else 0

    def count_negotiation(self) -> None:
        self._without_gain += 1
        self._budget -= 1

    def record(self, utility: float) -> bool:
        """Record a schedule's utility. True if it is the best so far."""
        if utility > self._mark + self._least_gain:
            self._mark, self._without_gain = utility, 0
        improved = utility > self.best
        self.best = max(self.best, utility)
        self.ratio_to_best = math.exp(utility - self.best)
        return improved
