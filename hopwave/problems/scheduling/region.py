"""The radio side of a problem: what the links can be offered, as a mixture of columns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from topologies.model.network import Floats


class Column(NamedTuple):
    """One way to use the radios, such as a slot: what a unit of it offers and what it uses up."""

    links: tuple[int, ...]
    rates: tuple[float, ...]
    resources: tuple[int, ...] = (0,)  # places in `Region.limits`
    uses: tuple[float, ...] = (1.0,)
    plan: Any = None  # what else its region needs to put it on the air

    def value(self, prices: Floats) -> float:
        return float(prices[list(self.links)] @ self.rates)


class PricedColumns(NamedTuple):
    """The answer to link prices. The best mixture has a value from `found` to `proven`."""

    columns: list[Column]
    found: float
    proven: float = math.inf


class Region(ABC):
    """The mixtures of columns that stay within `limits`; by default, one unit of time."""

    limits: Floats = np.ones(1)
    aim = 5e-8  # the relative distance from the bound at which a search in it may stop

    @abstractmethod
    def opening(self) -> list[Column]:
        """Columns that together offer something to every link."""

    @abstractmethod
    def offer(self, prices: Floats, multipliers: Floats) -> PricedColumns:
        """Good columns at these link prices and multipliers of the `limits`, found quickly."""

    def prove(self, prices: Floats, multipliers: Floats) -> PricedColumns:
        """The best columns, with a proof, however long that takes."""
        return self.offer(prices, multipliers)


class FixedColumns(Region):
    """Time sharing among the given columns and no others."""

    def __init__(self, columns: list[Column]) -> None:
        self._columns = columns

    def opening(self) -> list[Column]:
        return self._columns

    def offer(self, prices: Floats, multipliers: Floats) -> PricedColumns:
        best = max(self._columns, key=lambda column: column.value(prices))
        return PricedColumns([best], best.value(prices), best.value(prices))


def column_matrix(
    height: int, rows: Sequence[Sequence[int]], values: Sequence[Sequence[float]] | None = None
) -> Any:
    """A sparse matrix whose column k has `values[k]`, or ones, in `rows[k]`."""
    starts = np.cumsum([0, *map(len, rows)])
    places = np.fromiter(chain.from_iterable(rows), dtype=np.int64)
    data = np.ones(len(places)) if values is None else np.fromiter(chain(*values), dtype=float)
    return sparse.csc_array((data, places, starts), shape=(height, len(rows)))


def offers_of(columns: Sequence[Column], links: int) -> Any:
    """[link, column]: the rate offered."""
    return column_matrix(links, [c.links for c in columns], [c.rates for c in columns])


def uses_of(columns: Sequence[Column], resources: int) -> Any:
    """[resource, column]: the amount used."""
    return column_matrix(resources, [c.resources for c in columns], [c.uses for c in columns])
