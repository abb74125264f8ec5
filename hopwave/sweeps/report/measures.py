"""Charts of where the runs ended: each measure against each varied key, and its distribution."""

from collections.abc import Iterator, Sequence
from typing import Any

from hopwave.report.page import Chart, chart_text, rounded
from hopwave.sweeps.report.series import (
    GAPS,
    LABELS,
    LEAST_GAP,
    MOST_CHARTS,
    MOST_SERIES,
    PERCENT,
    TRACKED_GAPS,
    Styles,
    height,
    label_of,
    legend_name,
    name_of,
    not_drawn,
    shown,
    telling_apart,
    varying,
)
from hopwave.sweeps.rows import Row
from hopwave.sweeps.statistics import EFFORTS, covered, estimate, grouped

_WIDEST_SCALES = 3  # scenarios whose objectives differ by more would flatten each other
_PARTIAL = " An open marker is a mean over only some of its runs; the table says which."


def mean_charts(
    rows: Sequence[Row], factors: Sequence[str], measure: str, styles: Styles
) -> Iterator[Chart]:
    for suffix, members in _comparable(rows, factors, measure):
        moving = telling_apart(members, varying(members, factors))
        keys = [factor for factor in moving if factor not in ("protocol", "scenario")]
        for across in keys or moving[:1] or factors[:1]:
            others = [factor for factor in moving if factor != across]
            yield _mean_chart(members, across, others, measure, suffix, styles)


def distributions(
    rows: Sequence[Row], factors: Sequence[str], measure: str, styles: Styles
) -> Iterator[Chart]:
    """A run with no value stays in the count, so its series ends below 100%."""
    for suffix, members in _comparable(rows, factors, measure):
        by = telling_apart(members, varying(members, factors[1:]))
        series = list(grouped(members, by).items())
        drawn = [(values, runs) for values, runs in series if covered(runs, measure)][:MOST_SERIES]
        if all(len(runs) < 2 for _, runs in drawn):
            continue
        traces = []
        for (values, runs), line in zip(drawn, styles.lines([r for _, r in drawn]), strict=True):
            ordered = sorted(_drawn_values(runs, measure))
            line["line"]["shape"] = "hv"
            line["marker"] |= {"size": 6, "maxdisplayed": 10}
            steps = {
                "x": rounded([ordered[0], *ordered]),
                "y": rounded(count / len(runs) for count in range(len(ordered) + 1)),
            }
            traces.append({"name": legend_name(by, values, runs), **line, **steps})
            traces[-1]["mode"] = "lines+markers"
        axis = {"title": {"text": label_of(measure, members)}, **_scale(measure, traces, "x")}
        share = {"title": {"text": "share of the runs"}, "range": [0, 1.03], "tickformat": ".0%"}
        layout = {"xaxis": axis, "yaxis": share, "showlegend": True}
        layout["height"] = height(len(traces), per_row=2)
        note = "Over all seeds and scenarios. A line that ends below 100% has runs with no value."
        title = f"CDF of the {_short(measure)}{suffix}"
        yield Chart(title, traces, layout, note + not_drawn(by, series, drawn), wide=False)


def _comparable(
    rows: Sequence[Row], factors: Sequence[str], measure: str
) -> Iterator[tuple[str, Sequence[Row]]]:
    """All rows, or for the objective those of one kind and scale, with words for the title."""
    if measure != "objective":
        yield "", rows
        return
    kinds = grouped((row for row in rows if row.get("objective_is")), ["objective_is"])
    for (kind,), members in kinds.items() if len(kinds) > 1 else [((None,), list(rows))]:
        suffix = f" ({kind.partition(';')[0]})" if kind else ""
        scenarios = grouped(members, ["scenario"])
        sizes = [max(abs(row.get(measure) or 0) for row in runs) for runs in scenarios.values()]
        apart = any(max(sizes) > _WIDEST_SCALES * size > 0 for size in sizes)
        if apart and varying(members, factors[1:]) and len(scenarios) <= MOST_CHARTS:
            for values, runs in scenarios.items():
                yield f": {name_of(['scenario'], values)}{suffix}", runs
        else:
            yield suffix, members


