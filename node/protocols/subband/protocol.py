"""Nodes take turns to choose their sub-bands, then run the gradient protocol on them.

The paper forbids neighbours to choose at once, but gives no means. Here each node draws a random
priority and waits until every neighbour with a lower number has chosen. Every message repeats its
sender's claim, so a loss only delays the choice. Neighbours can still come to hold the same set,
after a move or a falsely detected failure; then the one that chose later chooses again.
"""

from typing import Any

from node.config import NodeConfig
from node.protocols.gradient.messages import Claim
from node.protocols.gradient.peers import Peer
from node.protocols.gradient.protocol import Gradient
from node.protocols.subband.choice import least_used_set

PRIORITIES = 1 << 16  # drawn at random: in rank order, a line would choose one node at a time
PINNED = 0  # the round of choice of a set that the scenario fixes, so that it wins every conflict


class Subband(Gradient):
    """A link is active on the bands that its sender holds and its receiver does not."""

    claim: Claim

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        pinned = config.settings["subbands"]
        bands = None if pinned is None else tuple(sorted(pinned))
        self.claim = (bands, PINNED, int(self.random.integers(PRIORITIES)), config.rank)

    def choose_bands(self, now: int) -> bool:
        bands, chosen_at, priority, rank = self.claim
        if bands is not None and (chosen_at == PINNED or not self.peers.changed):
            return False
        peers = self.peers.by_id.values()
        claims = [peer.claim for peer in peers if peer.up and peer.claim]
        if bands is not None:
            if not any(claim[0] == bands and claim[1:] < self.claim[1:] for claim in claims):
                return False
        elif any(peer.is_awaited(now) for peer in peers) or any(
            claim[0] is None and claim[2:] < (priority, rank) for claim in claims
        ):
            return False
        held = [claim[0] for claim in claims if claim[0] is not None]
        chosen = least_used_set(self.random.permutation(self.config.bands).tolist(), held)
        self.claim = (chosen, now, priority, rank)
        return chosen != bands

    def bands_to(self, peer: Peer) -> tuple[int, ...]:
        own, theirs = self.claim[0], peer.claim and peer.claim[0]
        if own is None or theirs is None:
            return ()
        return tuple(band for band in own if band not in theirs)

    def report(self) -> dict[str, Any]:
        return {**super().report(), "subbands": self.claim[0]}
