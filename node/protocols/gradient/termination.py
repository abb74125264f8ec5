"""Termination detection on the network's cost and residual.

No node can tell from its own links how far the network is from the optimum: many small errors add
up, and one large one may not matter. So the root judges their sums.
"""

from node.protocols.gradient.messages import Decision
from node.protocols.gradient.peers import Peers
from node.protocols.gradient.stopping import GradientStoppingRule, common_steps
from node.toolkit.termination import TerminationDetector, Values

STEADY_ROUNDS = 10


class GradientTermination(TerminationDetector):
    """The tally is `Totals`, and the verdict a `Decision`."""

    verdict: Decision

    def __init__(self, rank: int, bands: int, drifts: bool = False) -> None:
        super().__init__(rank)
        self.verdict = (0, 0, 1.0, (0.0,) * bands)
        self.component: int | None = None  # named by the root's rank, once that is steady
        self.is_rough = False  # the steps rest on estimates from noisy samples
        self._drifts = drifts
        self._root_since = 0
        self._step_scale = 1.0
        self._rule: GradientStoppingRule | None = None

    def update(self, now: int, peers: Peers, step_scale: float, figures: Values) -> None:
        """Take this node's own figures: 1 to count it, and its cost, residual and power levels."""
        root, self._step_scale = self.tree.root, step_scale
        updates = {name: peer.update for name, peer in peers.by_id.items() if peer.update}
        self.step(now, updates, figures, peers.relayed_patience)
        if self.tree.root != root or not self._root_since:
            self._root_since = now
        self.component = self.tree.root if now - self._root_since >= STEADY_ROUNDS else None
        if self.tree.parent is not None:
            self._rule = None

    def add_figures(self, figures: list[Values]) -> Values:
        nodes, cost, residual, levels = figures[0]
        for their_nodes, their_cost, their_residual, their_levels in figures[1:]:
            nodes += their_nodes
            cost += their_cost
            residual += their_residual
            levels = [
                (max(ours[0], theirs[0]), ours[1] + theirs[1], ours[2] + theirs[2])
                for ours, theirs in zip(levels, their_levels, strict=True)
            ]
        return nodes, cost, residual, levels

    def decide(self, now: int) -> Decision:
        oldest, changed_at, nodes = self.tally[:3]
        steps = common_steps(now, self.tally)
        if self._drifts:  # there is no end, and a cost that moves is no sign of oscillation
            return 0, nodes, 1.0, steps
        if self._rule is None or changed_at > self._rule.changed_at:
            self._rule = GradientStoppingRule(changed_at)
        converged = self._rule.has_converged(now, self.tally, self._step_scale, self.is_rough)
        return oldest if converged else 0, nodes, self._rule.step_factor, steps
