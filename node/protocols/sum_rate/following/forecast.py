"""Where the links' SNRs will be once a choice takes effect, by a predictor that the node learns."""

import numpy as np

from node.protocols.sum_rate.following.figures import Links, values_for
from node.protocols.sum_rate.messages import Floats

LEAD = 2  # steps from hearing the rates to using the trial that they favour
MEMORY = 100  # steps, of the means and of the fit
LEAST = 0.1  # of its mean, the lowest amplitude that is forecast
_RIDGE = 1e-3
_PERSISTENCE = np.array([1.0, 0.0])


class Forecast:
    """A least-squares fit of an amplitude, relative to its mean, to two earlier ones.

    All links share the fit. It extends the trend of slow fading, and gives the mean of fast fading.
    """

    def __init__(self) -> None:
        self._links = np.zeros(0, np.int64)
        self._rows = np.zeros((0, LEAD + 4))  # a count, the mean, and amplitudes from the newest
        self._moments = np.zeros((3, 3))

    def snrs(self, links: Links, snr: Floats) -> Floats:
        """Take this step's SNRs, with 0 for one that is not known."""
        rows = values_for(links, self._links, self._rows) * (snr > 0)[:, None]
        self._links, self._rows = links, rows
        count, mean, past = rows[:, 0], rows[:, 1], rows[:, 2:]
        past[:] = np.column_stack([np.sqrt(snr), past[:, :-1]])
        count += 1
        mean += (past[:, 0] - mean) / np.minimum(count, MEMORY)
        known = (past > 0).all(axis=1)
        swings = past[known] / mean[known, None] - 1
        cases = swings[:, [0, LEAD, LEAD + 1]]
        self._moments = self._moments * (1 - 1 / MEMORY) + np.einsum("li,lj->ij", cases, cases)
        (a, b), (_, d) = self._moments[1:, 1:] + _RIDGE * np.eye(2)
        u, v = self._moments[0, 1:] + _RIDGE * _PERSISTENCE
        swing = ((d * u - b * v) * swings[:, 0] + (a * v - b * u) * swings[:, 1]) / (a * d - b * b)
        ahead = snr.copy()
        ahead[known] = (mean[known] * np.maximum(1 + swing, LEAST)) ** 2
        return ahead
