"""The thesis's step (sections 3.3.1 and 3.3.2): water-fill, then move each price by its excess."""

import math

import numpy as np

from node.protocols.flow_control.pricing import Floats, SenderPrices

DECAY = {"sqrt": 0.5, "harmonic": 1.0, "constant": 0.0}  # step k has the first's length / k^decay
_TINY = 1e-300  # stands for 0 in the logarithms that routes sum
_HUGE = 1e250
_LOG_ZERO = -2000.0  # finite, and its exponential is exactly 0


class SubgradientPrices:
    """The links of one sender. The thesis names no first prices, so they are `start`'s."""

    equilibrium = 1e-3

    def __init__(self, start: SenderPrices, snrs: Floats, bandwidth_mhz: float) -> None:
        self.step_length = 0.0  # ω(1)
        self.decay = 0.0
        self.log_capacities, self.powers = start.log_capacities, start.powers
        self._prices = np.exp(np.clip(start.log_prices, math.log(_TINY), math.log(_HUGE)))
        self._nat_mbps = bandwidth_mhz / math.log(2)
        self._steps = 0
        self.set_snrs(snrs)

    @property
    def log_prices(self) -> Floats:
        return np.log(np.maximum(self._prices, _TINY))

    def set_snrs(self, snrs: Floats) -> None:
        self._snrs = snrs

    def stable_step(self, alpha: float) -> float:
        """1 / the dual function's curvature along the stiffest of these prices, at equilibrium."""
        capacities = np.exp(self.log_capacities)
        return float((self._prices / (capacities / alpha + self._nat_mbps)).min())

    def update(self, log_loads: Floats, log_price_share: float) -> float:
        """Solve (3.15) at the present prices, and take the projected step of section 3.3.1."""
        self.powers = water_fill(self._prices, self._snrs)
        capacities = self._nat_mbps * np.log1p(self.powers * self._snrs)
        self.log_capacities = np.log(
            capacities, out=np.full_like(capacities, _LOG_ZERO), where=capacities > 0
        )
        self._steps += 1
        length = self.step_length / self._steps**self.decay
        self._prices = np.clip(self._prices + length * (np.exp(log_loads) - capacities), 0, _HUGE)
        # Spare capacity is an equilibrium only where the price no longer holds back any flow.
        excess = log_loads - self.log_capacities
        return float(max(excess.max(), min(-excess.min(), math.exp(log_price_share))))


def water_fill(prices: Floats, snrs: Floats) -> Floats:
    """The shares P of the power limit that maximise the sum of price × ln(1 + SNR P), (3.15)."""
    if not prices.any():
        return np.full(len(prices), 1 / len(prices))  # any split is optimal
    weights = prices / prices.max()
    order = np.argsort(-weights * snrs, kind="stable")
    for count in range(len(order), 1, -1):
        served = order[:count]
        level = (1 + (1 / snrs[served]).sum()) / weights[served].sum()
        if weights[served[-1]] * level > 1 / snrs[served[-1]]:
            powers = np.maximum(weights * level - 1 / snrs, 0.0)
            return np.asarray(powers / powers.sum())
    return np.asarray(np.eye(len(order))[order[0]])
