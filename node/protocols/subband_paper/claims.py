"""The paper's distributed sub-band allocation (section IV-B), made once before the updates start.

The paper forbids neighbours to choose at once, but gives no means. As under `method: fast`, each
node draws a priority and waits until every neighbour with a lower number has chosen.
"""

from typing import Annotated, NamedTuple

import numpy as np

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.subband.choice import Bands, least_used_set
from node.protocols.subband.protocol import PRIORITIES


class Claim(NamedTuple):
    """Sent until the neighbour shows by another message that it knows its neighbours' sets."""

    bands: Annotated[Bands | None, "the sender's sub-bands; null until it has chosen"]
    priority: Annotated[tuple[int, int], "a random number and its rank; the lowest chooses first"]


class BandChoice:
    """One node's set, and its neighbours'."""

    def __init__(self, config: NodeConfig, random: np.random.Generator) -> None:
        pinned = config.settings["subbands"]
        self.bands: Bands | None = None if pinned is None else tuple(sorted(pinned))
        self._priority = (int(random.integers(PRIORITIES)), config.rank)
        self._claims: dict[str, Claim] = {}
        self._untold = list(config.neighbours)
        self._config, self._random = config, random

    def step(self, turn: Turn) -> None:
        for sender, message in turn.inbox:
            if not isinstance(message, Claim):
                if sender in self._untold:
                    self._untold.remove(sender)
            elif message.bands is not None or sender not in self._claims:
                self._claims[sender] = message
        if self.bands is None and self._is_next():
            held = [claim.bands for claim in self._claims.values() if claim.bands is not None]
            self.bands = least_used_set(self._random.permutation(self._config.bands).tolist(), held)
        if self._untold:
            turn.broadcast(Claim(self.bands, self._priority), self._untold)

    def active_bands(self) -> dict[str, list[int]] | None:
        """Step 3: by receiver, the bands that this node holds and it does not. None until known."""
        sets = {name: c.bands for name, c in self._claims.items() if c.bands is not None}
        if self.bands is None or len(sets) < len(self._config.neighbours):
            return None
        return {
            receiver: [band for band in self.bands if band not in sets[receiver]]
            for receiver in self._config.out_neighbours
        }

    def _is_next(self) -> bool:
        return len(self._claims) == len(self._config.neighbours) and all(
            claim.bands is not None or claim.priority > self._priority
            for claim in self._claims.values()
        )
