"""Pilot tones. A tone's number holds its kind and an index; its power can hold a number."""

from enum import IntEnum

import numpy as np

from node.protocols.sum_rate.messages import Floats


class PowerTone(IntEnum):
    PRESENT = 0  # from every sender, so the sum that a node hears changes with the network
    EPOCH = 1  # the index is the epoch
    PRICE = 2  # from every receiver, in proportion to its price; the index is the mini-slot
    BULLETIN = 3  # the index is a link and a field, of which field 0 is the reference

    def at(self, index: int = 0) -> int:
        return index * KINDS + self.value


KINDS = len(PowerTone)
_LOG_RANGE = 250.0


def levels_of(numbers: Floats) -> Floats:
    """Powers over the reference's, between 0 and 1, for numbers that are not negative."""
    return (np.log(np.clip(numbers, 1e-100, 1e100)) + _LOG_RANGE) / (2 * _LOG_RANGE)


def numbers_of(levels: Floats) -> Floats:
    """The inverse, to about 13 digits."""
    return np.exp((2 * levels - 1) * _LOG_RANGE)
