"""How one node shares its traffic to one destination among next hops: eq. (12)."""

from collections.abc import Mapping, Sequence
from math import inf

from node.protocols.gradient.simplex import projected_step

MARGINAL, CURVATURE, HOPS, ROUND = range(4)  # the columns of a destination's row

# The step gain is cut when the last step turns out to raise the cost, and grows otherwise. It
# must be able to fall far: in a large network many destinations' splits answer one link at once.
LEAST_GAIN, MOST_GAIN = 0.2, 2.0
GAIN_CUT, GAIN_GROWTH = 0.7, 1.006
# The curvature counts a bottleneck that all next hops share, so steps between them can be far too
# short. A drift builds up from steps in one direction, and is braked once it leads uphill.
DRIFT_GROWTH, DRIFT_LEAK, DRIFT_BRAKE = 0.008, 0.003, 0.7


class RoutingSplit:
    def __init__(self, hop: int) -> None:
        self.fractions = {hop: 1.0}
        self._before = self.fractions
        self._gain = 1.0
        self._drifts: dict[int, float] = {}

    def restart(self, shares: Mapping[int, float]) -> None:
        """Go on from fractions in proportion to these."""
        total = sum(shares.values())
        self.fractions = self._before = {hop: share / total for hop, share in shares.items()}
        self._drifts = {}

    def step(
        self,
        via: list[list[float]],
        blocked: Sequence[bool],
        traffic: float,
        step_scale: float,
    ) -> None:
        """Shift toward the cheaper hops. `via` has the route's row through each next hop.

        A hop that is `blocked` is not opened.
        """
        fractions = self.fractions
        mean = sum([fraction * via[hop][MARGINAL] for hop, fraction in fractions.items()])
        if mean == inf:
            alive = {hop: share for hop, share in fractions.items() if via[hop][MARGINAL] < inf}
            self.restart(alive or {via.index(min(via)): 1.0})
            return
        was = sum([fraction * via[hop][MARGINAL] for hop, fraction in self._before.items()])
        if mean > was:  # at the present costs, the last step made things worse
            self._gain = max(LEAST_GAIN, GAIN_CUT * self._gain)
        elif mean < was:
            self._gain = min(MOST_GAIN, GAIN_GROWTH * self._gain)
        reach = step_scale * self._gain / traffic
        options = [
            (hop, fractions.get(hop, 0.0), cost, reach / (curvature * (0.5 + hops)))
            for hop, (cost, curvature, hops, _) in enumerate(via)
            if hop in fractions or (cost < mean and not blocked[hop])
        ]
        self._before, moved = fractions, projected_step(options)
        if len(moved) == 1:
            self.fractions, self._drifts = moved, {}
            return
        drifts = self._drifts
        uphill = sum([drift * (via[hop][MARGINAL] - mean) for hop, drift in drifts.items()]) > 0
        kept = DRIFT_BRAKE if uphill else 1.0 - DRIFT_LEAK
        drifts = {
            hop: kept * drifts.get(hop, 0.0) + DRIFT_GROWTH * (share - fractions.get(hop, 0.0))
            for hop, share in moved.items()
        }
        self._take({hop: share + step_scale * drifts[hop] for hop, share in moved.items()})
        self._drifts = {hop: drifts[hop] for hop in self.fractions}

    def shift(self, hop: int, to: int | None, amount: float) -> None:
        """Take up to this fraction off a hop, for another or else for all in proportion."""
        shares = dict(self.fractions)
        amount = min(amount, shares.get(hop, 0.0))
        shares[hop] = shares.get(hop, 0.0) - amount
        if to is not None:
            shares[to] = shares.get(to, 0.0) + amount
        self._take(shares)

    def _take(self, shares: Mapping[int, float]) -> None:
        if total := sum([share for share in shares.values() if share > 0.0]):
            self.fractions = {hop: share / total for hop, share in shares.items() if share > 0.0}
