"""A control message's chance on a link, by the link's SNR."""

import numpy as np

from topologies.radio.effect import Floats

HALF_LOST_DB = -3.0  # relative to the lowest rate's threshold
SLOPE_DB = 1.3  # fits the delivery ratios of the Rutgers ORBIT noise traces


def arrival_chance(over_threshold: Floats) -> Floats:
    """A logistic curve in dB. It takes the SNR at full power over the lowest rate's threshold."""
    with np.errstate(divide="ignore", over="ignore"):
        chance: Floats = 1 / (1 + np.exp((HALF_LOST_DB - 10 * np.log10(over_threshold)) / SLOPE_DB))
    return chance
