"""What a radio gets wrong: the error of each measurement, and the noise on pilots."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from topologies.radio.draws import derived, keys_of, normal, uniform
from topologies.radio.effect import Floats, Indices


class MeasurementErrors:
    """Each is a function of the seed, the round and what is measured. Nodes are as in `ids`."""

    def __init__(self, seed: int, ids: Sequence[str], sigma_db: float) -> None:
        self._keys = keys_of(seed, "measurement", ids)
        self.sigma_db = sigma_db

    def of_readings(
        self, round_number: int, senders: Indices, receivers: Indices, *plane: ArrayLike
    ) -> Floats:
        """Three rows of factors: for the signal, and for the two parts of the interference."""
        keys = derived(self._keys[receivers], round_number, self._keys[senders], *plane)
        return 10 ** (self.sigma_db / 10 * normal(keys, np.arange(3)[:, None]))

    def of_pilots(self, round_number: int, band: int, tone: int) -> Floats:
        """A factor for each receiver."""
        keys = derived(self._keys, round_number, band, tone % 2**63)
        return 10 ** (self.sigma_db / 10 * normal(keys, 0))

    def with_noise(
        self, arriving_w: Floats, noise_w: Floats, round_number: int, band: int, tone: int
    ) -> Floats:
        """|√P + n|² at each receiver, with n complex normal; 0 where the tone is under the noise.

        Otherwise a tone's mere presence would carry data at any distance.
        """
        keys = derived(self._keys, round_number, band, tone % 2**63)
        drawn_w = -noise_w * np.log(uniform(keys, 1))
        beat_w = 2 * np.sqrt(arriving_w * drawn_w) * np.cos(2 * np.pi * uniform(keys, 2))
        return np.where(arriving_w >= noise_w, np.abs(arriving_w + drawn_w + beat_w), 0.0)
