"""The variables of a MATLAB file of level 5, which `save -v6` and `save -v7` write.

scipy trusts a file's sizes and type codes, and a false one can crash the interpreter. So each
variable is unpacked and checked here before scipy reads it.
"""

import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from topologies.errors import InputError
from topologies.io.archives import unpacks_too_far
from topologies.model.diagnostics import error_at
from topologies.model.limits import MAX_NESTING, MAX_UNPACKED_BYTES, MAX_VALUES, too_many

_HEADER_BYTES = 128
_LEVEL_5 = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # the header's end, and the byte order
_OTHER_KINDS = {
    rb"MATLAB 7\.\d MAT-file": "a MATLAB v7.3 file, which is HDF5 inside",
    # Its type, rows, columns, whether it is complex, and the length of the name that follows.
    rb"(?s)(?:.\0\0\0.{8}[\0\1]\0{3}.\0{3}|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}.)\w+\0": (
        "a MATLAB v4 file"
    ),
    rb"\x89HDF\r\n": "an HDF5 file",
    rb"# Created by Octave [^\n]*\n# name: |Octave-1-[LB]": "a file in Octave's own format",
}
_MATRIX, _COMPRESSED = 14, 15  # types of element
_DATA = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})  # the numbers and the texts
_CELL, _STRUCT, _CHAR, _SPARSE, _LAST_NUMERIC = 1, 2, 4, 5, 15  # classes of array
_OBJECT = 3
_COMPLEX = 0x800
_MOST_ARRAYS = 100_000


def is_mat(content: bytes) -> bool:
    return (
        content[124:_HEADER_BYTES] in _LEVEL_5
        or content.startswith(b"MATLAB 5.0 MAT-file")
        or any(re.match(start, content) for start in _OTHER_KINDS)
    )


def parse_mat(content: bytes, source: str) -> tuple[dict[str, Any], int]:
    """The variables, and how many others hold objects, such as tables, which are not read."""
    from scipy.io import loadmat  # slow to import

    for start, kind in _OTHER_KINDS.items():
        if re.match(start, content):
            fix = "load it in MATLAB or Octave, and write it again with save('gains.mat', '-v7')"
            raise error_at(source, None, f"this is {kind}, and is not read; {fix}")
    variables: dict[str, Any] = {}
    objects = 0
    try:
        checker = _Checker(_LEVEL_5[content[124:_HEADER_BYTES]], source)
        for body in checker.variables(memoryview(content)[_HEADER_BYTES:]):
            if not checker.is_plain(body, depth=1):
                objects += 1
                continue
            tag = struct.pack(f"{checker.order}II", _MATRIX, len(body))
            alone = io.BytesIO(b"MATLAB".ljust(124) + content[124:_HEADER_BYTES] + tag + body)
            with warnings.catch_warnings(action="ignore"):
                variables |= _dense(loadmat(alone, simplify_cells=True))
    except InputError:
        raise
    except Exception as error:  # scipy raises a dozen kinds
        cause = f"this MATLAB file is damaged or cut short ({str(error)[:200]})"
        raise error_at(source, None, cause) from None
    return {name: value for name, value in variables.items() if name[:2] != "__"}, objects


def _dense(value: Any) -> Any:
    """Sparse matrices as arrays. scipy fills them in unchecked, so their indices are checked."""
    if isinstance(value, dict):
        return {name: _dense(entry) for name, entry in value.items()}
    if not hasattr(value, "toarray"):
        return value
    value.check_format(full_check=True)
    _require(bool((np.diff(value.indptr) >= 0).all()), "a sparse matrix's columns overlap")
    return value.toarray()


class _Checker:
    def __init__(self, order: str, source: str) -> None:
        self.order, self._source = order, source
        self._unpacked = self._values = self._arrays = 0

    def variables(self, data: memoryview) -> Iterator[memoryview]:
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                room = MAX_UNPACKED_BYTES - self._unpacked
                unpacked = zlib.decompressobj().decompress(body, room + 1)
                if len(unpacked) > room:
                    raise unpacks_too_far(self._source)
                self._unpacked += len(unpacked)
                kind, body = next(self._elements(memoryview(unpacked)), (0, body))
            _require(kind == _MATRIX and len(body) > 0, "a variable is not an array")
            yield body

    def is_plain(self, body: memoryview, depth: int) -> bool:
        """Whether an array holds only numbers, text, cells and structs. Raises if it is unsound."""
        self._arrays += 1
        self._limit(depth, MAX_NESTING, "levels of nesting")
        self._limit(self._arrays, _MOST_ARRAYS, "arrays")
        if not body:
            return True
        parts = self._elements(body)
        flags = self._data(parts)
        _require(len(flags) == 8, "an array has no flags")
        (word,) = struct.unpack_from(f"{self.order}I", flags)
        kind = word & 0xFF
        if kind == _OBJECT or kind > _LAST_NUMERIC:
            return False
        sizes = self._data(parts)
        _require(8 <= len(sizes) <= 128, "an array has no shape")
        shape = struct.unpack(f"{self.order}{len(sizes) // 4}I", sizes)
        self._values += math.prod(size or 1 for size in shape)
        self._limit(self._values, MAX_VALUES, "values")
        self._data(parts)  # its name
        if kind in (_CELL, _STRUCT):
            return self._are_plain(parts, math.prod(shape), kind == _STRUCT, depth)
        for _ in range((3 if kind == _SPARSE else 1) + (kind != _CHAR and bool(word & _COMPLEX))):
            self._data(parts)
        _require(next(parts, None) is None, "an array has too many parts")
        return True

    def _are_plain(
        self, parts: Iterator[tuple[int, memoryview]], count: int, has_fields: bool, depth: int
    ) -> bool:
        if has_fields:
            (name_length,) = struct.unpack(f"{self.order}I", self._data(parts))
            fields = len(self._data(parts)) // max(name_length, 1)
            self._arrays += fields + count
            self._limit(self._arrays, _MOST_ARRAYS, "arrays")
            count *= fields
        for kind, body in parts:
            _require(kind == _MATRIX, "a cell is not an array")
            if not self.is_plain(body, depth + 1):
                return False
            count -= 1
        _require(count == 0, "an array's cells do not match its shape")
        return True

    def _data(self, parts: Iterator[tuple[int, memoryview]]) -> memoryview:
        kind, body = next(parts, (0, memoryview(b"")))
        _require(kind in _DATA, "a part of an array is missing")
        return body

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, at)
            if kind >> 16:  # up to four bytes share the tag's eight
                _require(kind >> 16 <= 4 and kind & 0xFFFF in _DATA, "a tag is unknown")
                yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
                at += 8
            else:
                _require(at + 8 + size <= len(data), "it ends too soon")
                yield kind, data[at + 8 : at + 8 + size]
                at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _limit(self, count: int, limit: int, what: str) -> None:
        if count > limit:
            raise error_at(self._source, None, too_many(what, limit))


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
