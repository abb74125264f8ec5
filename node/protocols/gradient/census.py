"""Termination detection: costs and residuals are summed over a spanning tree.

No node can tell from its own links how far the network is from the optimum. So the live node of
lowest rank becomes a root, the sums are convergecast to it, and it broadcasts its decision. The
tree is rebuilt in every round from the neighbours' newest messages, so it needs no repair.
"""

from collections.abc import Sequence

from node.protocols.gradient.messages import Decision, Position, PowerLevel, Totals
from node.protocols.gradient.peers import Peers
from node.protocols.gradient.stopping import GradientStoppingRule, common_steps

STEADY_ROUNDS = 10


class Census:
    """One node's place in the tree, its subtree's totals and the root's decision."""

    def __init__(self, rank: int, bands: int) -> None:
        self.position: Position = (rank, 0, 0)
        self.parent: str | None = None
        self.tally: Totals = (0, 0, 0.0, 0.0, ())
        self.decision: Decision = (0, 1.0, (0.0,) * bands)
        self.changed_at = 0  # when this node last saw the problem itself change
        self.component: int | None = None  # named by the root's rank, once that is steady
        self._rank = rank
        self._root_since = 0
        self._roots: dict[int, tuple[int, int]] = {}  # each one's newest round, and when it came
        self._rule: GradientStoppingRule | None = None

    @property
    def settled(self) -> bool:
        return self.decision[0] > self.changed_at

    @property
    def step_factor(self) -> float:
        return self.decision[1]

    @property
    def common_steps(self) -> Sequence[float]:
        return self.decision[2]

    def step(
        self,
        now: int,
        peers: Peers,
        step_scale: float,
        cost: float,
        residual: float,
        levels: list[PowerLevel],
    ) -> None:
        """Add this node's own figures to its children's, and take its parent's decision."""
        oldest, changed_at = now, self.changed_at
        best, self.parent = (self._rank, -1), None
        for peer in peers.by_id.values():
            update = peer.update
            if update is None:
                continue
            if update.tally is not None:
                their_oldest, their_change, their_cost, their_residual, their_levels = update.tally
                oldest, changed_at = min(oldest, their_oldest), max(changed_at, their_change)
                cost += their_cost
                residual += their_residual
                levels = [
                    (max(ours[0], theirs[0]), ours[1] + theirs[1], ours[2] + theirs[2])
                    for ours, theirs in zip(levels, their_levels, strict=True)
                ]
            root, root_round, depth = update.position
            newest, moved_at = self._roots.get(root, (0, 0))
            if root_round > newest:
                self._roots[root] = (root_round, now)
            elif now - moved_at > peers.relayed_patience:
                continue  # that root is gone
            if (root, depth) < best:
                best, self.parent, self.decision = (root, depth), peer.id, update.verdict
        self.tally = (oldest, changed_at, cost, residual, levels)
        root, depth = best
        if root != self.position[0] or not self._root_since:
            self._root_since = now
        self.component = root if now - self._root_since >= STEADY_ROUNDS else None
        if self.parent is not None:
            self.position, self._rule = (root, self._roots[root][0], depth + 1), None
            return
        if self._rule is None or changed_at > self._rule.changed_at:
            self._rule = GradientStoppingRule(changed_at)
        converged = self._rule.has_converged(now, self.tally, step_scale)
        self.position = (root, now, 0)
        self.decision = (
            oldest if converged else 0,
            self._rule.step_factor,
            common_steps(now, self.tally),
        )
