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
        self._checked = np.zeros(origins, np.float32)  # each row's round at the last `silent`
        self._renewed_at = np.zeros(origins)  # when that last rose

    def grow(self, origins: int) -> None:
        """Add rows, in round 0, until there are this many."""
        blank = np.zeros((origins - len(self.rows), self.rows.shape[1]), np.float32)
        self.rows = np.concatenate((self.rows, blank))
        self._checked = np.concatenate((self._checked, blank[:, 0]))
        self._renewed_at = np.concatenate((self._renewed_at, blank[:, 0]))

    def merge(self, table: NDArray[np.float32], cells: NDArray[np.intp]) -> None:
        """Take the newer rows of a neighbour's flat table, whose items go to our flat `cells`."""
        width = self.rows.shape[1]
        newer = (table[::width] > self.rows.take(cells[::width])).repeat(width)
        self.rows.put(cells[newer], table[newer])

    def silent(self, now: int, patience: float) -> NDArray[np.bool_]:
        """The rows that no call in the last `patience` rounds has found renewed."""
        self._renewed_at[self.rows[:, 0] > self._checked] = now
        self._checked = self.rows[:, 0].copy()
        return self._renewed_at < now - patience
