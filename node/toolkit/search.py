"""Builds the lowest spanning tree, by a synchronous breadth-first search from every node at once.

What a node first hears of in step k is k hops away, so it learns the distance to its farthest node.
The node for which that is least becomes the root.
"""

from collections.abc import Mapping
from typing import Any

from node.config import NodeConfig
from node.toolkit.messages import TreeNews
from node.toolkit.synchroniser import Synchroniser, Waiting


class TreeSearch:
    """One node's part of one search. A subclass can spread more in the same steps."""

    def __init__(self, config: NodeConfig, sync: Synchroniser) -> None:
        self.config = config
        self.sync = sync
        self.done = False
        self.met = {config.id}  # at the end, all that this node is connected to

    def run(self) -> Waiting[None]:
        """Leave the tree in `sync.tree`, and every node at the same step."""
        sync, tree, me = self.sync, self.sync.tree, self.config.id
        fresh, has_news, busy = [me], True, 0
        eccentricity = None
        while True:
            stamp = sync.next_step()
            busy = sync.step if has_news else busy
            root = tree.root and (*tree.root, tree.depth)
            news = TreeNews(*stamp, tuple(fresh), root, tree.parent, busy, self.done)
            for neighbour in sync.neighbours:
                sync.send([neighbour], self.message_for(neighbour, news))
            if self.done:
                break
            heard = yield from sync.collect(sync.neighbours)
            named = dict.fromkeys(name for message in heard.values() for name in message.met)
            fresh = [name for name in named if name not in self.met]
            self.met.update(fresh)
            has_news = self.learn(heard) or bool(fresh)
            if not fresh and eccentricity is None:
                eccentricity = sync.step - 1
                has_news |= tree.stand((eccentricity, self.config.rank, me))
            has_news |= tree.join({n: (m.root[:3], m.root[3]) for n, m in heard.items() if m.root})
            tree.adopt(me, {name: message.parent for name, message in heard.items()})
            # A step without news anywhere ends the search, once word of it has had time to arrive.
            busy = max([busy, *(message.busy for message in heard.values())])
            quiet = eccentricity is not None and sync.step >= busy + eccentricity
            self.done = not has_news and (quiet or any(m.last for m in heard.values()))
        # No eccentricity is over twice the root's, so no node has gone past this step.
        sync.next_step(skip=busy + 2 * tree.root[0] + 1 - sync.step)

    def learn(self, heard: Mapping[str, Any]) -> bool:
        """Take the neighbours' messages of one step, and say whether there is more to spread."""
        return False

    def message_for(self, neighbour: str, news: TreeNews) -> Any:
        """The message that carries `news`, with at least its fields."""
        return news
