"""One sender's powers and link prices (thesis section 3.3.2), without a step size.

Sources send r = (weight / route price)^(1/alpha), by (3.10). If all prices on a route moved in
proportion, a link's load y at price p would become y (p / p')^(1/alpha) at price p'. The sender
picks the prices at which water-filling offers exactly those loads. By Jensen's inequality this
minimises an upper bound on the dual function, so the dual falls even if all senders move at once.

Prices span alpha times as many orders of magnitude as rates, so everything is in logarithms.
"""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

NEGLIGIBLE = 1e-6  # prices stay above this fraction of some route's price, so they can recover
MOST_NEWTON_STEPS = 100


class Pricing(Protocol):
    """A rule for the prices and powers of one sender's links. Arrays follow their order."""

    equilibrium: float
    """The relative gap between load and capacity that counts as converged."""

    @property
    def log_prices(self) -> Floats: ...

    @property
    def log_capacities(self) -> Floats: ...

    @property
    def powers(self) -> Floats: ...

    def set_snrs(self, snrs: Floats) -> None:
        """Take each link's SNR at full power, for the next update."""

    def update(self, log_loads: Floats, log_price_share: float) -> float: ...


class SenderPrices:
    """The default `Pricing`."""

    equilibrium = 3e-5

    def __init__(
        self, snrs: Floats, bandwidth_mhz: float, alpha: float, log_demands: Floats
    ) -> None:
        """`log_demands` is ln of each link's load at a price of 1, which gives the first prices."""
        self.set_snrs(snrs)
        self._log_unit = math.log(bandwidth_mhz / math.log(2))  # Mbit/s for each nat of capacity
        self._alpha = alpha
        self._water_level = 0.0
        self._log_nats = np.log(np.log1p(snrs / len(snrs)))
        self._water_fill(alpha * log_demands)
        self.log_prices: Floats = alpha * (log_demands - self.log_capacities)
        self._last_plain = self.log_prices
        self._momentum_steps = 0

    @property
    def log_capacities(self) -> Floats:
        return self._log_nats + self._log_unit

    @property
    def powers(self) -> Floats:
        """As fractions of the limit."""
        return np.exp(self._log_powers(self._log_nats))

    def set_snrs(self, snrs: Floats) -> None:
        self._log_snrs = np.log(snrs)

    def update(self, log_loads: Floats, log_price_share: float) -> float:
        """Update the prices from the loads at `log_prices`. Returns the distance from equilibrium.

        `log_price_share` is ln of the largest fraction of a route's price due to one of these
        links.
        """
        self._water_fill(self.log_prices + self._alpha * log_loads)
        excess = log_loads - self.log_capacities
        plain = self.log_prices + self._alpha * excess  # the step without momentum
        # Nesterov momentum, restarted whenever it points against the dual's descent direction.
        velocity = plain - self._last_plain
        log_payments = self.log_prices + log_loads
        downhill = np.exp(log_payments - log_payments.max()) @ (excess * velocity) > 0
        self._momentum_steps = self._momentum_steps + 1 if downhill else 0
        extrapolated = plain + velocity * max(self._momentum_steps - 1, 0) / (
            self._momentum_steps + 2
        )
        lift = (
            math.log(NEGLIGIBLE * self._alpha)
            - log_price_share
            - (extrapolated - self.log_prices).max()
        )
        if lift > 0:
            plain = extrapolated = extrapolated + lift
            self._momentum_steps = 0
        self._last_plain, self.log_prices = plain, extrapolated
        # Spare capacity is an equilibrium only where the prices no longer hold back any flow.
        return float(max(excess.max(), min(-excess.min(), math.exp(log_price_share) / self._alpha)))

    def _water_fill(self, log_values: Floats) -> None:
        """Water-filling: equalise the marginal gain, value / capacity^alpha per unit of power.

        With n a link's capacity in nats, alpha ln n + n = ln(value SNR) - level. The logarithm of
        the total power falls with the level, which Newton's method finds within a bracket.
        """
        targets = log_values + self._log_snrs
        whole = np.logaddexp(0.0, self._log_snrs)
        if len(targets) == 1:
            self._log_nats = np.log(whole)
            return
        even = np.logaddexp(0.0, self._log_snrs - math.log(len(targets)))
        low, high = ((targets - self._alpha * np.log(n) - n).max() for n in (whole, even))
        level = min(max(self._water_level, low), high)
        for _ in range(MOST_NEWTON_STEPS):
            log_nats = self._nats_at(targets - level)
            nats, log_powers = np.exp(log_nats), self._log_powers(log_nats)
            total = np.exp(log_powers).sum()
            if abs(total - 1) < 1e-10:
                break
            low, high = (level, high) if total > 1 else (low, level)
            slope = np.exp(log_nats + nats - self._log_snrs) @ (1 / (self._alpha + nats))
            level += math.log(total) * total / slope
            if not low <= level <= high:
                level = (low + high) / 2
        self._water_level, self._log_nats = level, log_nats

    def _nats_at(self, targets: Floats) -> Floats:
        """The ln n that solves alpha ln n + n = target. From above, Newton's method is monotone."""
        log_nats = np.minimum(targets / self._alpha, np.log(np.maximum(targets, 1.0)))
        for _ in range(MOST_NEWTON_STEPS):
            nats = np.exp(log_nats)
            step = (self._alpha * log_nats + nats - targets) / (self._alpha + nats)
            log_nats = log_nats - step
            if step.max() < 1e-7:
                break
        return np.asarray(log_nats)

    def _log_powers(self, log_nats: Floats) -> Floats:
        """ln((e^n - 1) / SNR), also where n underflows."""
        nats = np.exp(np.maximum(log_nats, -100.0))
        return np.asarray(log_nats + np.log(np.expm1(nats) / nats) - self._log_snrs)
