"""Keeps a moving answer within capacity, although nodes end an iteration in different rounds."""

import numpy as np

from node.protocols.flow_control.pricing import Floats

FADES = 0.8  # what is left of a link's headroom after an iteration
MOST = 0.1  # in ln(capacity)


class Headroom:
    """A source may be one iteration behind a link on its route, or one ahead."""

    def __init__(self) -> None:
        self.spare: Floats | float = 0.0  # ln of the factor by which each link understates itself
        self._log_capacities: Floats | None = None
        self._log_rates: Floats | None = None

    def for_links(self, log_capacities: Floats) -> Floats | float:
        """For a source that is behind: twice the link's recent changes of capacity."""
        if self._log_capacities is not None:
            change = np.minimum(2 * np.abs(log_capacities - self._log_capacities), MOST)
            self.spare = np.maximum(change, FADES * self.spare)
        self._log_capacities = log_capacities
        return self.spare

    def held_back(self, log_rates: Floats) -> Floats:
        """For a source that is ahead: a rate rises one iteration late."""
        last, self._log_rates = self._log_rates, log_rates
        return log_rates if last is None else np.minimum(last, log_rates)
