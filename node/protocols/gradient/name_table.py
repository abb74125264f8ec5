"""Names the rows of a table once, so that each round's message needs only the numbers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from node.protocols.gradient.messages import Names

Cells = NDArray[np.intp]


class _NeighbourNames:
    """One neighbour's order of rows, and how much it knows of ours."""

    def __init__(self) -> None:
        self.cells: Cells = np.zeros(0, np.intp)
        self.holds = 0
        self.owed = True  # it waits to hear how many of its names are held


class NameTable:
    """A list of names that only grows. Each node has its own order and learns its neighbours'.

    Names are repeated until the neighbour says that it holds them.
    """

    def __init__(self, width: int) -> None:
        self._width = width
        self.names: list[str] = []
        self.row: dict[str, int] = {}
        self._readers: dict[str, _NeighbourNames] = {}

    def add(self, name: str) -> int:
        if name not in self.row:
            self.row[name] = len(self.names)
            self.names.append(name)
        return self.row[name]

    def forget(self, neighbour: str) -> None:
        """Start afresh with a neighbour, and tell it so."""
        self._readers[neighbour] = _NeighbourNames()

    def read(self, neighbour: str, news: Names | None, length: int) -> Cells:
        """Where in our flat table each of a neighbour's `length` cells goes, as far as named."""
        reader = self._readers[neighbour]
        if news is not None:
            reader.holds, first, names = news
            known = len(reader.cells) // self._width
            reader.owed = reader.owed or bool(names)
            if first <= known < first + len(names):
                rows = np.array([self.add(name) for name in names[known - first :]])
                cells = rows[:, None] * self._width + np.arange(self._width)
                reader.cells = np.concatenate((reader.cells, cells.ravel()))
        if length == len(reader.cells):
            return reader.cells
        reader.owed = reader.owed or length > len(reader.cells)
        return reader.cells[:length]

    def news(self, neighbour: str, names: Sequence[str]) -> Names | None:
        """What to send with a table whose rows have these names, a list that only grows."""
        reader = self._readers[neighbour]
        if reader.holds == len(names) and not reader.owed:
            return None
        reader.owed = False
        return len(reader.cells) // self._width, reader.holds, tuple(names[reader.holds :])
