"""A spanning tree toward the node with the least key, with broadcast and convergecast over it."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

T = TypeVar("T")

Position = tuple[Any, int, int]
"""The root's key, the newest round heard from the root, and the depth."""


class SpanningTree:
    """One node's place in the tree. It sends nothing: the protocol's messages carry its values.

    `key` is unique among the nodes, such as the rank. With None, it comes later, by `stand`.
    """

    def __init__(self, key: Any) -> None:
        self.key = self.root = key
        self.depth = 0
        self.parent: str | None = None
        self.children: tuple[str, ...] = ()
        self.position: Position = (key, 0, 0)
        """What `rebuild` needs from each neighbour."""
        self._roots: dict[Any, tuple[int, int]] = {}  # each one's newest round, and when it came

    def stand(self, key: Any) -> bool:
        """Take a key late, and become the root if it is the least so far. Returns whether it is."""
        self.key = key
        if self.root is not None and self.root < key:
            return False
        self.parent, self.root, self.depth = None, key, 0
        return True

    def join(self, offers: Mapping[str, tuple[Any, int]]) -> bool:
        """Move under the neighbour with the least (root, depth), if that root is less than ours.

        The parent changes only with the root, so a tree built by this alone is final once a
        convergecast has reached its root. Returns whether the node moved.
        """
        nearest = min(offers, key=offers.__getitem__, default=None)
        if nearest is None or (self.root is not None and offers[nearest][0] >= self.root):
            return False
        self.parent, self.root, self.depth = nearest, offers[nearest][0], offers[nearest][1] + 1
        return True

    def rebuild(self, now: int, positions: Mapping[str, Position], patience: float = 100) -> None:
        """Choose afresh from the live neighbours' newest positions, so that failures heal.

        A root of which nothing new has been heard for `patience` rounds is taken for dead.
        """
        offers = {}
        for neighbour, (root, root_round, depth) in positions.items():
            newest, heard_at = self._roots.get(root, (-1, 0))  # a first position has round 0
            if root_round > newest:
                self._roots[root] = (root_round, now)
            elif now - heard_at > patience:
                continue
            offers[neighbour] = (root, depth)
        self.parent, self.root, self.depth = None, self.key, 0
        root_round = self._roots[self.root][0] if self.join(offers) else now
        self.position = (self.root, root_round, self.depth)

    def adopt(self, own_id: str, parents: Mapping[str, str | None]) -> None:
        """Take as children the neighbours that name this node as their parent."""
        self.children = tuple(child for child, parent in parents.items() if parent == own_id)

    def convergecast(self, own: T, heard: Mapping[str, T], combine: Callable[[list[T]], T]) -> T:
        """This subtree's value, for the parent: the node's own and then its children's."""
        return combine([own, *(heard[child] for child in self.children)])

    def broadcast(self, own: T, heard: Mapping[str, T]) -> T:
        """The root's value, for the children: its own at the root, and elsewhere the parent's."""
        return own if self.parent is None else heard[self.parent]
