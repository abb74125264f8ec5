"""Random numbers that are functions of their keys alone, so any can be had without the others.

The mixing function is the output step of SplitMix64 (Steele, Lea and Flood, 2014).
"""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from topologies.radio.effect import Floats

Keys = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)


def keys_of(seed: int, purpose: str, names: Iterable[str]) -> Keys:
    """A key for each name. A node's thus depends on its id, and not on the other nodes."""
    texts = (ascii((seed, purpose, name)).encode() for name in names)
    digests = (hashlib.blake2b(text, digest_size=8).digest() for text in texts)
    return np.frombuffer(b"".join(digests), "<u8")


def derived(keys: Keys, *numbers: ArrayLike) -> Keys:
    """Independent keys for each value of these whole numbers, which broadcast."""
    for number in numbers:
        keys = keys + _STEP * (np.array(number, ndmin=1).astype(np.uint64) + np.uint64(1))
        keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        keys ^= keys >> np.uint64(31)
    return keys


def uniform(keys: Keys, *numbers: ArrayLike) -> Floats:
    """Strictly between 0 and 1."""
    bits: Floats = (derived(keys, *numbers) >> np.uint64(12)).astype(float)
    return (bits + 0.5) / 2.0**52


def normal(keys: Keys, *numbers: ArrayLike) -> Floats:
    """Standard normal, by the Box-Muller transform."""
    keys = derived(keys, *numbers)
    radius: Floats = np.sqrt(-2 * np.log(uniform(keys, 0)))
    return radius * np.cos(2 * np.pi * uniform(keys, 1))
