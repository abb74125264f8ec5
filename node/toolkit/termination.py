"""Termination detection: whether the whole network has come to rest, which no node can see alone.

Each subtree reports the round of its oldest news and of its last disturbance. The root declares
rest once all news is well after every disturbance, and its verdict comes back down. The tree is
rebuilt in every turn from the neighbours' newest messages, so it needs no repair.
"""

from collections.abc import Mapping
from typing import Any

from node.toolkit.tree import Position, SpanningTree

Values = tuple[Any, ...]


class TerminationDetector:
    """One node's part. Its messages to each neighbour must carry `fields_for` that neighbour.

    A subclass can add figures of its own to the tally and the verdict, and decide by them.
    """

    def __init__(self, rank: int, quiet_rounds: int = 50) -> None:
        """`quiet_rounds` must exceed the time for which loss and delay can hide a disturbance."""
        self.tree = SpanningTree(rank)
        self.disturbed_at = 0
        """The round in which this node last had work to do. The protocol sets it."""
        self.tally: Values = (0, 0)  # the subtree's oldest news and last disturbance
        self.verdict: Values = (0,)  # the round up to which the network was at rest, or 0
        self._quiet_rounds = quiet_rounds

    @property
    def settled(self) -> bool:
        """Whether the network has been found at rest since this node was last disturbed."""
        return bool(self.verdict[0] > self.disturbed_at)

    def fields_for(self, neighbour: str) -> tuple[Position, Values | None, Values]:
        """The message fields `position`, `tally` and `verdict`."""
        tally = self.tally if neighbour == self.tree.parent else None
        return self.tree.position, tally, self.verdict

    def step(
        self, now: int, heard: Mapping[str, Any], figures: Values = (), patience: float = 100
    ) -> None:
        """Take the live neighbours' newest messages. `patience` is as in `SpanningTree.rebuild`."""
        tree = self.tree
        tree.rebuild(now, {name: message.position for name, message in heard.items()}, patience)
        tallies = {name: m.tally for name, m in heard.items() if m.tally is not None}
        tree.children = tuple(tallies)
        self.tally = tree.convergecast((now, self.disturbed_at, *figures), tallies, self._combine)
        own = self.decide(now) if tree.parent is None else self.verdict
        self.verdict = tree.broadcast(own, {name: m.verdict for name, m in heard.items()})

    def add_figures(self, figures: list[Values]) -> Values:
        """A subtree's figures, from this node's own and its children's."""
        return tuple(map(sum, zip(*figures, strict=True)))

    def decide(self, now: int) -> Values:
        """The root's verdict on `tally`."""
        oldest, disturbed_at = self.tally[:2]
        return (oldest if oldest > disturbed_at + self._quiet_rounds else 0,)

    def _combine(self, tallies: list[Values]) -> Values:
        if len(tallies) == 1:
            return tallies[0]
        oldest, disturbed_at = min(t[0] for t in tallies), max(t[1] for t in tallies)
        return oldest, disturbed_at, *self.add_figures([tally[2:] for tally in tallies])
