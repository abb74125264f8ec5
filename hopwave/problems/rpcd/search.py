"""An iterated local search for the least power under interference.

A descent step solves the problem without interference, with each arc's weight set so that the
slopes match the true ones, and searches the line toward that plan. Descent cannot leave a pattern
of who sends when, so the best plan is then shaken and descended from again.
"""

from typing import NamedTuple

import numpy as np

from hopwave.problems.rpcd.graph import Amounts
from hopwave.problems.rpcd.interference import Coupling, Powers
from hopwave.problems.rpcd.program import Program, RelaxedPlan
from hopwave.problems.time_limit import out_of_time
from topologies.model.network import Floats

WORK = 1_200_000  # in the units of `Program.work`
MOST_SHAKES = 80
PATIENCE = 20  # perturbations in a row that gain nothing
ROUGH, FINE = 1e-3, 2e-5  # the relative gain at which a descent ends
MOST_STEPS = 40
MOST_GROWTHS = 12
LEAST_GROWTH = 1.02
PENALTY_WEIGHTS = (1.0, 30.0, 1e3)  # of the limits' penalty, in units of the total power
WIDEST_WEIGHT = 1e6  # over an arc's weight without interference


class PoweredPlan(NamedTuple):
    """A plan for which powers exist."""

    amounts: Amounts
    loads: Floats
    powers: Powers

    @property
    def rank(self) -> tuple[bool, float]:
        """Less is better."""
        return not self.powers.valid, self.powers.value


class Search:
    """One search. Its effort and its random choices are the same on every machine."""

    def __init__(self, program: Program, quiet: RelaxedPlan) -> None:
        self._program, self._graph, self._quiet = program, program.graph, quiet
        self._coupling = Coupling(program.graph)
        self._random = np.random.default_rng(0)
        self._penalty_weight = quiet.cost
        self._fraction = 1.0  # of each message that the present descent carries

    def run(self) -> PoweredPlan | None:
        """The best valid plan found."""
        budget = self._program.work + WORK
        best = self._settle(self._quiet.amounts, ROUGH)
        idle = 0
        for _ in range(MOST_SHAKES):
            found = best is not None and best.powers.valid
            if self._program.work > budget * (1 if found else 3) or (found and idle >= PATIENCE):
                break
            if best and found and best.powers.value <= self._quiet.cost * (1 + FINE):
                break
            if out_of_time():
                break
            idle += 1
            start = self._program.minimise(self._perturbed(best), ROUGH, steps=2)
            point = start and self._settle(start.amounts, ROUGH)
            if point and (best is None or point.rank < best.rank):
                if best is None or point.powers.value < best.powers.value * (1 - ROUGH):
                    idle = 0
                best = point
        if best is None:
            return None
        polished = self._settle(best.amounts, FINE) or best
        best = min(best, polished, key=lambda point: point.rank)
        return best if best.powers.valid else None

    def _perturbed(self, best: PoweredPlan | None) -> Floats:
        """Weights that lead away from the best plan, in a few slots or in all."""
        graph, random = self._graph, self._random
        noise = random.normal(size=len(graph.owner))[graph.tail]
        if best is None or random.random() < 0.2:
            by_slot = random.normal(size=graph.slots)[graph.slot]
            by_arc = random.normal(size=len(noise))
            anew: Floats = graph.unit_power_w * np.exp(noise + by_slot + 0.5 * by_arc)
            return anew
        weights = self._weights(best)
        watts = best.powers.watts
        slot = graph.slot[random.choice(len(watts), p=watts / watts.sum())]
        kind = random.integers(3)
        if kind == 0:  # silence one sender, and drop its interference from the weights
            arcs = np.flatnonzero(graph.slot == slot)
            arc = random.choice(arcs, p=watts[arcs] / watts[arcs].sum())
            weights[arcs] = graph.unit_power_w[arcs]
            weights[graph.tail == graph.tail[arc]] *= 100
        elif kind == 1:  # hand the slot to its silent senders
            arcs = np.flatnonzero(graph.slot == slot)
            loud = np.bincount(graph.tail, watts)[graph.tail[arcs]] > 0
            weights[arcs] = graph.unit_power_w[arcs] * np.where(loud, 100, 1)
        else:
            near = abs(graph.slot - slot) <= random.integers(1, 2 + graph.slots // 4)
            weights[near] = (graph.unit_power_w * np.exp(1.5 * noise))[near]
        return weights

    def _settle(self, amounts: Amounts, tolerance: float) -> PoweredPlan | None:
        """A local optimum near these amounts, or None if none was found for which powers exist."""
        # Where no powers exist, carry only a fraction of each message. Power is steep near the
        # largest fraction, so descending there leads away from interference and lets it grow.
        self._penalty_weight = self._quiet.cost * PENALTY_WEIGHTS[0]
        loads, reached = self._graph.loads(amounts), 0.0
        for _ in range(MOST_GROWTHS):
            self._fraction = self._largest_fraction(loads, reached)
            point = self._point(amounts)
            if point is None or self._fraction < min(1.0, reached * LEAST_GROWTH):
                return None
            if self._fraction == 1:
                break
            amounts, loads, _ = self._descend(point, 30 * ROUGH)
            reached = self._fraction
        else:
            return None
        for penalty_weight in PENALTY_WEIGHTS:
            total_w = min(float(point.powers.watts.sum()), 10 * self._quiet.cost)
            self._penalty_weight = penalty_weight * total_w
            point = self._descend(self._point(point.amounts) or point, tolerance)
            if point.powers.valid:
                break
        return point

    def _largest_fraction(self, loads: Floats, possible: float) -> float:
        if self._coupling.powers(loads, 0.0):
            return 1.0
        low, high = possible, 1.0
        for _ in range(12):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if self._coupling.powers(loads * middle, 0) else (low, middle)
            )
        return possible + 0.85 * (low - possible)

    def _point(self, amounts: Amounts) -> PoweredPlan | None:
        loads = self._graph.loads(amounts)
        powers = self._coupling.powers(loads * self._fraction, self._penalty_weight)
        return powers and PoweredPlan(amounts, loads, powers)

    def _weights(self, point: PoweredPlan) -> Floats:
        """Weights at which the program, which carries whole messages, has the true slopes."""
        shrink = np.exp((self._fraction - 1) * point.loads / self._graph.mbit_per_nat)
        relative = point.powers.weights * shrink / self._graph.unit_power_w
        factors: Floats = np.minimum(relative / relative.min(), WIDEST_WEIGHT)
        return self._graph.unit_power_w * factors

    def _descend(self, point: PoweredPlan, tolerance: float) -> PoweredPlan:
        for _ in range(MOST_STEPS):
            target = self._program.minimise(self._weights(point), tolerance, steps=1)
            if target is None:
                break
            before, point = point.powers.value, self._along(point, target.amounts)
            if before - point.powers.value < tolerance * before:
                break
        return point

    def _along(self, start: PoweredPlan, target: Amounts) -> PoweredPlan:
        """The best of the points toward the target, halving the step while that helps."""
        best = start
        for halvings in range(12):
            step = 0.5**halvings
            mixed = [(1 - step) * a + step * b for a, b in zip(start.amounts, target, strict=True)]
            point = self._point(mixed)
            if point and point.powers.value < best.powers.value:
                best = point
            elif best is not start:
                break
        return best
