"""A sweep's report: means over seeds, with confidence intervals."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hopwave.records.tables import figure
from hopwave.report.page import Chart, Page, PageSection, PageTable, chart_text, colour, rounded
from hopwave.sweeps.cell import COLUMNS, Row, cell_text, column_of
from hopwave.sweeps.plan import Sweep
from hopwave.sweeps.statistics import CONFIDENCE, estimate, grouped

_MEASURES = ("objective", "gap", "rounds", "messages", "geometric_mean_rate_mbps")
_HEADINGS = {
    "least_rate_mbps": "least rate",
    "geometric_mean_rate_mbps": "mean rate",
    "total_rate_mbps": "total rate",
}
_AXES = {"gap": "gap to the optimum", "geometric_mean_rate_mbps": "geometric-mean rate, Mbit/s"}
_COUNTED = {"rangemode": "tozero", "tickformat": ",~f"}
_SCALES = {"gap": {"tickformat": ".3~p"}, "rounds": _COUNTED, "messages": _COUNTED}
_FORMATS: dict[str, Callable[[Any], str]] = {
    "gap": "{:.3%}".format,
    "rounds": "{:,.0f}".format,
    "messages": "{:,.0f}".format,
}
_RATES = "Rates are over a run's flows, in Mbit/s, and their mean is geometric."
_INTERVAL = f"{CONFIDENCE:.0%} confidence interval"
_MOST_SERIES = 24
_LONGEST_NAME = 70
_UNSEEN = 5e-5  # of a mean that is shown to four digits
_WIDEST_SCALES = 3  # scenarios whose objectives differ by more would flatten each other
_OPENING = 0.25  # the part of the longest run in which estimates may be far off
# Equal series lie on top of each other, and stay visible only if they are drawn differently.
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "square-open", "diamond-open", "x-thin-open", "triangle-up-open")


def sweep_page(sweep: Sweep, rows: list[Row]) -> Page:
    factors = ["scenario", *map(column_of, sweep.keys)]
    statuses = Counter(row["status"] for row in rows)
    seeds = len({row["seed"] for row in rows})
    measures = [measure for measure in _MEASURES if _has(rows, measure)]
    charts = [chart for measure in measures for chart in _charts(rows, factors, measure)]
    method = f"Each is a mean over the seeds that gave a value, with its {_INTERVAL}"
    return Page(
        title=sweep.name,
        subtitle=f"A sweep over {', '.join(factors)}",
        facts=[("runs", f"{len(rows):,}"), ("seeds", f"{seeds:,}")]
        + [(status, f"{count:,}") for status, count in statuses.items()],
        notices=["A confidence interval needs two seeds or more."] * (seeds < 2),
        sections=[
            PageSection(
                "Means",
                [_means(rows, factors, measures, intervals=seeds > 1), *charts],
                f"{method} (Student's t)." * (seeds > 1),
            ),
            PageSection("Not converged", _troubles(rows, factors)),
            PageSection("Convergence", _curves(rows, factors)),
            PageSection("Runs", [_runs(rows, factors)]),
        ],
    )


def _has(rows: list[Row], column: str) -> bool:
    """A central solve states 0 rounds and messages, which is nothing to show."""
    absent = (None, 0) if column in ("rounds", "messages") else (None,)
    return any(row[column] not in absent for row in rows)


def _means(
    rows: list[Row], factors: list[str], measures: list[str], *, intervals: bool
) -> PageTable:
    measures = [measure for measure in measures if measure not in _HEADINGS]  # to fit the page
    signs = ("", "± ") if intervals else ("",)
    columns = {f"{sign}{m}": m for m in measures for sign in signs}
    lines = []
    for values, group in grouped(rows, factors).items():
        line = [*values, len(group), sum(row["status"] == "converged" for row in group)]
        for mean, margin in (estimate(row[m] for row in group) for m in measures):
            unseen = mean and margin and margin < _UNSEEN * abs(mean)
            line += [mean, 0.0 if unseen else margin][: len(signs)]
        lines.append(line)
    formats = {heading: _FORMATS.get(measure, figure) for heading, measure in columns.items()}
    note = f"± is half the {_INTERVAL}." * intervals
    headings = [*factors, "runs", "converged", *columns]
    return PageTable("Means over seeds", headings, lines, formats, note)


def _troubles(rows: list[Row], factors: list[str]) -> list[PageTable]:
    columns = [*factors, "status", "reason"]
    groups = grouped((row for row in rows if row["status"] != "converged"), columns)
    lines = [[len(group), *values] for values, group in groups.items()]
    return [PageTable("Reasons", ["runs", *columns], lines)] if lines else []


def _runs(rows: list[Row], factors: list[str]) -> PageTable:
    columns = [factors[0], "seed", *factors[1:]]
    columns += [column for column in COLUMNS if column != "reason" and _has(rows, column)]
    headings = [_HEADINGS.get(c, c.replace("_", " ") if c in COLUMNS else c) for c in columns]
    lines = [[cell_text(row[column]) for column in columns] for row in rows]
    return PageTable("Runs", headings, lines, _FORMATS, _RATES * ("mean rate" in headings))


def _charts(rows: list[Row], factors: list[str], measure: str) -> list[Chart]:
    """One chart, or one for each scenario if their objectives have no common scale."""
    scenarios = grouped(rows, factors[:1])
    sizes = [max(abs(row[measure] or 0) for row in group) for group in scenarios.values()]
    apart = max(sizes) > _WIDEST_SCALES * min(size for size in [*sizes, np.inf] if size)
    varied = len(grouped(rows, factors[1:])) > 1
    if measure == "objective" and apart and varied and len(scenarios) <= _MOST_SERIES:
        return [
            _chart(group, factors, measure, f": {name}") for (name,), group in scenarios.items()
        ]
    return [_chart(rows, factors, measure)]


def _chart(rows: list[Row], factors: list[str], measure: str, suffix: str = "") -> Chart:
    """The measure against the first numeric factor, or else as bars by the last factor."""
    varying = [f for f in factors if len(grouped(rows, [f])) > 1] or factors[:1]
    numeric = [f for f in varying if all(type(row[f]) in (int, float) for row in rows)]
    across = numeric[0] if numeric else varying[-1]
    others = [factor for factor in varying if factor != across]
    series = grouped(rows, others)
    traces: list[dict[str, Any]] = []
    for number, (values, members) in enumerate(list(series.items())[:_MOST_SERIES]):
        points = grouped(sorted(members, key=lambda r: r[across]) if numeric else members, [across])
        means, margins = zip(
            *(estimate(r[measure] for r in g) for g in points.values()), strict=True
        )
        trace = {
            "name": _name(others, values) or measure,
            "x": [x if numeric else chart_text(str(_value(x))) for (x,) in points],
            "y": rounded(means),
            "error_y": {"array": rounded(margins), "thickness": 1.2, "visible": any(margins)},
        }
        bar = {"type": "bar", "marker": {"color": colour(number)}}
        traces.append(trace | (_line(number, "lines+markers") if numeric else bar))
    label = _AXES.get(measure, measure)
    layout = {
        "xaxis": {
            "title": {"text": chart_text(across)},
            "type": "linear" if numeric else "category",
        },
        "yaxis": {"title": {"text": label}, **_SCALES.get(measure, {})},
        "showlegend": len(traces) > 1,
        "height": _height(len(traces), per_row=2),
    }
    positive = all(y is None or y > 0 for trace in traces for y in trace["y"])
    title = f"{label.partition(',')[0].capitalize()} by {across}{suffix}"
    switch = {"yaxis": "Log scale"} if positive else {}
    return Chart(title, traces, layout, _left_out(len(series)), wide=False, log_axes=switch)


def _curves(rows: list[Row], factors: list[str]) -> list[Chart]:
    charts = []
    with_curves = [row for row in rows if row.get("curve")]
    for (scenario,), members in list(grouped(with_curves, factors[:1]).items())[:_MOST_SERIES]:
        series = grouped(members, factors[1:])
        traces = [
            {"name": _name(factors[1:], values) or "mean", **_line(number), **_mean_curve(group)}
            for number, (values, group) in enumerate(list(series.items())[:_MOST_SERIES])
        ]
        last = max(trace["x"][-1] for trace in traces)
        ticks = [step * 10**power for power in range(len(str(last))) for step in (1, 2, 5)]
        layout = {
            "xaxis": {"title": {"text": "round"}, "type": "log", "tickvals": ticks},
            "yaxis": {"title": {"text": "objective"}, "range": _late_range(traces, last)},
            "height": _height(len(traces), per_row=4),
        }
        note = (
            "The nodes' own estimate, averaged over seeds; a run that has stopped keeps its last. "
            "Early estimates may lie off the scale: double-click to see them."
        )
        title = f"Objective by round: {scenario}"
        charts.append(Chart(title, traces, layout, f"{note} {_left_out(len(series))}"))
    return charts


def _mean_curve(rows: list[Row]) -> dict[str, Any]:
    curves = [np.array(row["curve"], dtype=float) for row in rows]
    rounds = max(curves, key=lambda curve: curve[0, -1])[0]
    mean = np.mean([np.interp(rounds, *curve) for curve in curves], axis=0)
    return {"x": rounds.astype(int).tolist(), "y": rounded(mean.tolist())}


def _late_range(traces: list[dict[str, Any]], last_round: int) -> list[float] | None:
    late = [
        y
        for trace in traces
        for x, y in zip(trace["x"], trace["y"], strict=True)
        if y is not None and x >= min(_OPENING * last_round, trace["x"][-1])
    ]
    if not any(late):
        return None
    room = 0.1 * max(max(late) - min(late), 0.1 * abs(max(late)))
    return [min(late) - room, max(late) + room]


def _line(number: int, mode: str = "lines") -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": mode,
        "line": {"color": colour(number), "dash": _DASHES[number % len(_DASHES)]},
        "marker": {"symbol": _SYMBOLS[number % len(_SYMBOLS)], "size": 8},
    }


def _height(series: int, per_row: int) -> int:
    """In pixels, with room for the legend."""
    return 320 + 20 * (series // per_row)


def _name(factors: Sequence[str], values: Sequence[Any]) -> str:
    name = ", ".join(
        v if isinstance(v, str) and v not in ("true", "false", "unset") else f"{factor} {v}"
        for factor, v in zip(factors, map(_value, values), strict=True)
    )
    return chart_text(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…")


def _value(value: Any) -> Any:
    return "unset" if value is None else value


def _left_out(series: int) -> str:
    return f"The first {_MOST_SERIES} of {series} series." if series > _MOST_SERIES else ""
