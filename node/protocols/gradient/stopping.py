"""The stopping rule and step control that the tree's root applies to the network's totals."""

from collections import deque
from math import inf, log

from node.protocols.gradient.messages import Totals

# Converged: a small residual, and a cost that has been steady for a window. The window grows with
# the run, so even an error that decays only as 1/rounds is then a few times MOST_VARIATION.
MOST_RESIDUAL = 2e-3  # of the cost; a first-order estimate, far above the true gap
MOST_VARIATION = 2.5e-4  # of the cost
MOST_ROUGH_VARIATION = 4e-3  # the same, where estimates from noisy samples still move now and then
WINDOW_SHARE = 0.3  # of the rounds since the last change of topology or traffic
LEAST_WINDOW_STEPS = 30  # full steps, which loss, delay and sleep stretch over more rounds
MOST_WINDOW_STEPS = 300
WINDOW_AFTER_EVENT = 80  # rounds; a small change may leave only errors that decay slowly
MOST_LEVEL_GAIN = 5e-4  # of the cost: what raising all powers together could still save
LEVEL_ROUNDS = 800  # after this many, the window is long enough to show that saving by itself

COMMON_GAIN = 0.04
MOST_COMMON_STEP = 0.1
COMMON_GAIN_PER_TRIP = 0.3  # the most of the log headroom used up during one convergecast

# Oscillating: over a period the cost varies without progress, and the residual does not fall.
PERIOD_STEPS = 200
STEP_CUT = 0.7
LEAST_STEP_FACTOR = 0.25


def common_steps(now: int, tally: Totals) -> list[float]:
    """By band, a step up in every log power, which falls to 0 as any sender nears its limit.

    At the optimum some sender on each band is at its limit, since otherwise raising all powers
    together would raise every SINR.
    """
    oldest, *_, levels = tally
    gain = min(COMMON_GAIN, COMMON_GAIN_PER_TRIP / max(1, now - oldest))
    return [
        min(MOST_COMMON_STEP, -gain * log(used)) if 0 < used < 1 else 0.0 for used, _, _ in levels
    ]


class GradientStoppingRule:
    """Watches the totals since the last change of topology or traffic."""

    def __init__(self, changed_at: int) -> None:
        self.changed_at = changed_at
        self.step_factor = 1.0  # the factor on every node's steps
        self._steps = 0.0
        self._window: deque[tuple[int, float, float]] = deque()  # round, steps, cost
        self._period: list[tuple[float, float]] = []  # cost, residual
        self._period_ends = float(PERIOD_STEPS)
        self._earlier_residual = inf

    def has_converged(
        self, now: int, tally: Totals, step_scale: float, is_rough: bool = False
    ) -> bool:
        """Record this turn's totals and apply the rule. Call it once in every turn."""
        oldest, *_, cost, residual, levels = tally
        if oldest <= self.changed_at:
            return False
        self._steps += step_scale
        window = self._window
        window.append((now, self._steps, cost))
        rounds = max(
            WINDOW_SHARE * (now - self.changed_at), min(WINDOW_SHARE * now, WINDOW_AFTER_EVENT)
        )

        def is_old(entry: tuple[int, float, float]) -> bool:
            steps = self._steps - entry[1]
            is_early = entry[0] <= now - rounds
            return steps >= (LEAST_WINDOW_STEPS if is_early else MOST_WINDOW_STEPS)

        while len(window) > 1 and is_old(window[1]):
            window.popleft()
        level_gain = sum(
            (saved - spent) ** 2 / saved for _, saved, spent in levels if saved > spent
        )
        variation = MOST_ROUGH_VARIATION if is_rough else MOST_VARIATION
        converged = (
            is_old(window[0])
            and residual <= MOST_RESIDUAL * cost
            and (level_gain <= MOST_LEVEL_GAIN * cost or now > self.changed_at + LEVEL_ROUNDS)
            and all(abs(entry[2] - cost) <= variation * cost for entry in window)
        )
        self._period.append((cost, residual))
        if self._steps >= self._period_ends:
            self._end_period(converged)
        return converged

    def _end_period(self, converged: bool) -> None:
        """Shorten all steps if the cost oscillates, as late feedback on long routes can make it."""
        costs = [cost for cost, _ in self._period]
        residual = sum(residual for _, residual in self._period) / len(costs)
        half = len(costs) // 2
        progress = abs(sum(costs[:half]) - sum(costs[-half:])) / half
        oscillates = max(costs) - min(costs) > 4 * progress
        if oscillates and residual > 0.9 * self._earlier_residual and not converged:
            self.step_factor = max(LEAST_STEP_FACTOR, STEP_CUT * self.step_factor)
        self._period, self._earlier_residual = [], residual
        self._period_ends = self._steps + PERIOD_STEPS
