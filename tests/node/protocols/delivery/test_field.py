import numpy as np
import pytest

from node.protocols.delivery.field import INVERSE, PRODUCT, Decoder, combine


def schoolbook(a, b):
    product = 0
    for bit in range(8):
        product ^= (a << bit) * (b >> bit & 1)
    for bit in range(14, 7, -1):
        product ^= (0x11D << (bit - 8)) * (product >> bit & 1)
    return product


def noise(*shape):
    return np.random.default_rng(shape).integers(0, 256, shape, np.uint8)


def test_the_tables_are_the_field():
    values = np.arange(256)
    assert (schoolbook(values[:, None], values) == PRODUCT).all()
    assert (PRODUCT[values, INVERSE][1:] == 1).all()


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 7, 50), (150, 13, 1100), (0, 4, 9), (4, 0, 9)])
def test_combine_is_the_matrix_product(shape):
    left, right = noise(*shape[:2]), noise(*shape[1:])
    wanted = np.bitwise_xor.reduce(PRODUCT[left[:, :, None], right], axis=1)
    assert np.array_equal(combine(left, right), wanted)


def test_the_decoder_counts_only_independent_packets():
    data, coefficients = noise(100, 33), noise(110, 100)
    coefficients[[5, 80]] = coefficients[[2, 3]] ^ PRODUCT[7, coefficients[4]]
    coefficients[90] = 0
    rows = np.hstack([coefficients, combine(coefficients, data)])
    decoder = Decoder(100, 33)
    decoder.absorb(rows[:102])
    assert (decoder.rank, decoder.decoded()) == (99, None)
    decoder.absorb(rows[102:])
    assert (decoder.rank, decoder.seen, decoder.decoded()) == (100, 103, data.tobytes())
