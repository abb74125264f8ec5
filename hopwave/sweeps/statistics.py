"""Means over seeds, and which runs each covers."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from hopwave.records.tables import counted
from hopwave.sweeps.rows import COMPLETED, CONVERGED, NOT_AUDITED, Row, cell_text

CONFIDENCE = 0.95
_MOST_ASSUMPTIONS = 4
EFFORTS = ("rounds", "messages", "control_bytes", "negotiations", "pilots", "mini_slots")
"""Of a run that did not converge, these say only where it was stopped."""


class Estimate(NamedTuple):
    """A mean, and half the width of its confidence interval; None with too few values."""

    mean: float | None
    margin: float | None


def estimate(values: Iterable[float | None]) -> Estimate:
    """By Student's t, over the values that are not None."""
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return Estimate(known[0] if known else None, None)
    from scipy.special import stdtrit  # slow to load

    quantile = float(stdtrit(len(known) - 1, (1 + CONFIDENCE) / 2))
    margin = quantile * statistics.stdev(known) / math.sqrt(len(known))
    return Estimate(statistics.fmean(known), margin)


def grouped(rows: Iterable[Row], columns: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    """Rows by their values in these columns, in the order of first appearance."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(cell_text(row.get(column)) for column in columns), []).append(row)
    return groups


def covered(rows: Iterable[Row], measure: str) -> list[float]:
    """The values that a mean of this measure is over."""
    if measure in EFFORTS:  # a central solve takes no rounds
        rows = (row for row in rows if row["status"] == CONVERGED and row.get("rounds"))
    return [row[measure] for row in rows if row.get(measure) is not None]


def gaps_differ_in_kind(rows: Iterable[Row], gap: str = "gap") -> bool:
    return len(grouped((row for row in rows if row.get(gap) is not None), ["problem"])) > 1


def cautions(rows: Sequence[Row]) -> Iterator[str]:
    """What a reader must know before comparing these rows, a sentence each."""

    def runs(matching: Iterable[Any]) -> str:
        return counted(sum(map(bool, matching)), "run")

    meanings = [meaning for (meaning,) in grouped(rows, ["objective_is"]) if meaning]
    if len(meanings) > 1:
        yield f"The objectives differ in kind, and cannot be compared: {' | '.join(meanings)}."
        if gaps_differ_in_kind(rows):
            yield (
                "Each gap is to its own problem's optimum, so a smaller one is no better answer. "
                "The key `problem` judges every run by one problem of your own."
            )
    elif meanings == [NOT_AUDITED]:
        yield f"The objective is {NOT_AUDITED}."
    if any(row.get("left_out_flows") for row in rows):
        yield (
            f"In {runs(row.get('left_out_flows') for row in rows)} the objective leaves out flows "
            "that were cut off, so it cannot be compared with that of a whole network."
        )
    if any(completed := [row["status"] == COMPLETED for row in rows]):
        yield (
            f"For {runs(completed)} that completed, `objective` and `gap` are the last round's "
            "alone. `mean_gap` is over the valid samples, so read it with `valid_share`."
        )
    if any(cut := [row.get("cut_share") for row in rows]):
        yield (
            f"In {runs(cut)} some samples leave out flows that had no route, and may be valid only "
            "for that; `cut_share` says how many."
        )
    for (held,), members in grouped(rows, ["optimum_of"]).items():
        if held:
            yield f"In {runs(members)} the optimum, the bound and the gaps are only for {held}."
    stated = Counter(sentence for row in rows for sentence in row.get("assumptions") or ())
    for sentence, count in stated.most_common(_MOST_ASSUMPTIONS):
        yield f"In {counted(count, 'run')}: {sentence}"
    if len(stated) > _MOST_ASSUMPTIONS:
        yield "The column `assumptions` has more."
