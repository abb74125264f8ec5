"""Good powers without a proof: ascent from many starts, and then from single links' switches."""

import numpy as np

from hopwave.problems.sum_rate.model import ScaledLinks
from hopwave.problems.time_limit import out_of_time
from topologies.model.network import Floats

NEARLY_OFF = 1e-4
STEPS = 40
MOST_SWITCHES = 100
_WORK_PER_STEP = 2**23  # rows times links squared, which limits the rows on a large network


def search(links: ScaledLinks, known: Floats | None = None) -> Floats:
    """The best powers found, which are no worse than `known`."""
    random, count = np.random.default_rng(0), links.count
    rows = int(np.clip(_WORK_PER_STEP // count**2, 2, 256))
    strongest = np.argsort(-links.weight * np.log1p(links.direct))[:rows]
    alone = strongest[:, None] == np.arange(count)
    some = random.random((rows, count)) < random.random((rows, 1))
    starts = np.where(np.vstack([np.ones(count, bool), alone, some]), 1.0, NEARLY_OFF)
    best = ascend(links, starts if known is None else np.vstack([known, starts]))
    for _ in range(MOST_SWITCHES if count <= rows else 3):
        if out_of_time():
            break
        switched = random.permutation(count)[:rows, None] == np.arange(count)
        starts = np.where(switched, np.where(best > 0.1, 0.0, 1.0), best)
        before, best = best, ascend(links, np.vstack([best, starts]))
        if links.value(best) <= links.value(before) * (1 + 1e-6):
            break
    return polish(links, best)


def polish(links: ScaledLinks, power: Floats) -> Floats:
    """Finish one point's ascent, and switch off the links that it only brings near to 0."""
    power = ascend(links, power[None], 10 * STEPS)
    rates = links.weight * np.log1p(links.direct * power / links.interference(power))
    trimmed = np.where(rates > 1e-9 * rates.sum(), power, 0.0)
    return trimmed if links.value(trimmed) >= rates.sum() * (1 - 1e-12) else power


def ascend(links: ScaledLinks, power: Floats, steps: int = STEPS) -> Floats:
    """The best point that the fixed-point iteration of the KKT conditions passes from any row."""
    power = links.within_limits(power)
    best: Floats = power[0]
    best_value = -np.inf
    for _ in range(steps):
        signal, interference = links.direct * power, links.interference(power)
        values = np.log1p(signal / interference) @ links.weight
        if values.max() > best_value:
            best, best_value = power[values.argmax()], values.max()
        if out_of_time():
            break
        benefit = links.weight * signal / (signal + interference)
        cost = (benefit / interference) @ links.cross
        for group in links.groups:
            cost[:, group] += _multiplier(benefit[:, group], cost[:, group])
        power = links.within_limits(benefit / np.maximum(cost, benefit + 1e-300))
        power[power < 1e-100] = 0.0  # arithmetic on denormal numbers is slow
    return best


def _multiplier(benefit: Floats, cost: Floats) -> Floats:
    """For each row, the least μ ≥ 0 with Σ benefit / (cost + μ) ≤ 1, by Newton's method."""
    price: Floats = (benefit - cost).max(axis=1, keepdims=True).clip(min=1e-150)
    for _ in range(6):
        share = benefit / (cost + price)
        excess = (share.sum(axis=1, keepdims=True) - 1).clip(min=0)
        price = price + excess / ((share / (cost + price)).sum(axis=1, keepdims=True) + 1e-300)
    return price
