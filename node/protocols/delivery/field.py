"""Linear algebra over GF(256), with the polynomial x^8 + x^4 + x^3 + x^2 + 1. A row is a packet."""

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]

_REDUCTION = np.uint8(0x1D)
_CACHE_BYTES = 2**19  # of the running sums, so that they stay in the processor's cache
_BATCH = 64  # rows that are eliminated one by one


def _doubled(values: Bytes) -> Bytes:
    doubled: Bytes = (values + values) ^ ((values >> 7) * _REDUCTION)
    return doubled


def _subset_sums(rows: Bytes) -> Bytes:
    """[k] is the sum of the rows that the bits of k pick."""
    sums = np.empty((2 ** len(rows), rows.shape[1]), np.uint8)
    sums[0] = 0
    for bit, row in enumerate(rows):
        np.bitwise_xor(sums[: 2**bit], row, out=sums[2**bit : 2 ** (bit + 1)])
    return sums


def _products() -> Bytes:
    doublings = [np.arange(256, dtype=np.uint8)]
    for _ in range(7):
        doublings.append(_doubled(doublings[-1]))
    return _subset_sums(np.array(doublings))


PRODUCT = _products()
INVERSE = (PRODUCT == 1).argmax(axis=1)
PRODUCT.flags.writeable = INVERSE.flags.writeable = False


def combine(coefficients: Bytes, rows: Bytes) -> Bytes:
    """The matrix product.

    Each bit of the coefficients picks whole rows to add, a few at a time from a table of their
    sums (the "four Russians"), and Horner's rule joins the eight results. That is many times
    faster than looking up each byte's product.
    """
    count = len(coefficients)
    result = np.zeros((count, rows.shape[1]), np.uint8)
    if not coefficients.size:
        return result
    group = min(8, count.bit_length() + 2)
    bits = np.unpackbits(coefficients[None], axis=0).reshape(8 * count, -1)
    tops = range(0, len(rows), group)
    picks = [np.packbits(bits[:, top : top + group], 1, bitorder="little")[:, 0] for top in tops]
    width = max(512, _CACHE_BYTES // (8 * count))
    for left in range(0, rows.shape[1], width):
        block, product = rows[:, left : left + width], result[:, left : left + width]
        sums = np.zeros((8 * count, block.shape[1]), np.uint8)
        for top, picked in zip(tops, picks, strict=True):
            sums ^= _subset_sums(block[top : top + group]).take(picked, axis=0)
        for plane in np.split(sums, 8):
            product[:] = _doubled(product) ^ plane
    return result


class Decoder:
    """Gauss-Jordan elimination as packets arrive. A row is `size` coefficients, then its data."""

    def __init__(self, size: int, data_bytes: int) -> None:
        self.size = size
        self.seen = 0  # the rows absorbed until the rank was full
        self.basis: Bytes = np.zeros((0, size + data_bytes), np.uint8)
        self._pivots: list[int] = []

    @property
    def rank(self) -> int:
        return len(self._pivots)

    def absorb(self, rows: Bytes) -> None:
        while len(rows) and self.rank < self.size:
            count = min(_BATCH, self.size - self.rank)
            batch, rows = rows[:count], rows[count:]
            self.seen += len(batch)
            batch = batch ^ combine(batch[:, self._pivots], self.basis)
            pivots, transform = _eliminate(batch[:, : self.size])
            fresh = combine(transform, batch)
            self.basis = np.concatenate([self.basis ^ combine(self.basis[:, pivots], fresh), fresh])
            self._pivots += pivots

    def decoded(self) -> bytes | None:
        """The original rows' data, once the rank is full."""
        if self.rank < self.size:
            return None
        return self.basis[np.argsort(self._pivots), self.size :].tobytes()


def _eliminate(rows: Bytes) -> tuple[list[int], Bytes]:
    """The pivot columns, and the combinations of the rows that are in reduced echelon form."""
    width = rows.shape[1]
    work = np.concatenate([rows, np.eye(len(rows), dtype=np.uint8)], axis=1)
    pivots, independent = [], []
    for number, row in enumerate(work):
        pivot = int((row[:width] != 0).argmax())
        if row[pivot]:
            scaled = PRODUCT[INVERSE[row[pivot]]].take(row)
            work ^= PRODUCT[work[:, pivot]].take(scaled, axis=1)
            work[number] = scaled
            pivots.append(pivot)
            independent.append(number)
    return pivots, work[independent, width:]
