"""A link's capacity C and cost D, with the bounds on their curvature that scale every step."""

import math

from node.config import NodeConfig

# Under `queue` the paper's bound on d²D/dC² is infinite, since it grows without limit as F falls
# to 0. Every link is therefore charged for this much more traffic, in units of its band's W / ln 2.
IDLE_TRAFFIC = 0.01


class LinkModel:
    """D = numerator(F) / (C - F). A `ceiling` is an upper bound on any link's cost."""

    def __init__(self, config: NodeConfig) -> None:
        self.nat_mbps = config.bandwidth_mhz / config.bands / math.log(2)
        self._gain = config.processing_gain
        self._queue: bool = config.options["cost"] == "queue"
        self._offset = 1.0 if config.options["capacity"] == "shannon" else 0.0

    def capacity(self, sinr: float) -> float:
        return self.nat_mbps * math.log(self._offset + self._gain * sinr)

    def sinr_for(self, capacity: float) -> float:
        return (math.exp(min(capacity / self.nat_mbps, 700.0)) - self._offset) / self._gain

    def capacity_slope(self, sinr: float) -> float:
        """C'(x) x. Also C''(x) x² is minus its square over `nat_mbps`."""
        return self.nat_mbps * self._gain * sinr / (self._offset + self._gain * sinr)

    def numerator(self, traffic: float) -> float:
        return traffic + IDLE_TRAFFIC * self.nat_mbps if self._queue else 1.0

    def cost(self, capacity: float, traffic: float) -> float:
        return self.numerator(traffic) / (capacity - traffic) if traffic < capacity else math.inf

    def stated_cost(self, cost: float, traffic: float) -> float:
        """A cost without the charge for idle traffic."""
        return cost * traffic / self.numerator(traffic) if self._queue else cost

    def slopes(self, cost: float, traffic: float) -> tuple[float, float]:
        """dD/dF and dD/dC."""
        inverse_spare = cost / self.numerator(traffic)
        return (cost + self._queue) * inverse_spare, -cost * inverse_spare

    def traffic_curvature(self, capacity: float, ceiling: float) -> float:
        """A of section IV-D: the greatest d²D/dF² at this capacity."""
        return 2 * (ceiling + self._queue) ** 3 / self.numerator(max(capacity, 0.0)) ** 2

    def power_curvature(self, traffic: float, ceiling: float, capacity_slope: float) -> float:
        """The greatest d²D/dC² (C' x)² + dD/dC C'' x², which both β and v are multiples of."""
        numerator = self.numerator(traffic)
        curvature = 2 * ceiling**3 / numerator**2 + ceiling**2 / (numerator * self.nat_mbps)
        return curvature * capacity_slope**2

    def worst_curvature(self, ceiling: float) -> float:
        """The bracket in v of section IV-D: `power_curvature` at any traffic and SINR."""
        return self.power_curvature(0.0, ceiling, self.nat_mbps)
