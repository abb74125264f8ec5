"""Charts of how the runs got there: the audited gap against rounds, and against bytes."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hopwave.report.page import Chart, rounded
from hopwave.sweeps.report.series import (
    LEAST_GAP,
    MOST_CHARTS,
    MOST_SERIES,
    PERCENT,
    Styles,
    best_gap,
    height,
    label_of,
    legend_name,
    name_of,
    not_drawn,
    telling_apart,
    varying,
)
from hopwave.sweeps.rows import Row
from hopwave.sweeps.statistics import covered, grouped
from topologies.model.network import Floats

_AXES = {"round": "round", "control_bytes": "control bytes sent"}
_BYTE_POINTS = 120
_OPENING = 0.25  # the part of the longest run in which objectives may be far off
_METHOD = (
    "Each line is the median over the seeds, and its band runs from the least to the greatest. "
    "It is drawn where most seeds' allocations are valid; a run that has stopped keeps its last."
)


def convergence_charts(
    rows: Sequence[Row], factors: Sequence[str], styles: Styles
) -> tuple[list[Chart], str]:
    """The charts, and a note on all of them. Compared protocols share a chart, and nothing else."""
    compared = [factor for factor in factors if factor in ("protocol", "sweep", "solver")]
    apart = [factor for factor in factors if factor not in compared] if compared else factors[:1]
    panels = list(grouped(rows, apart).items())
    named = varying(rows, apart) or apart[:1]
    charts = [
        chart
        for _, members in panels[:MOST_CHARTS]
        for chart in _panel(
            members, factors, name_of(named, [members[0][k] for k in named]), styles
        )
    ]
    more = f" Only the first {MOST_CHARTS} of {len(panels)} cases are drawn; curves.csv has all."
    return charts, (_METHOD + more * (len(panels) > MOST_CHARTS)) * bool(charts)


def _panel(rows: list[Row], factors: Sequence[str], name: str, styles: Styles) -> Iterator[Chart]:
    by = telling_apart(rows, varying(rows, factors))
    if audited := [row for row in rows if row.get("audited")]:
        gap = best_gap(audited)
        kinds = [rows] if gap else grouped(audited, ["objective_is"]).values()
        for members in kinds:
            for across in _AXES:
                yield from _chart(members, by, across, gap or "objective", name, styles)
    if estimated := [row for row in rows if row.get("curve")]:
        own = [
            {
                **row,
                "audited": dict(zip(("round", "objective"), row["curve"], strict=True)),
                "objective_is": "the nodes' own estimate, not audited",
            }
            for row in estimated
        ]
        yield from _chart(own, by, "round", "objective", name, styles)


def _chart(
    rows: Sequence[Row], by: list[str], across: str, measure: str, name: str, styles: Styles
) -> Iterator[Chart]:
    is_gap = measure != "objective"
    series = list(grouped(rows, by).items())
    tried, drawn = series[:MOST_SERIES], []
    traces: list[dict[str, Any]] = []
    levels = []  # of central baselines, which take no rounds
    for (values, runs), line in zip(tried, styles.lines([r for _, r in tried]), strict=True):
        line |= {"name": legend_name(by, values, runs), "legendgroup": str(values)}
        if curves := [
            _curve(run["audited"], across, measure) for run in runs if run.get("audited")
        ]:
            banded = _banded(curves, line, across, is_gap)
            traces += banded
            drawn += [(values, runs)] * bool(banded)
        elif is_gap and not runs[0].get("rounds") and (ends := covered(runs, measure)):
            levels.append((line, max(float(np.median(ends)), LEAST_GAP)))
            drawn.append((values, runs))
    xs = [x for trace in traces for x in trace["x"]]
    if not xs:
        return
    for line, level in levels:
        line["name"] += " (central)"
        traces.append({**line, "mode": "lines", "x": [min(xs), max(xs)], "y": [level, level]})
    scale = {"type": "log", "dtick": 1, **PERCENT} if is_gap else {"range": _late_range(traces)}
    layout: dict[str, Any] = {
        "xaxis": {"title": {"text": _AXES[across]}, "type": "log", **_ticks(xs, across)},
        "yaxis": {"title": {"text": label_of(measure, rows)}, **scale},
        "showlegend": True,
        "height": 40 + height(len(drawn), per_row=3),
    }
    note = "Early values may lie off the scale: double-click to see them."
    if is_gap:
        early, note = note, f"Audited. A gap under {LEAST_GAP:.4%} is drawn at that."
        if span := _gap_range(traces):
            layout["yaxis"]["range"], note = span, f"{note} {early}"
    title = f"{'Gap' if is_gap else 'Objective'} by {across.removeprefix('control_')}: {name}"
    yield Chart(title, traces, layout, note + not_drawn(by, series, drawn), wide=False)


def _curve(points: dict[str, list[Any]], across: str, measure: str) -> Floats:
    """Two rows: where, and the value or NaN."""
    curve = np.array([points[across], points[measure]], dtype=float)
    return curve[:, curve[0] > 0]


def _banded(
    curves: list[Floats], line: dict[str, Any], across: str, is_gap: bool
) -> list[dict[str, Any]]:
    """The band over the seeds, and then their median."""
    xs = np.unique(np.concatenate([curve[0] for curve in curves]))
    if across != "round" and len(xs) > _BYTE_POINTS:
        xs = np.geomspace(xs[0], xs[-1], _BYTE_POINTS)
    values = np.array([np.append(np.nan, y)[np.searchsorted(x, xs, "right")] for x, y in curves])
    if is_gap:
        values = np.maximum(values, LEAST_GAP)
    valid = 2 * np.isfinite(values).sum(axis=0) > len(curves)
    if not valid.any():
        return []
    # An invalid allocation is worse than any gap, and must not flatter the median.
    ranked = np.where(np.isnan(values), np.inf, values) if is_gap else values
    median = np.full(len(xs), np.nan)
    median[valid] = np.nanmedian(ranked[:, valid], axis=0)
    first = int(valid.argmax())
    marked = {"mode": "lines+markers", "marker": line["marker"] | {"size": 6, "maxdisplayed": 8}}
    traces = [{**line, **marked, "x": rounded(xs[first:]), "y": rounded(median[first:])}]
    if len(curves) > 1:
        colour = line["line"]["color"]
        fill = "rgba({}, {}, {}, 0.16)".format(*bytes.fromhex(colour[1:]))
        edge: dict[str, Any] = {
            "type": "scatter",
            "mode": "lines",
            "line": {"width": 0},
            "x": rounded(xs[valid]),
        }
        edge |= {"legendgroup": line["legendgroup"], "showlegend": False, "hoverinfo": "skip"}
        low, high = (rounded(end(values[:, valid], axis=0)) for end in (np.nanmin, np.nanmax))
        traces[:0] = [
            {**edge, "name": f"{line['name']}, least", "y": low},
            {**edge, "name": f"{line['name']}, greatest", "y": high},
        ]
        traces[1] |= {"fill": "tonexty", "fillcolor": fill}
    return traces


def _ticks(xs: list[float], across: str) -> dict[str, Any]:
    decades = range(math.floor(math.log10(min(xs))), math.ceil(math.log10(max(xs))) + 1)
    steps = (1, 2, 5) if len(decades) <= 4 else (1,)
    ticks = [step * 10**decade for decade in decades for step in steps]
    return {"tickvals": ticks, "tickformat": ",d" if across == "round" else "~s"}


def _gap_range(traces: list[dict[str, Any]]) -> list[float] | None:
    """In decades, where a barely valid early round would otherwise flatten every line."""
    lines = [known for trace in traces if (known := [y for y in trace["y"] if y is not None])]
    top = 10 * max(1.0, *(line[-1] for line in lines))
    if max(map(max, lines)) <= 10 * top:
        return None
    return [math.log10(min(map(min, lines))) - 0.3, math.log10(top) + 0.3]


def _late_range(traces: list[dict[str, Any]]) -> list[float] | None:
    last = max(trace["x"][-1] for trace in traces)
    late = [
        y
        for trace in traces
        for x, y in zip(trace["x"], trace["y"], strict=True)
        if y is not None and x >= min(_OPENING * last, trace["x"][-1])
    ]
    if not any(late):
        return None
    room = 0.1 * max(max(late) - min(late), 0.1 * abs(max(late)))
    return [min(late) - room, max(late) + room]
