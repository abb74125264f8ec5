"""An exhibit that is a curve, and the curves that a sweep's rows give."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hopwave.report.page import Chart, chart_text, rounded
from hopwave.sweeps.report.series import PERCENT, height, line_style
from hopwave.sweeps.rows import Row
from hopwave.sweeps.statistics import estimate

_MOST_MARKERS = 30


class Curve(NamedTuple):
    """A y of None leaves a gap. The name of one that is the source's starts with "published"."""

    name: str
    x: Sequence[float]
    y: Sequence[float | None]
    margins: Sequence[float | None] = ()  # half of each error bar
    joined: bool = True


class Axis(NamedTuple):
    label: str
    log: bool = False
    percent: bool = False  # its values are parts of 1


class Plot(NamedTuple):
    title: str
    x: Axis
    y: Axis
    curves: Sequence[Curve]
    note: str = ""


def audited(name: str, row: Row, measure: str = "objective", across: str = "round") -> Curve:
    """A run's audited curve: `measure` and `across` are columns of curves.csv."""
    points = row.get("audited") or {across: [], measure: []}
    return Curve(name, points[across], points[measure])


def means(name: str, samples: Mapping[Any, Sequence[float | None]]) -> Curve:
    """At each x, the mean of its samples with its confidence interval."""
    estimates = [estimate(values) for values in samples.values()]
    return Curve(name, [*samples], [e.mean for e in estimates], [e.margin for e in estimates])


def level(name: str, y: float | None, beside: Sequence[Curve]) -> Curve:
    """A horizontal line, such as an optimum, as wide as these curves."""
    xs = [x for curve in beside for x in curve.x]
    return Curve(name, [min(xs), max(xs)], [y, y]) if xs else Curve(name, [], [])


def chart(plot: Plot) -> Chart:
    empty = [curve.name for curve in plot.curves if all(y is None for y in curve.y)]
    layout = {
        "xaxis": _axis(plot.x),
        "yaxis": _axis(plot.y),
        "showlegend": True,
        "height": 60 + height(len(plot.curves), per_row=3),
    }
    traces = [_trace(curve, number) for number, curve in enumerate(plot.curves)]
    note = f"{plot.note} Not drawn, with no value: {'; '.join(empty)}." if empty else plot.note
    return Chart(plot.title, traces, layout, note.strip())


def _axis(axis: Axis) -> dict[str, Any]:
    scale = {"type": "log", "exponentformat": "power"} if axis.log else {}
    return {"title": {"text": chart_text(axis.label)}, **scale, **(PERCENT if axis.percent else {})}


def _trace(curve: Curve, number: int) -> dict[str, Any]:
    if len(curve.x) != len(curve.y):
        raise ValueError(f"the curve {curve.name} has {len(curve.x)} x and {len(curve.y)} y")
    trace = line_style(number, number)
    trace |= {"name": chart_text(curve.name), "x": rounded(curve.x), "y": rounded(curve.y)}
    trace["mode"] = "lines+markers" if curve.joined else "markers"
    if curve.joined and len(curve.x) > _MOST_MARKERS:
        trace["marker"] |= {"size": 6, "maxdisplayed": 8}
    if any(curve.margins):
        trace["error_y"] = {"type": "data", "array": rounded(curve.margins)}
    return trace
