"""Every kind of number arrives as it was sent, in bytes that the logs' format fixes."""

import numpy as np
import pytest

from transport.codec import decode, encode

NUMERIC = "?" + np.typecodes["AllInteger"] + np.typecodes["AllFloat"]


def extremes(code):
    dtype = np.dtype(code)
    if dtype.kind == "b":
        return np.array([True, False] * 3)
    if dtype.kind in "iu":
        return np.array([np.iinfo(dtype).min, np.iinfo(dtype).max, 0, 1, 2, 3], dtype)
    limits = np.finfo(dtype)
    real = [limits.min, limits.smallest_subnormal, 1 + limits.eps, -0.0, np.inf, np.nan]
    vector = np.array(real, dtype)
    if dtype.kind == "c":
        vector.imag = real[::-1]
    return vector


@pytest.mark.parametrize("code", NUMERIC)
def test_an_array_keeps_its_type_shape_and_every_digit(code):
    vector = extremes(code)
    swapped = vector.astype(vector.dtype.newbyteorder())
    for sent in (vector, vector[::2], vector[:0], vector.reshape(2, 3).T, vector[2, ...], swapped):
        arrived = decode(encode(sent))
        assert (arrived.dtype, arrived.shape) == (vector.dtype, sent.shape)
        assert not arrived.flags.writeable
        for part in (np.real, np.imag):
            np.testing.assert_array_equal(part(arrived), part(sent))
            assert (np.signbit(part(arrived)) == np.signbit(part(sent))).all()


@pytest.mark.parametrize("code", NUMERIC)
def test_a_numpy_scalar_arrives_as_pythons_own(code):
    kind = {"b": bool, "i": int, "u": int, "f": float, "c": complex}[np.dtype(code).kind]
    sent = np.dtype(code).type(1.5 - 2j if kind is complex else 3)
    arrived = decode(encode(sent))
    assert (type(arrived), arrived) == (kind, sent)


@pytest.mark.parametrize("sent", [0.1 - 2j, {1j: (2j,)}, 2**64, -(2**63) - 1, 2**71, -(3**999)])
def test_complex_numbers_and_integers_of_any_length(sent):
    assert decode(encode(sent)) == sent


def test_the_extension_codes_are_those_of_the_manual():
    names = "f8 f4 i8 i4 i2 u1 ? u2 u4 u8 i1 f2 c8 c16"
    for code, name in enumerate(names.split()):
        vector = np.ones(3, name)
        assert encode(vector) == bytes([0xC7, vector.nbytes, code]) + vector.tobytes()
    assert encode(1 + 2j) == b"\xd8\x41" + np.array([1.0, 2.0], "<f8").tobytes()
    assert encode(2**64) == b"\xc7\x09\x42" + bytes(8) + b"\x01"


@pytest.mark.parametrize("sent", [np.array(["a"]), np.array([[None]]), np.zeros(1, "i4,f8")])
def test_an_array_of_other_things_is_refused(sent):
    with pytest.raises(TypeError, match=r"cannot hold arrays of .*, only of numbers"):
        encode(sent)
