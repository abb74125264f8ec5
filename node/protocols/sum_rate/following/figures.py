"""A link's figures as the powers of pilot tones, so that noise blurs them and distance hides them.

A tone's number holds the link, the figure and a range: its power is the figure times the greatest
power of 4 that fits the node's limit. A reference tone, whose figure is 1, gives the gain.
"""

import math
from collections.abc import Iterable, Mapping
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from node.protocols.sum_rate.board import RANKS, address
from node.protocols.sum_rate.messages import Floats
from node.radio import Pilot

MOST_TRIALS = 6
RANGES, FIELDS = 1 << 9, 1 << 5
_STEP = 4.0

Links = NDArray[np.int64]


class Field(IntEnum):
    """Prices and rates are two groups, which may take turns. Each starts with its reference."""

    GAIN = 0
    PRICE = 1  # one for each trial
    REFERENCE = PRICE + MOST_TRIALS
    WEIGHT = REFERENCE + 1
    SNR = REFERENCE + 2  # at full power
    SINR = REFERENCE + 3  # one for each trial
    CHOICE = SINR + MOST_TRIALS  # no figure, as is the next: the range names a trial
    PROPOSAL = CHOICE + 1


_GROUPS = slice(Field.GAIN, Field.REFERENCE), slice(Field.REFERENCE, Field.CHOICE)


def link_number(sender_rank: int, receiver: str) -> int:
    return address(receiver) * RANKS + sender_rank


def tone_of(link: int, field: int, range_: int) -> int:
    return (link * FIELDS + field) * RANGES + range_


def pilots_of(link: int, first: Field, figures: Iterable[float], limit_w: float) -> list[Pilot]:
    """A group: its reference, and then those of its figures that are above 0."""
    pilots = []
    for field, figure in enumerate([1.0, *figures], start=first):
        if figure > 0:
            steps = math.floor(math.log(limit_w, _STEP) - math.log(figure, _STEP))
            if abs(steps) < RANGES // 2:
                power_w = min(figure * _STEP**steps, limit_w)
                pilots.append(Pilot(power_w, 0, tone_of(link, field, steps + RANGES // 2)))
    return pilots


class Figures:
    """Of the links that a node hears, in rising order, a row each of what they last said.

    The column GAIN holds the gain from whoever sent the tones, and CHOICE a trial counted from 1.
    """

    came_together = False  # some link sent both groups in one round

    def __init__(self, links: Links | None = None, rows: Floats | None = None) -> None:
        self.links = np.zeros(0, np.int64) if links is None else links
        self.rows = np.zeros((0, Field.PROPOSAL)) if rows is None else rows

    def after(self, heard: Mapping[tuple[int, int], float], own: list[Pilot]) -> "Figures":
        """With what is on the air now. A node knows its `own` tones, at a gain of 0."""
        tones = np.array([tone for _, tone in heard] + [p.tone for p in own], np.int64)
        powers = np.array([*heard.values(), *(pilot.power_w for pilot in own)])
        fields, ranges = tones // RANGES % FIELDS, tones % RANGES
        links, places = np.unique(tones // (RANGES * FIELDS), return_inverse=True)
        now = np.zeros((len(links), FIELDS))
        now[places, fields] = np.where(
            fields < Field.CHOICE, powers / _STEP ** (ranges - RANGES // 2), ranges + 1
        )
        rows = self.rows_of(links)
        for group in _GROUPS:
            sent = now[:, group.start] > 0
            rows[sent, group] = now[sent, group] / now[sent, group.start, None]
        rows[:, Field.GAIN] = np.where(now[:, Field.GAIN] > 0, now[:, 0], rows[:, Field.GAIN])
        rows[places[len(heard) :][fields[len(heard) :] == Field.GAIN], Field.GAIN] = 0.0
        rows[:, Field.CHOICE] = now[:, Field.CHOICE]
        references = now[:, [Field.GAIN, Field.REFERENCE]]
        audible = references.any(axis=1)
        figures = Figures(links[audible], rows[audible])
        figures.came_together = bool(references.all(axis=1).any())
        return figures

    def joined(self, other: "Figures") -> "Figures":
        """With the rows of the links that only `other` has."""
        links, firsts = np.unique(np.append(self.links, other.links), return_index=True)
        return Figures(links, np.vstack([self.rows, other.rows])[firsts])

    def rows_of(self, links: Links) -> Floats:
        """A copy, with zeros for a link that is not here."""
        return values_for(links, self.links, self.rows)


def values_for(wanted: Links, links: Links, values: Floats) -> Floats:
    """The rows of `values`, which belong to `links`, in the order of `wanted`; else zeros."""
    if len(wanted) == len(links) and (wanted == links).all():
        return values.copy()
    found = np.zeros((len(wanted), *values.shape[1:]))
    _, there, here = np.intersect1d(wanted, links, assume_unique=True, return_indices=True)
    found[there] = values[here]
    return found


class Strengths:
    """Each heard link's weight and its weighted rate alone, with the errors averaged away."""

    def __init__(self) -> None:
        self.weight: Floats = np.zeros(0)
        self.strength: Floats = np.zeros(0)
        self._links = np.zeros(0, np.int64)
        self._means = np.zeros((0, 4))  # the logarithms of the weight and the SNR, and their counts

    def ranking(self) -> Links:
        """From the strongest."""
        return self._links[np.argsort(-self.strength, kind="stable")]

    def forget_gains(self) -> None:
        self._means[:, 3] = 0

    def learn(self, figures: Figures, *, still: bool) -> None:
        """A weight never changes, and on a `still` channel nor does an SNR."""
        self._means = values_for(figures.links, self._links, self._means)
        self._links, means, counts = figures.links, self._means[:, :2], self._means[:, 2:]
        heard = figures.rows[:, [Field.WEIGHT, Field.SNR]]
        known = heard > 0
        counts += known
        if not still:
            counts[:, 1] = known[:, 1]
        means[known] += (np.log(heard[known]) - means[known]) / counts[known]
        self.weight, snr = (np.exp(means) * (counts > 0)).T
        self.strength = self.weight * np.log1p(snr)
