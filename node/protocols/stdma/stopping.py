"""The leader's stopping rules. They see prices and the sources' sums, never the optimum.

Utility is per unit of weight, so a gain of 0.001 is 0.1% on every rate.
"""

import math
from abc import ABC, abstractmethod

MOST_SETTLING_ITERATIONS = 100  # after the last negotiation, for prices and shares to settle

NOTABLE_GAIN = 0.001  # in utility, or in a slot's value over the frame's
QUIET_ITERATIONS = 30  # in a row in which no slot promises a notable gain
PATIENT_ITERATIONS = 150  # in a row in which the utility makes none
SETTLED_SHORTFALL = 1e-5  # well above the rounding of prices that travel as 32-bit floats


class StoppingRule(ABC):
    def __init__(self, least_gain: float, budget: int) -> None:
        self.best = -math.inf
        self.ratio_to_best = 1.0  # of the last schedule's geometric-mean rate
        self.budget = budget  # the negotiations that are left
        self._least_gain = least_gain
        self._mark = -math.inf  # the best utility at the last gain that counted
        self._without_gain = 0
        self._settling = 0

    @property
    @abstractmethod
    def stalled(self) -> bool:
        """Whether to negotiate no more."""

    @property
    @abstractmethod
    def over(self) -> bool:
        """Whether to end on the schedule last evaluated."""

    def record(self, utility: float, shortfall: float | None = None) -> bool:
        """Record a schedule's utility. True if it is the best so far."""
        if utility > self._mark + self._least_gain:
            self._mark, self._without_gain = utility, 0
        improved = utility > self.best
        self.best = max(self.best, utility)
        self.ratio_to_best = math.exp(utility - self.best)
        return improved


class PatienceRule(StoppingRule):
    """Negotiations end once `patience` of them in a row have raised the best utility by under
    `least_gain`, or once `budget` of them are used.
    """

    def __init__(self, patience: int, least_gain: float, budget: int) -> None:
        super().__init__(least_gain, budget)
        self._patience = patience

    @property
    def stalled(self) -> bool:
        return self._without_gain >= self._patience or not self.budget

    @property
    def over(self) -> bool:
        return self._settling >= min(self._patience, MOST_SETTLING_ITERATIONS)

    def count_iteration(self, negotiating: bool) -> None:
        self._settling = self._settling + 1 if self.stalled and not negotiating else 0

    def count_negotiation(self) -> None:
        self._without_gain += 1
        self.budget -= 1


class DualityRule(StoppingRule):
    """Ends the search when the prices leave almost nothing to gain.

    By weak duality, no schedule's utility exceeds this one's by more than its shortfall plus ln of
    the greatest value of any slot. The leader knows only the slots that it has drawn, so it waits
    for many draws. Where those never run out, it goes by the utility or the budget.
    """

    def __init__(
        self, budget: int, least_gain: float = NOTABLE_GAIN, quiet: int = QUIET_ITERATIONS
    ) -> None:
        super().__init__(least_gain, budget)
        self._enough_quiet = quiet
        self._quiet = 0
        self._settled = False

    @property
    def stalled(self) -> bool:
        return self._without_gain >= PATIENT_ITERATIONS or not self.budget

    @property
    def over(self) -> bool:
        return self._settled

    def count_iteration(self, negotiations: int, best_value: float) -> None:
        """Take how many negotiations it opened, and the greatest value of a slot in any."""
        self.budget -= negotiations
        self._quiet = 0 if best_value > 1 + NOTABLE_GAIN else self._quiet + 1
        self._without_gain += 1
        self._settling = self._settling + 1 if self.stalled else 0

    def record(self, utility: float, shortfall: float | None = None) -> bool:
        improved = super().record(utility)
        searched = self._quiet >= self._enough_quiet or self._settling >= QUIET_ITERATIONS
        balanced = shortfall is not None and shortfall < SETTLED_SHORTFALL
        self._settled = (searched and balanced) or self._settling >= MOST_SETTLING_ITERATIONS
        return improved
