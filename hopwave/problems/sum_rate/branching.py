"""Branch and bound over boxes of powers, many boxes at a time.

The objective is Σ w ln(T) − Σ w ln(I), where a receiver's total power T and interference I are
linear in the powers. A box has the least of three bounds:

- its most signal with its least interference, which is tight where links are nearly off;
- ln(I) replaced by its chord and ln(T) by a tangent, whose error falls with the width squared;
- each rate replaced by its chord against ln(SINR), which is tight where the SINRs are high.
"""

from typing import NamedTuple

import numpy as np

from hopwave.problems.sum_rate.local_search import polish
from hopwave.problems.sum_rate.model import ScaledLinks
from hopwave.problems.time_limit import out_of_time
from topologies.model.network import Floats

TOLERANCE = 1e-4  # relative: a box that promises no more than this is closed
_TANGENT_STEPS = 6
_BATCH_CELLS = 2**19  # boxes times links squared
_MOST_OPEN_CELLS = 2**23  # boxes times links, for about 200 MB


class Boxes(NamedTuple):
    """A row for each box."""

    low: Floats
    high: Floats
    point: Floats  # where its tangent touches
    bound: Floats

    def take(self, rows: np.ndarray) -> "Boxes":
        return Boxes(*(column[rows] for column in self))


class Proof(NamedTuple):
    power: Floats
    bound: float
    complete: bool  # the bound is within TOLERANCE of the powers' value


