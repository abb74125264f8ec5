"""A paper's figures beside ours, and the arithmetic on a sweep's rows."""

import math
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hopwave.report.page import Chart
from hopwave.sweeps.rows import Row
from hopwave.sweeps.statistics import estimate
from papers.plots import Plot
from papers.quick import Quick

PLANS = Path(__file__).parent / "plans"
NO_ANSWER = "no valid allocation"
HEADINGS = ("what", "published", "hopwave")

Sweeps = Mapping[str, list[Row]]
"""Each plan's rows, by its name. A row's `audited` holds its part of curves.csv."""


class Line(NamedTuple):
    what: str
    published: str  # empty where the paper gives nothing to set beside ours
    ours: str


class Exhibit(NamedTuple):
    """A figure, table or claim of a paper."""

    title: str
    lines: list[Line]
    plots: Sequence[Plot | Chart] = ()  # drawn on the study's page
    note: str = ""  # under the lines


class Study(NamedTuple):
    """What `python -m papers NAME` reproduces."""

    source: str
    plans: tuple[str, ...]
    exhibits: Callable[[Sweeps], list[Exhibit]]
    quick: Mapping[str, Quick] = {}  # by plan; one that is not here runs in full
    computed: Callable[[bool], list[Exhibit]] | None = None
    """Exhibits that no sweep can give, such as a solver's iterations. It is told whether the form
    is quick, and each exhibit says how many networks or steps it used."""


def where(rows: Iterable[Row], wanted: Mapping[str, Any]) -> list[Row]:
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def only(rows: Iterable[Row], wanted: Mapping[str, Any]) -> Row:
    (row,) = where(rows, wanted)
    return row


def change(value: float | None, base: float | None) -> float | None:
    """How far `value` is above `base`, as a part of it."""
    return None if value is None or not base else (value - base) / abs(base)


def changes(rows: Iterable[Row], bases: Sequence[Row]) -> list[float | None]:
    """Each row's objective against that of the base row for the same network."""
    return [
        change(
            row["objective"],
            only(bases, {"scenario": row["scenario"], "seed": row["seed"]})["objective"],
        )
        for row in rows
    ]


def exponent(sizes: Sequence[float], values: Sequence[float]) -> float:
    """The k for which `values` best follow size^k, by least squares on the logarithms."""
    logarithms = ([math.log(x) for x in column] for column in (sizes, values))
    return statistics.linear_regression(*logarithms).slope


def percent(part: float | None, decimals: int = 1) -> str:
    if part is None:
        return NO_ANSWER
    return f"{round(100 * part, decimals) + 0.0:+.{decimals}f}%"  # + 0.0 turns -0.0 into 0.0


def spread(parts: Sequence[float | None], decimals: int = 1) -> str:
    """The mean with its confidence interval, the range, and how many runs gave nothing."""
    known = [part for part in parts if part is not None]
    mean, margin = estimate(known)
    text = percent(mean, decimals)
    if margin is not None:
        least, most = percent(min(known), decimals), percent(max(known), decimals)
        text += f" ± {100 * margin:.{decimals}f} ({least} to {most})"
    if 0 < len(known) < len(parts):
        text += f"; {NO_ANSWER} in {len(parts) - len(known)} of {len(parts)}"
    return text


def utility(value: float | None, optimum: float | None) -> str:
    """A total utility, and its distance from the optimum as the thesis's tables give it."""
    if value is None or optimum is None or value == optimum:
        return NO_ANSWER if value is None else f"{value:.2f}"
    return f"{value:.2f} ({percent(change(value, optimum))})"


def outcome(row: Row, optimum: float | None = None) -> str:
    """How far above the least cost a run ended, and when."""
    above = change(row["objective"], optimum or row["optimum"])
    if above is None:
        return NO_ANSWER if row["objective"] is None else "no optimum to compare with"
    ending = "at round" if row["status"] == "converged" else "and unfinished at round"
    return f"{percent(above, 2)} {ending} {row['rounds']:,}"


def outcomes(rows: Sequence[Row]) -> str:
    """How many runs converged, the worst of them all, and their median length."""
    converged = len(where(rows, {"status": "converged"}))
    above = [change(row["objective"], row["optimum"]) for row in rows]
    known = [part for part in above if part is not None]
    worst = percent(max(known) if len(known) == len(rows) else None, 2)
    rounds = statistics.median(row["rounds"] for row in rows)
    return f"{converged} of {len(rows)} converge, worst {worst}, median {rounds:,.0f} rounds"
