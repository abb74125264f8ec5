"""The root's stopping rule: which plan to keep, when to restart the routing, and when to stop.

It sees only the sums that are convergecast to it. An attempt is one descent of the routing to a
local optimum; only with interference is there more than one.
"""

import math
from typing import Any

from node.protocols.rpcd.messages import Census, Poll, Tally

PROVEN_GAP = 5e-4
"""The search ends when the best plan is this close to the lower bound."""

MOST_BACKOFF = 0.01
"""The routing aims this far below its limits, so that a plan fits before it has converged."""

BACKOFF_PLANS = 15
"""After so many plans the backoff shrinks regardless, since it may rule out every plan."""

PROGRESS = 2e-3
"""With interference, a plan must save this much to count as progress."""

PATIENCE = 12
"""With interference, an attempt ends after so many polls without progress."""

SETTLING = 8
"""For so many polls a new attempt still resembles the last, so its lack of progress is ignored."""

MOST_POWER_POLLS = 40
"""A plan whose powers still rise after so many polls is dropped."""

MOST_FIXED_POINT_POLLS = 80
"""The same for powers that go on to their fixed point, with no overshoot to cut that short."""


class RpcdStoppingRule:
    """Turns each finished tally into the next poll, or into the reason for giving up."""

    def __init__(
        self, census: Census, interference: bool, attempts: int, to_fixed_point: bool = False
    ) -> None:
        self._census = census
        self._interference = interference
        self._attempts = attempts
        self._to_fixed_point = to_fixed_point
        self._most_power_polls = MOST_FIXED_POINT_POLLS if to_fixed_point else MOST_POWER_POLLS
        self.trouble: str | None = None
        self.proven = False  # that `trouble` rules out every plan
        self.poll = Poll(0, 0, 0, "survey")
        self._begin(census.colours)

    def update(self, tally: Tally) -> None:
        if tally.colours > self.poll.period:
            self._begin(tally.colours)
        elif self.poll.stage == "trial":
            self._assess_trial(tally)
        elif tally.moved:
            self._next_poll()
        elif tally.obstacle:
            self.trouble, self.proven = tally.obstacle, True
        else:
            self._next_plan(stage="trial", demands=(), links=())

    def _begin(self, period: int) -> None:
        demands, links = self._census.demands, self._census.links
        stage = "survey" if demands else "done"
        self.poll = Poll(0, self.poll.number + 1, period, stage, demands=demands, links=links)
        self.best_w = math.inf
        self.bound_w = 0.0
        self._power_polls = self._plans = 0
        self._attempt_best_w = self._best_before_attempt_w = math.inf
        self._idle_polls = self._idle_attempts = 0

    def _next_poll(self, **changes: Any) -> None:
        self.poll = self.poll._replace(number=self.poll.number + 1, **changes)

    def _next_plan(self, **changes: Any) -> None:
        """Start a trial. The backoff costs power, so it never exceeds the remaining gap."""
        self._plans += 1
        most = MOST_BACKOFF * min(1.0, BACKOFF_PLANS / self._plans) ** 3
        backoff = min(most, 1 - self.bound_w / self.best_w)
        self._next_poll(plan=self.poll.plan + 1, backoff=backoff, **changes)

    def _assess_trial(self, tally: Tally) -> None:
        if max(tally.excess, tally.rising_excess) > 0 and not self.poll.kept:
            self.proven = True
            self.trouble = (
                "the nodes' prices prove that the messages need more than the links and buffers "
                "can carry by the deadline; more or longer slots, more power or larger buffers "
                "would help"
            )
            return
        self.bound_w = max(self.bound_w, tally.bound_w)
        settled = self._idle_polls >= 0 or self.best_w == math.inf
        self._idle_polls += 1
        # The powers are final once a whole poll passes in which no node has had to raise one.
        rising = self._interference and tally.moved
        may_fit = tally.fits or (rising and self._to_fixed_point)
        promising = may_fit and tally.power_w < (self._attempt_best_w if settled else self.best_w)
        if promising and rising and self._power_polls < self._most_power_polls:
            self._power_polls += 1
            self._next_poll()
            return
        self._power_polls = 0
        if promising and not rising:
            if tally.power_w < self._attempt_best_w * (1 - self._progress(tally.power_w)):
                self._idle_polls = 0
            self._attempt_best_w = tally.power_w
            if tally.power_w < self.best_w:
                self.best_w = tally.power_w
                self.poll = self.poll._replace(kept=self.poll.plan)
        if self.best_w <= self.bound_w * (1 + PROVEN_GAP):
            self._next_poll(stage="done")
        elif self._interference and self._idle_polls >= self._patience:
            self._end_attempt()
        else:
            self._next_plan()

    def _progress(self, power_w: float) -> float:
        """The saving that counts as progress: more for an attempt far above the best plan."""
        return max(PROGRESS, (1 - self.best_w / power_w) / 3)

    @property
    def _patience(self) -> int:
        """The polls allowed without progress: more until the attempt has a valid plan."""
        return PATIENCE if math.isfinite(self._attempt_best_w) else 3 * PATIENCE

    def _end_attempt(self) -> None:
        improved = self.best_w < self._best_before_attempt_w * (1 - PROGRESS)
        self._idle_attempts = 0 if improved else self._idle_attempts + 1
        self._attempt_best_w, self._best_before_attempt_w = math.inf, self.best_w
        self._idle_polls = -SETTLING
        if self._idle_attempts < self._attempts:
            self._plans = 0
            self._next_plan(attempt=self.poll.attempt + 1)
        elif self.poll.kept:
            self._next_poll(stage="done")
        else:
            self.trouble = (
                "the nodes found no plan whose powers overcome the interference within their "
                "limits, and no proof that there is none; more slots may help"
            )
