"""msgpack with numpy arrays and complex numbers. Nothing sent can name a class or run code."""

import struct
from collections.abc import Callable
from functools import partial
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

# A vector's extension code is its place here. Logs hold the codes, so a new type goes last.
_DTYPES = tuple(
    np.dtype(f"<{name}")
    for name in (
        *("f8", "f4", "i8", "i4", "i2", "u1", "?", "u2", "u4", "u8"),
        *("i1", "f2", "c8", "c16"),
    )
)
_VECTOR_CODES = {dtype: code for code, dtype in enumerate(_DTYPES)}
_SHAPED = 64  # [shape, vector], for arrays of other than one dimension
_COMPLEX = 65
_LONG_INTEGER = 66  # past msgpack's own 64 bits
_LONG_DOUBLES = 67
_COMPLEX_LONG_DOUBLES = 68

_TWO_DOUBLES = struct.Struct("<dd")
_REAL_SCALARS = frozenset(dtype.type for dtype in _DTYPES if dtype.kind != "c")

# ExtType's own constructor checks its arguments, at more than the cost of encoding a vector.
_extension = partial(tuple.__new__, msgpack.ExtType)


def _encode_other(value: Any) -> object:
    if type(value) in _REAL_SCALARS:
        return value.item()
    if isinstance(value, np.ndarray):
        if value.ndim != 1:
            return _extension((_SHAPED, encode((value.shape, np.asarray(value).ravel()))))
        if (code := _VECTOR_CODES.get(value.dtype)) is not None:
            return _extension((code, value.tobytes()))
        return _encode_other_vector(value)
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, complex | np.complexfloating):
        return msgpack.ExtType(_COMPLEX, _TWO_DOUBLES.pack(value.real, value.imag))
    if isinstance(value, int):
        size = value.bit_length() // 8 + 1
        return msgpack.ExtType(_LONG_INTEGER, value.to_bytes(size, "little", signed=True))
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a message cannot hold {type(value).__name__} values such as {value!r:.60}")


def _encode_other_vector(array: NDArray[Any]) -> object:
    if array.dtype.kind not in "biufc":
        raise TypeError(f"a message cannot hold arrays of {array.dtype.name}, only of numbers")
    if (little_endian := array.dtype.newbyteorder("<")) in _VECTOR_CODES:
        return _encode_other(array.astype(little_endian))
    if array.dtype.kind == "f":
        return msgpack.ExtType(_LONG_DOUBLES, encode(_split_long_doubles(array)))
    halves = array.astype(np.clongdouble).view(np.longdouble)
    return msgpack.ExtType(_COMPLEX_LONG_DOUBLES, encode(_split_long_doubles(halves)))


def _split_long_doubles(vector: NDArray[Any]) -> list[NDArray[Any]]:
    """[exponents, a, b, c], for (a + b + c) * 2**exponents, which is exact up to 128-bit floats.

    Their own bytes would not do: those differ by processor, and hold arbitrary padding.
    """
    rest, exponents = np.frexp(vector)
    parts = [exponents]
    for _ in range(3):
        parts.append(rest.astype(np.float64))
        with np.errstate(invalid="ignore"):
            rest = np.where(np.isfinite(rest), rest - parts[-1], 0)
    return parts


def _decode_extension(code: int, data: bytes) -> Any:
    if 0 <= code < len(_DTYPES):
        return np.frombuffer(data, _DTYPES[code])
    if code == _SHAPED:
        shape, vector = decode(data)
        return vector.reshape(shape)
    if code == _COMPLEX and len(data) == _TWO_DOUBLES.size:
        return complex(*_TWO_DOUBLES.unpack(data))
    if code == _LONG_INTEGER:
        return int.from_bytes(data, "little", signed=True)
    if code in (_LONG_DOUBLES, _COMPLEX_LONG_DOUBLES):
        exponents, a, b, c = decode(data)
        vector = np.ldexp(np.copysign(np.asarray(a, np.longdouble) + b + c, a), exponents)
        vector.flags.writeable = False
        return vector if code == _LONG_DOUBLES else vector.view(np.clongdouble)
    raise ValueError(f"unknown msgpack extension {code}")


def encoder() -> Callable[[Any], bytes]:
    """A reusable `encode`, for one thread."""
    pack: Callable[[Any], bytes] = msgpack.Packer(default=_encode_other, buf_size=1024).pack
    return pack


def encode(value: Any) -> bytes:
    return encoder()(value)


_READING = {"use_list": False, "strict_map_key": False, "ext_hook": _decode_extension}

decode: Callable[[bytes], Any] = partial(msgpack.unpackb, **_READING)
"""Lists come back as tuples, and arrays read-only."""


def stream_decoder(stream: Any = None, **limits: int) -> Any:
    """A `msgpack.Unpacker` that reads values as `decode` does."""
    return msgpack.Unpacker(stream, **_READING, **limits)
