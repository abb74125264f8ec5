"""What a link offers at an SINR."""

import math

from node.config import NodeConfig
from node.protocols.stdma.modes import ROUNDING, RateTable


class LinkRates:
    def __init__(self, config: NodeConfig, *, falls_back: bool) -> None:
        """With `falls_back` and no table, a link under the target has its Shannon rate (4.5.1)."""
        self._table = RateTable.of(config)
        self._mbps = (0.0, *(rate * self._table.highest_mbps for rate in self._table.rates))
        self.falls_back = falls_back and not config.rates
        self._shannon_mhz = config.bandwidth_mhz if self.falls_back else 0.0
        self.least_sinr, self.least_mbps = self._table.sinrs[0], self._mbps[1]

    def lone(self, snr: float) -> float:
        """The highest rate whose threshold it reaches, in Mbit/s, or 0."""
        return self._mbps[self._table.reached(snr)]

    def target(self, snr: float) -> float:
        """That rate's threshold, which is the link's γ."""
        return self._table.sinrs[max(self._table.reached(snr) - 1, 0)]

    def offered(self, sinr: float) -> float:
        return self.lone(sinr) or self._shannon_mhz * math.log1p(sinr) / math.log(2)


def reaches(sinr: float, target: float) -> bool:
    return sinr >= target * (1 - ROUNDING)
