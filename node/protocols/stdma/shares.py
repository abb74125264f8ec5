"""Divides the frame among its slots by what the links pay, which is price times capacity.

This is the network's problem in Kelly's decomposition: maximise the sum over the links of payment
times ln capacity. At its optimum every slot in use is worth the same, and no other is worth more.
"""

import numpy as np

from node.protocols.stdma.messages import Floats

LEAST_BARRIER = 1e-11  # any less, and rounding would swamp the Newton steps
TOLERANCE = 1e-6
MOST_STEPS = 80  # about 15 are usual
TO_BOUNDARY = 0.99


def fair_shares(serves: Floats, payments: Floats) -> Floats:
    """The slots' shares, all above 0. `serves` is by slot and link, and `payments` sum to 1."""
    return balance(serves, payments)[0]


def balance(
    serves: Floats, payments: Floats, offsets: Floats | None = None
) -> tuple[Floats, Floats]:
    """The shares, and the prices at which the slots in use are worth 1.

    A primal-dual interior-point method solves price * capacity = payment for each link and
    share * slack = barrier for each slot, whose slack is 1 less its value, as the barrier falls.
    With `offsets`, a link wants only payment / (price + offset), so its price can fall to 0.
    """
    slots, links = serves.shape
    shares = np.full(slots, 1 / slots)
    prices = np.full(links, 0.5 / serves.sum(axis=1).max())
    slacks = 1 - serves @ prices
    length = 0.0
    for _ in range(MOST_STEPS):
        capacities, mean = shares @ serves, shares @ slacks / slots
        barrier = max(mean * (0.1 if length > 0.5 else 0.5), LEAST_BARRIER)
        due, slopes = np.maximum(payments, barrier), capacities / prices
        if offsets is not None:
            parts = prices / (prices + offsets)
            due = payments * parts + barrier
            slopes = slopes * (payments * parts**2 + barrier) / due
        if mean < 2 * LEAST_BARRIER and np.abs(prices * capacities / due - 1).max() < TOLERANCE:
            break
        weights = shares / slacks
        price_step = np.linalg.solve(
            (serves.T * weights) @ serves + np.diag(slopes),
            due / prices - (barrier / slacks) @ serves,
        )
        slack_step = -serves @ price_step
        share_step = barrier / slacks - shares - weights * slack_step
        changes = np.concatenate([price_step / prices, slack_step / slacks, share_step / shares])
        length = TO_BOUNDARY / max(-changes.min(), TO_BOUNDARY)
        prices = prices + length * price_step
        slacks = slacks + length * slack_step
        shares = shares + length * share_step
    return shares / shares.sum(), prices
