"""One flow's routing (RT) at one node, section IV-A, and its admission, section V."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from node.config import OwnFlow
from node.protocols.gradient.simplex import Alternative, projected_step

OVERFLOW = -1  # the key of the virtual link that carries what is not admitted

Marginal = tuple[float, float, int, bool]
"""dD/dr, the least dD/dr of any path, the most hops in use, and the blocking tag."""

UNKNOWN: Marginal = (math.inf, math.inf, 0, True)
ARRIVED: Marginal = (0.0, 0.0, 0, False)

Sweep = tuple[int, float, bool]
"""The number of one pass from the destination upstream, and dD/dr and the tag in that pass."""


class NextHop(NamedTuple):
    """A link from this node, and what its receiver reports for one flow."""

    marginal: float  # dD/dF
    curvature: float  # A of this link
    downstream: Marginal
    sweep: Sweep | None = None  # only where the channel is measured


class FlowRouting:
    """One flow at one node: `fractions` splits its traffic by link; `rate` is admitted here."""

    def __init__(
        self, fractions: dict[int, float], own: OwnFlow | None, traffic: float, *, ends_here: bool
    ) -> None:
        self.fractions = fractions
        self.rate = traffic if own else 0.0
        self.traffic = traffic  # t
        self.marginal = ARRIVED if ends_here else UNKNOWN
        self.sweep: Sweep = (-1, math.inf, True)
        self.own = own
        self.asked = (own.rate_mbps or 0.0) if own else 0.0
        self.weight = own.weight if own and own.elastic else 0.0

    @property
    def overflow_cost(self) -> float:
        return self.weight * math.log(self.asked / self.rate) if self.weight else 0.0

    def evaluate(self, next_hops: Sequence[NextHop], nodes: int) -> None:
        """The recursion (6). Tagged: some link in use downstream leads to no lower dD/dr."""
        used = [(fraction, next_hops[key]) for key, fraction in self.fractions.items()]
        mean = sum(fraction * (hop.marginal + hop.downstream[0]) for fraction, hop in used)
        self.marginal = (
            mean,
            min(hop.marginal + hop.downstream[1] for hop in next_hops),
            min(nodes - 1, 1 + max(hop.downstream[2] for _, hop in used)),
            any(hop.downstream[3] or hop.downstream[0] >= mean for _, hop in used),
        )

    def follow_sweep(self, next_hops: Sequence[NextHop]) -> None:
        """The same recursion, once all next hops in use have reported one newer pass."""
        hops = ((fraction, next_hops[key]) for key, fraction in self.fractions.items())
        used = [(fraction, hop.marginal, hop.sweep) for fraction, hop in hops if hop.sweep]
        numbers = {sweep[0] for _, _, sweep in used}
        if len(numbers) == 1 and (number := numbers.pop()) > self.sweep[0]:
            mean = sum(fraction * (own + sweep[1]) for fraction, own, sweep in used)
            self.sweep = (number, mean, any(s[2] or s[1] >= mean for _, _, s in used))

    def _is_blocked(self, hop: NextHop) -> bool:
        """Blocking rules out loops only among values of one pass, which matters once they jump."""
        if hop.sweep and (
            hop.sweep[0] != self.sweep[0] or hop.sweep[1] >= self.sweep[1] or hop.sweep[2]
        ):
            return True
        return not hop.downstream[0] < self.marginal[0] or hop.downstream[3]

    def residual(self) -> float:
        """At the source: the most that other routes and rates could save at the present slopes."""
        mean, least, _, _ = self.marginal
        if not self.weight:
            return self.rate * (mean - least) if self.own else 0.0
        if math.isinf(mean):
            return math.inf
        best = min(self.asked, self.weight / least)
        return self.rate * mean - best * least + self.weight * math.log(best / self.rate)

    def least_rate(self, ceiling: float) -> float:
        """The least that the ceiling admits, at which the overflow link's curvature peaks."""
        return self.asked * math.exp(-min(ceiling / self.weight, 100.0))

    def route(self, next_hops: Sequence[NextHop], curvature: float, ceiling: float) -> None:
        """One step of (12), with the network's greatest A and its starting cost."""
        if math.isinf(self.marginal[0]):
            return
        if not self.weight:
            self.reroute(next_hops, curvature, self.traffic)
            return
        admitted = self.rate / self.asked
        step_size = 2 * self.least_rate(ceiling) ** 2 / (self.asked * self.weight)
        overflow = (OVERFLOW, 1 - admitted, self.weight / self.rate, step_size)
        if total := self.reroute(next_hops, curvature, self.asked, overflow):
            self.rate = min(1.0, total) * self.asked

    def reroute(
        self,
        next_hops: Sequence[NextHop],
        curvature: float,
        offered: float,
        overflow: Alternative | None = None,
    ) -> float:
        """Move `offered` among the links that are not blocked. Returns the real links' part."""
        allowed = {
            key: hop
            for key, hop in enumerate(next_hops)
            if key in self.fractions or not self._is_blocked(hop)
        }
        if self.traffic < 1e-100:  # M is the zero matrix
            self.fractions = {
                min(allowed, key=lambda k: next_hops[k].marginal + next_hops[k].downstream[0]): 1.0
            }
            return 0.0
        admitted = self.rate / offered if overflow else 1.0
        count = len(allowed) + bool(overflow)
        options = [
            (
                key,
                admitted * self.fractions.get(key, 0.0),
                hop.marginal + hop.downstream[0],
                2 / (offered * (hop.curvature + count * hop.downstream[2] * curvature)),
            )
            for key, hop in allowed.items()
        ]
        moved = projected_step([*options, overflow] if overflow else options)
        moved.pop(OVERFLOW, None)
        if total := sum(moved.values()):
            self.fractions = {key: fraction / total for key, fraction in moved.items()}
        return total
