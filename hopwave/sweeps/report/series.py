"""What every chart of a sweep shares: the measures' names, and how each series is drawn."""

import textwrap
from collections.abc import Sequence
from typing import Any

from hopwave.records.tables import some
from hopwave.report.page import chart_text, colour
from hopwave.sweeps.rows import Row
from hopwave.sweeps.statistics import gaps_differ_in_kind, grouped

Series = tuple[tuple[Any, ...], list[Row]]
"""Its values of the factors that tell it apart, and its runs."""

MOST_SERIES = 24
MOST_CHARTS = 12  # of one kind
GAPS = ("gap", "gap_to_best_known", "proven_gap")
TRACKED_GAPS = ("mean_gap", "worst_gap", "mean_gap_to_best_known")
LABELS = {
    "mean_gap": "mean gap, to the moving optimum in the valid samples",
    "worst_gap": "worst gap, to the moving optimum in the valid samples",
    "mean_gap_to_best_known": "mean gap to the best known, over the valid samples",
    "cut_share": "cut share, of the samples that leave out a flow",
    "valid_share": "valid share, of the samples",
    "gap": "gap to the optimum",
    "gap_to_best_known": "gap to the best known",
    "proven_gap": "proven gap",
    "rounds": "rounds to converge",
    "messages": "messages to converge",
    "control_bytes": "control bytes to converge",
    "total_power_w": "total power, W",
    "geometric_mean_rate_mbps": "geometric-mean rate, Mbit/s",
}
LEAST_GAP = 1e-6  # about as far as an optimum itself is known
PERCENT = {"tickformat": ".3~p"}

_LONGEST_NAME = 70
_LONGEST_LINE = 42
# Series differ in more than colour, so that they survive printing in grey.
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down", "star")


class Styles:
    """A protocol keeps one colour and line style in every chart; markers tell its series apart."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._numbers = {name: k for k, (name,) in enumerate(grouped(rows, ["protocol"]))}

    def lines(self, series: Sequence[Sequence[Row]]) -> list[dict[str, Any]]:
        """For each series of one chart, the keys of its trace that say how it is drawn."""
        if len(self._numbers) == 1:  # then colour is free to tell other things apart
            return [line_style(number, number) for number in range(len(series))]
        numbers = [self._numbers[rows[0].get("protocol")] for rows in series]
        return [line_style(n, n + numbers[:place].count(n)) for place, n in enumerate(numbers)]


def line_style(number: int, symbol: int) -> dict[str, Any]:
    return {
        "type": "scatter",
        "line": {"color": colour(number), "dash": _DASHES[number % len(_DASHES)], "width": 2},
        "marker": {"color": colour(number), "symbol": _SYMBOLS[symbol % len(_SYMBOLS)], "size": 8},
    }


def varying(rows: Sequence[Row], factors: Sequence[str]) -> list[str]:
    return [factor for factor in factors if len(grouped(rows, [factor])) > 1]


def telling_apart(rows: Sequence[Row], factors: Sequence[str]) -> list[str]:
    """These factors, and `protocol` if a series would otherwise mix several."""
    mixed = any(varying(group, ["protocol"]) for group in grouped(rows, factors).values())
    return [*factors, "protocol"] if mixed else list(factors)


def best_gap(rows: Sequence[Row]) -> str | None:
    """The kind of gap that most of these runs have; the optimum's where that is as common."""
    counts = {gap: sum(row.get(gap) is not None for row in rows) for gap in GAPS}
    most = max(counts, key=counts.__getitem__)
    return most if counts[most] else None


def label_of(measure: str, rows: Sequence[Row]) -> str:
    """An axis's title, in lines that fit beside a chart."""
    label = LABELS.get(measure, measure)
    if measure == "objective":
        label = next((row["objective_is"] for row in rows if row.get("objective_is")), measure)
    elif measure in (*GAPS, *TRACKED_GAPS) and gaps_differ_in_kind(rows, measure):
        label += ", each in its own problem"
    return "<br>".join(map(chart_text, textwrap.wrap(label, _LONGEST_LINE)))


def name_of(factors: Sequence[str], values: Sequence[Any]) -> str:
    """Plain text."""
    name = ", ".join(
        v if isinstance(v, str) and v not in ("true", "false", "unset") else f"{factor} {v}"
        for factor, v in zip(factors, map(shown, values), strict=True)
    )
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def shown(value: Any) -> Any:
    return "unset" if value is None else value


def legend_name(factors: Sequence[str], values: Sequence[Any], rows: Sequence[Row]) -> str:
    return chart_text(name_of(factors, values) or str(rows[0].get("protocol") or "all runs"))


def height(series: int, per_row: int) -> int:
    """In pixels, with room for the legend."""
    return 340 + 20 * (series // per_row)


def not_drawn(factors: Sequence[str], series: Sequence[Series], drawn: Sequence[Series]) -> str:
    """The sentence that keeps a series with nothing to show from vanishing in silence."""
    shown_values = {values for values, _ in drawn}
    names = [name_of(factors, values) for values, _ in series if values not in shown_values]
    names = [f"({name})" if ", " in name else name for name in names]
    why = f"past the first {MOST_SERIES}" if len(drawn) == MOST_SERIES else "with no value here"
    return f" Not drawn, {why}: {some(names, 6)}." if names else ""