def _mean_chart(
    rows: Sequence[Row], across: str, others: list[str], measure: str, suffix: str, styles: Styles
) -> Chart:
    """Lines over a numeric key, and points side by side over any other."""
    numeric = all(type(row.get(across)) in (int, float) for row in rows)
    by = [across] if across == "protocol" and not others else others
    series = list(grouped(rows, by).items())
    drawn = [(values, runs) for values, runs in series if covered(runs, measure)][:MOST_SERIES]
    lines = styles.lines([runs for _, runs in drawn])
    traces, partial = [], False
    for (values, runs), line in zip(drawn, lines, strict=True):
        points = grouped(sorted(runs, key=lambda r: r[across]) if numeric else runs, [across])
        known = [_drawn_values(group, measure) for group in points.values()]
        counts = [(len(k), len(group)) for k, group in zip(known, points.values(), strict=True)]
        partial = partial or any(0 < count < total for count, total in counts)
        means, margins = zip(*map(estimate, known), strict=True)
        symbol = line["marker"]["symbol"]
        line["marker"]["symbol"] = [
            symbol + "-open" * (0 < count < total) for count, total in counts
        ]
        traces.append(
            {
                **line,
                "name": legend_name(by, values, runs),
                "mode": "lines+markers" if numeric else "markers",
                "x": [x if numeric else chart_text(str(shown(x))) for (x,) in points],
                "y": rounded(means),
                "error_y": {"array": rounded(margins), "thickness": 1.2, "visible": any(margins)},
                "text": [f"{count} of {total} runs" for count, total in counts],
            }
        )
    layout: dict[str, Any] = {
        "xaxis": {
            "title": {"text": chart_text(across)},
            "type": _kind_of_axis([row[across] for row in rows]) if numeric else "category",
        },
        "yaxis": {"title": {"text": label_of(measure, rows)}, **_scale(measure, traces, "y")},
        "showlegend": by != [across],
        "scattermode": "overlay" if numeric or by == [across] else "group",
        "scattergap": 0.6,
        "height": height(len(traces), per_row=2),
    }
    positive = all(y is None or y > 0 for trace in traces for y in trace["y"])
    switch = {"yaxis": "Log scale"} if positive and layout["yaxis"].get("type") != "log" else {}
    title = f"{_short(measure)[:1].upper()}{_short(measure)[1:]} by {across}{suffix}"
    note = (_PARTIAL * partial + not_drawn(by, series, drawn)).strip()
    return Chart(title, traces, layout, note, wide=False, log_axes=switch)


def _kind_of_axis(values: Sequence[float]) -> str:
    return "log" if 0 < 100 * min(values) <= max(values) else "linear"


def _drawn_values(rows: Sequence[Row], measure: str) -> list[float]:
    values = covered(rows, measure)
    return [v if measure not in GAPS or abs(v) > LEAST_GAP else LEAST_GAP for v in values]


def _scale(measure: str, traces: list[dict[str, Any]], axis: str) -> dict[str, Any]:
    """Logarithmic where the values span decades."""
    values = [value for trace in traces for value in trace[axis] if value is not None]
    wide = bool(values) and 0 < 100 * min(values) < max(values)
    scale: dict[str, Any] = {"type": "log", "dtick": 1} if wide else {}
    if wide and axis == "x" and max(values) > 1e4 * min(values):
        scale["dtick"] = 2  # or the labels would not fit
    if measure in GAPS:
        if set(values) == {LEAST_GAP}:  # the axis would otherwise run from -100% to 100%
            scale["range"] = [0, 2 * LEAST_GAP]
        return scale | PERCENT
    if measure in TRACKED_GAPS:
        return (scale or {"rangemode": "tozero"}) | PERCENT
    if measure in ("valid_share", "cut_share"):
        return {"range": [-0.03, 1.03], **PERCENT}
    return scale or ({"rangemode": "tozero"} if measure in EFFORTS else {})


def _short(measure: str) -> str:
    return LABELS.get(measure, measure).partition(",")[0]
