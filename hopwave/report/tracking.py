"""An endless run's charts: the optimum as it moved, the rounds that were not valid, and the gap."""

from operator import itemgetter
from typing import Any

from hopwave.report.digest import RunDigest
from hopwave.report.page import Chart, chart_text, colour, rounded
from hopwave.result import Entry

MARKS_AXIS = {"yaxis2": {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}}
_LEVELS = {"optimum": ("gap", "dash"), "best_known": ("gap_to_best_known", "dot")}


def moving_levels(digest: RunDigest) -> list[dict[str, Any]]:
    """Each sampled round's own optimum or best known value.

    A round with none breaks the line. So does an event, at which the optimum jumps.
    """
    if not digest.samples:
        return []
    rounds = digest.samples[0]["round"], digest.samples[-1]["round"]
    jumps = {event.round for event in digest.run.timeline.events}
    breaks = [{"round": jump - 0.5} for jump in jumps if rounds[0] < jump <= rounds[1]]
    samples = sorted([*digest.samples, *breaks], key=itemgetter("round"))
    only = digest.result.optimum_of
    return [
        {
            "name": chart_text(f"{_name(key)} of that round" + (f", for {only}" if only else "")),
            **_by_round(samples, key),
            "mode": "lines+markers",
            "marker": {"size": 4},
            "line": {"color": "#1c2733", "width": 1.5, "dash": dash},
        }
        for key, (_, dash) in _LEVELS.items()
        if any(sample.get(key) is not None for sample in samples)
    ]


def invalid_marks(digest: RunDigest) -> list[dict[str, Any]]:
    """Crosses along the bottom, on `MARKS_AXIS`."""
    trace = {
        "name": "not valid",
        "x": digest.invalid,
        "y": [0.025] * len(digest.invalid),
        "yaxis": "y2",
        "mode": "markers",
        "marker": {"symbol": "x", "size": 7, "color": "#b0182b"},
        "hovertemplate": "round %{x} is not valid<extra></extra>",
    }
    return [trace] if digest.invalid else []


def tracking_charts(digest: RunDigest) -> list[Chart]:
    samples, result = digest.samples, digest.result
    traces = [
        {
            "name": f"to the {_name(key)}",
            **_by_round(samples, gap),
            "mode": "lines+markers",
            "line": {"color": colour(number)},
        }
        for number, (key, (gap, _)) in enumerate(_LEVELS.items())
        if any(sample.get(gap) is not None for sample in samples)
    ]
    if not traces:
        return []
    layout = {
        "xaxis": {"title": {"text": "round"}},
        "yaxis": {"title": {"text": "audited gap"}, "tickformat": ".3~p", "rangemode": "tozero"},
        "height": 280,
        "showlegend": len(traces) > 1,
    }
    note = "Each sampled round against its own gains" + (
        f", in {result.gap_of}" * bool(result.gap_of)
    )
    note += ". A round that is not valid has no gap."
    title = "Gap to the moving " + (
        "optimum" if result.tracking and result.tracking["mean_gap"] is not None else "best known"
    )
    return [Chart(title, traces, layout, note, wide=False)]


def _name(key: str) -> str:
    return key.replace("_", " ")


def _by_round(samples: list[Entry], key: str) -> dict[str, Any]:
    return {"x": [s["round"] for s in samples], "y": rounded(s.get(key) for s in samples)}
