"""Prices, and the update of a sender's powers. Rows are its links, and columns mini-slots."""

import numpy as np

from node.protocols.sum_rate.messages import Floats

NEARLY_OFF = 1e-4  # of full power, as is the next
NEGLIGIBLE = 1e-30


def price_of(weight: float | Floats, signal_w: Floats, interference_w: Floats) -> Floats:
    """What a watt of interference costs a link. The signal is divided by the margin."""
    price: Floats = weight * signal_w / interference_w / (signal_w + interference_w)
    return price


def scaled_within(power: Floats, a: Floats, b: Floats, exponent: Floats, limit_w: float) -> Floats:
    """p (a / (b + μ))^e, with the least μ ≥ 0 that keeps the sender within its limit.

    WMMSE's three updates come to a = w g / I, b = cost + g price and e = 2, for a link of
    weight w, gain g and interference I. The optimality conditions, solved for p, give
    a = w g / (g p + I), b = cost and e = 1, which moves much faster at a high SINR.
    """
    # No link alone may pass the limit, so Newton's method starts below μ and rises to it.
    mu = (a * (power / limit_w) ** (1 / exponent) - b).max(axis=0).clip(min=1e-100)
    for _ in range(8 if len(power) > 1 else 0):
        new = power * (a / (b + mu)) ** exponent
        slope = (exponent * new / (b + mu)).sum(axis=0)
        mu += (new.sum(axis=0) - limit_w).clip(min=0) / (slope + 1e-300)
    new = power * (a / (b + mu)) ** exponent
    new[new < NEGLIGIBLE * limit_w] = 0.0
    within: Floats = new / np.maximum(new.sum(axis=0) / limit_w, 1.0)
    return within


def on_or_off(power: Floats, limit_w: float) -> Floats:
    """FPLinQ's last step: a link is on if its amplitude is over half of the full one."""
    on = power > limit_w / len(power) / 4
    shared: Floats = on * limit_w / max(on.sum(), 1)
    return shared
