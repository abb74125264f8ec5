"""Flooding: every node repeats to its neighbours the newest entry that it has from each origin."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Entry = tuple[Any, ...]


class Flood(dict[str, Entry]):
    """By origin, its newest entry. Send it to the neighbours as a message's field.

    An entry starts with the round in which its origin set it, unless it never changes.
    """

    def merge(self, table: Mapping[str, Entry]) -> None:
        """Take the newer entries of a neighbour's table."""
        for origin, entry in table.items():
            if origin not in self or entry[:1] > self[origin][:1]:
                self[origin] = entry

    def since(self, first_round: int) -> dict[str, Entry]:
        """The entries set in that round or later, which leaves out origins that have died."""
        return {origin: entry for origin, entry in self.items() if entry[0] >= first_round}


class FloodArray:
    """The same rule for many origins at once: `rows` holds a round and then numbers for each."""

    def __init__(self, origins: int, numbers: int) -> None:
        self.rows = np.zeros((origins, 1 + numbers), np.float32)

    def grow(self, origins: int) -> None:
        """Add rows, in round 0, until there are this many."""
        blank = np.zeros((origins - len(self.rows), self.rows.shape[1]), np.float32)
        self.rows = np.concatenate((self.rows, blank))

    def merge(self, table: NDArray[np.float32], cells: NDArray[np.intp]) -> None:
        """Take the newer rows of a neighbour's flat table, whose items go to our flat `cells`."""
        width = self.rows.shape[1]
        newer = (table[::width] > self.rows.take(cells[::width])).repeat(width)
        self.rows.put(cells[newer], table[newer])


class Expiry:
    """Finds the origins whose round has stopped rising, which have died or been cut off."""

    def __init__(self, unheard_since: float) -> None:
        """An origin that was never heard counts as silent from the round `unheard_since`."""
        self.checked_at = 0
        self._unheard_since = unheard_since
        self._newest = self._renewed_at = np.zeros(0)

    def check(self, now: int, rounds: NDArray[np.float32], patience: float) -> NDArray[np.bool_]:
        """Take each origin's newest round. Marks those not seen to rise for `patience` rounds."""
        if more := len(rounds) - len(self._newest):
            self._newest = np.append(self._newest, np.zeros(more))
            self._renewed_at = np.append(self._renewed_at, np.full(more, self._unheard_since))
        self._renewed_at[rounds > self._newest] = now
        self._newest, self.checked_at = np.maximum(self._newest, rounds), now
        return self._renewed_at < now - patience