def branch_and_bound(links: ScaledLinks, best: Floats, work: float) -> Proof:
    """Improve on `best` until it is proven, time is up, or `work` is spent.

    A box costs about links × (links + 20) units of work.
    """
    count, value = links.count, float(links.value(best))
    ones, batch = np.ones((1, count)), max(_BATCH_CELLS // count**2, 1)
    fresh = Boxes(0 * ones, ones, best[None], np.array([np.inf]))
    waiting, closed = fresh.take(np.arange(0)), value
    while True:
        fresh = _bounded(links, _reduced(links, fresh))
        work -= (len(fresh.bound) + 50) * count * (count + 20)
        points = links.within_limits(fresh.point)
        if len(points) and (values := links.value(points)).max() > value * (1 + 1e-9):
            best = polish(links, points[values.argmax()])
            value = float(links.value(best))
        waiting = Boxes(*map(np.concatenate, zip(waiting, fresh, strict=True)))
        promising = waiting.bound > value * (1 + TOLERANCE)
        closed = max(closed, value, waiting.bound[~promising].max(initial=0.0))
        rows = np.flatnonzero(promising)
        if not len(rows) or work <= 0 or len(rows) * count > _MOST_OPEN_CELLS or out_of_time():
            return Proof(best, float(waiting.bound.max(initial=closed)), not len(rows))
        # The highest bounds first. Taking a share of a long queue keeps its upkeep small.
        taken = min(len(rows), max(batch, len(rows) // 16))
        rows = rows[np.argpartition(-waiting.bound[rows], taken - 1)]
        parts = [waiting.take(rows[k : min(k + batch, taken)]) for k in range(0, taken, batch)]
        halves = [half for part in parts for half in _split(links, part)]
        fresh = Boxes(*map(np.concatenate, zip(*halves, strict=True)))
        waiting = waiting.take(rows[taken:])


def _reduced(links: ScaledLinks, boxes: Boxes) -> Boxes:
    """Without what breaks a sender's limit, and cut to a face where a derivative keeps its sign."""
    low, high = boxes.low, boxes.high.copy()
    alone, fits = np.ones(links.count, bool), np.ones(len(low), bool)
    for group in links.groups:
        spare = 1 - low[:, group].sum(axis=1, keepdims=True)
        high[:, group] = np.minimum(high[:, group], low[:, group] + spare.clip(min=0))
        alone[group] = False
        fits &= spare[:, 0] >= -1e-12
    for _ in range(2):
        least, most = links.interference(low), links.interference(high)
        weak, strong = links.direct * low, links.direct * high
        benefit = links.weight * links.direct
        least_cost = (links.weight * weak / (most * (most + weak))) @ links.cross
        most_cost = (links.weight * strong / (least * (least + strong))) @ links.cross
        rises = alone & (benefit / (most + strong) > most_cost)
        falls = benefit / (least + weak) < least_cost
        low, high = np.where(rises, high, low), np.where(falls, low, high)
    # Raising all powers in proportion raises every SINR, so at an optimum a sender is at its limit.
    most = np.max([high.max(axis=1), *(high[:, g].sum(axis=1) for g in links.groups)], axis=0)
    return Boxes(low, high, boxes.point, boxes.bound).take(fits & (most >= 1 - 1e-12))


def _bounded(links: ScaledLinks, boxes: Boxes) -> Boxes:
    low, high, point, inherited = boxes
    weight, gain = links.weight, links.cross + np.diag(links.direct)
    least, spread = links.interference(low), (high - low) @ links.cross.T
    monotonic = np.log1p(links.direct * high / least) @ weight

    ratio = np.maximum(spread / least, 1e-300)
    chord = np.log1p(ratio) / ratio / least  # its slope
    cost = (weight * chord) @ links.cross
    point = np.clip(point, low + 1e-3 * (high - low), high)
    for _ in range(_TANGENT_STEPS):  # toward the top of the concave bound; any point is sound
        benefit = point * ((weight / (1 + point @ gain.T)) @ gain)
        point = np.clip(benefit / np.maximum(cost, benefit + 1e-300), low, high)
    for group in links.groups:
        above = point[:, group] - low[:, group]
        spare = 1 - low[:, group].sum(axis=1, keepdims=True)
        used = np.maximum(above.sum(axis=1, keepdims=True), spare).clip(min=1e-300)
        point[:, group] = low[:, group] + above * spare.clip(min=0) / used
    total = 1 + point @ gain.T
    slope = (weight / total) @ gain - cost
    rise = np.maximum(slope, 0) * (high - low)
    for group in links.groups:  # Lagrangian bounds on the best use of the sender's spare power
        spare = 1 - low[:, group].sum(axis=1, keepdims=True)
        slopes, widths = slope[:, group], (high - low)[:, group]
        least_rise = rise[:, group].sum(axis=1, keepdims=True)
        for price in np.maximum(slopes, 0).T[:, :, None]:
            gained = (np.maximum(slopes - price, 0) * widths).sum(axis=1, keepdims=True)
            least_rise = np.minimum(least_rise, gained + price * spare.clip(min=0))
        rise[:, group] = least_rise / len(group)
    # ln(total / least), written so that it stays exact where the SINRs are tiny.
    excess = links.direct * point + (point - low) @ links.cross.T
    at_point = np.log1p(excess / least) @ weight - (cost * (point - low)).sum(axis=1)
    tangent = at_point + (rise - slope * (point - low)).sum(axis=1)
    bounds = inherited, monotonic, tangent, _high_sinr_bound(links, low, high, point)
    return Boxes(low, high, point, np.min(bounds, axis=0))


def _high_sinr_bound(links: ScaledLinks, low: Floats, high: Floats, point: Floats) -> Floats:
    """A rate is convex in ln(SINR), which is concave in the logarithms of the powers.

    A link that may be off disturbs no other here, and keeps its highest rate.
    """
    on = (low > 0) & (links.direct > 0)
    best = links.direct * high / links.interference(low)
    worst = links.direct * low / links.interference(high)
    span = np.log(np.where(on, best, 1) / np.where(on, worst, 1)).clip(min=1e-9)
    slope = on * links.weight * (np.log1p(best) - np.log1p(worst)) / span
    low, high, point = (np.where(on, power, 1.0) for power in (low, high, point))
    for _ in range(_TANGENT_STEPS):
        cost = (slope / links.interference(on * point)) @ links.cross
        point = np.clip(slope / np.maximum(cost, slope + 1e-300), low, high)
    interference = links.interference(on * point)
    gradient = on * (slope - point * ((slope / interference) @ links.cross))
    rise = np.maximum(gradient * np.log(high / point), gradient * np.log(low / point))
    below = np.log(np.where(on, best * interference, 1) / np.where(on, links.direct * point, 1))
    bound: Floats = np.log1p(best) @ links.weight + (rise - slope * below).sum(axis=1)
    return bound


def _split(links: ScaledLinks, boxes: Boxes) -> tuple[Boxes, Boxes]:
    """Halve each box, on a log scale, along the power that leaves its bound the loosest."""
    low, high = boxes.low, boxes.high
    rows, width, least = np.arange(len(low)), high - low, links.interference(low)
    harm = links.cross / least[:, :, None]  # [box, receiver, link]
    best_rate = np.log1p(links.direct * high / least)
    at_stake = np.minimum(np.log1p(harm * width[:, None]), best_rate[:, :, None])
    own = links.direct / (least + links.direct * low)
    looseness = links.weight @ at_stake + links.weight * np.log1p(own * width) / 4
    link = looseness.argmax(axis=1)
    scale = np.maximum(harm[rows, :, link].max(axis=1), own[rows, link]) * width[rows, link]
    middle = low[rows, link] + width[rows, link] / (1 + np.sqrt(1 + scale))
    upper_low, lower_high = low.copy(), high.copy()
    upper_low[rows, link] = lower_high[rows, link] = middle
    return boxes._replace(high=lower_high), boxes._replace(low=upper_low)
