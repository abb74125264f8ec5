"""Whether a run got anywhere: its objective by round, its gap, and its events."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from coordinator.recording.folder import HISTORY_COLUMNS
from hopwave.figures import direction, leaves_out
from hopwave.records.history import History
from hopwave.records.tables import figure, some
from hopwave.report.digest import RunDigest, Yardstick
from hopwave.report.page import (
    Chart,
    Download,
    PageSection,
    PageTable,
    chart_text,
    colour,
    csv_text,
    rounded,
)
from hopwave.report.tracking import MARKS_AXIS, invalid_marks, moving_levels, tracking_charts
from topologies.model.network import Floats
from topologies.model.scenario import Event

LOG_ROUNDS = {"xaxis": "Log rounds"}
_MOST_POINTS = 2000
_MOST_CSV_ROWS = 200_000
_MOST_EVENT_LINES, _MOST_EVENT_LABELS = 200, 12
_ENOUGH_AUDITED = 5
_MOST_FLOW_NOTES = 4
_DASHES = {"optimum": "dash", "best known": "dot", "bound": "dashdot"}
_LEAST_GAP = 1e-8  # a logarithmic axis has no 0


def progress_section(digest: RunDigest) -> PageSection:
    history = digest.run.history
    if not history["round"].size:
        return PageSection("Convergence", [])
    blocks: list[Chart | PageTable] = [*tracking_charts(digest)]
    marks = event_marks(digest, labelled=False)
    if gaps := gap_trace(digest):
        title = f"Gap to the {digest.yardsticks[0].name}"
        note = gap_note(digest) + (" From the last event on." if digest.last_event else "")
        blocks.append(Chart(title, [gaps], gap_layout("round"), note, wide=False))
    settled = [
        {"name": "live", **line(history["round"], history["live"]), "line": {"color": "#9aa7b5"}},
        {
            "name": "settled",
            **line(history["round"], history["settled"]),
            "fill": "tozeroy",
            "line": {"color": colour(2), "width": 1},
        },
    ]
    layout = {**axes("round", "nodes"), "height": 280, "shapes": marks}
    blocks.append(Chart("Nodes that have settled", settled, layout, wide=False))
    blocks += event_table(digest.run.timeline.events, digest.run.scenario.events)
    return PageSection("Convergence", blocks, downloads=[_history_download(history)])


def axes(across: str, up: str, **vertical: Any) -> dict[str, Any]:
    return {"xaxis": {"title": {"text": across}}, "yaxis": {"title": {"text": up}, **vertical}}


def line(rounds: Floats, values: Floats) -> dict[str, Any]:
    """A line trace. A long one keeps its start, and the extremes of each later stretch."""
    kept = np.arange(len(rounds))
    if len(rounds) > _MOST_POINTS:
        start = _MOST_POINTS // 4
        known = np.isfinite(values)
        lows, highs = np.where(known, values, np.inf), np.where(known, values, -np.inf)
        extremes = [
            (stretch[lows[stretch].argmin()], stretch[highs[stretch].argmax()])
            for stretch in np.array_split(kept[start:], (_MOST_POINTS - start) // 2)
        ]
        kept = np.unique([*kept[:start], *np.ravel(extremes), kept[-1]])
    return {"x": rounds[kept].astype(int).tolist(), "y": rounded(values[kept]), "mode": "lines"}


def objective_axes(digests: Sequence[RunDigest]) -> dict[str, Any]:
    """Axes for one problem's runs. Wild early values would flatten the rest, so lie outside."""
    label, result = "the nodes' own figure (not audited)", digests[0].result
    if result.maximise is not None:
        label = chart_text(f"{result.objective_name} ({direction(result.maximise)})")
    layout = axes("round", label)
    if levels := [level for digest in digests for level in _levels_in_view(digest)]:
        low, high = min(levels), max(levels)
        margin = 0.06 * (high - low) or 0.05 * abs(high) or 1.0
        layout["yaxis"]["range"] = [low - margin, high + margin]
    return layout


def _levels_in_view(digest: RunDigest) -> list[float]:
    history = digest.run.history
    estimates = history["objective"][np.isfinite(history["objective"])]
    if not estimates.any():
        estimates = estimates[:0]
    audited = np.array([point.objective for point in digest.audited])
    kept = [*estimates[-1:], *audited[-1:], *(level.value for level in digest.yardsticks)]
    kept += [y for level in moving_levels(digest) for y in level["y"] if y is not None]
    if not kept:
        return []
    if len(audited) >= _ENOUGH_AUDITED:  # they are the truth, where the estimate may start far off
        rounds = [point.round for point in digest.audited]
        typical = np.interp(np.linspace(rounds[0], rounds[-1], 200), rounds, audited)
    else:
        typical = estimates if estimates.size else audited
    kept += np.percentile(typical, [8, 92]).tolist() if typical.size else []
    low, high = min(kept), max(kept)
    reach = max(high - low, 0.3 * abs(kept[0]))
    values = np.concatenate([estimates, audited])
    near = values[(low - reach <= values) & (values <= high + reach)]
    return [float(near.min(initial=low)), float(near.max(initial=high))]


def estimate_trace(history: History) -> dict[str, Any] | None:
    """The nodes' own estimate; None for a protocol that makes none."""
    values = history["objective"]
    return line(history["round"], values) if np.nan_to_num(values).any() else None


def audited_trace(digest: RunDigest) -> dict[str, Any]:
    return {
        "x": [point.round for point in digest.audited],
        "y": rounded(point.objective for point in digest.audited),
        "mode": "markers",
    }


def level_trace(digest: RunDigest, level: Yardstick) -> dict[str, Any]:
    """A level line, over the rounds in which the network is the one that was solved."""
    only = f" for {level.only_for}" if level.only_for else ""
    return {
        "name": chart_text(f"{level.name}{only}, {figure(level.value, 6)}"),
        "x": [max(1, digest.last_event), digest.end.round],
        "y": [level.value] * 2,
        "mode": "lines",
        "line": {"color": "#1c2733", "width": 1.5, "dash": _DASHES[level.name]},
    }


def gap_trace(digest: RunDigest) -> dict[str, Any] | None:
    points = [(point.round, point.gap) for point in digest.audited if point.gap is not None]
    if not points:
        return None
    return {
        "x": [number for number, _ in points],
        "y": rounded((100 * max(gap, _LEAST_GAP) for _, gap in points), 4),
        "mode": "lines+markers",
        "marker": {"size": 4},
        "hovertemplate": "%{x}: %{y}%<extra></extra>",
    }


def gap_note(digest: RunDigest) -> str:
    """What a run's gaps are measured against."""
    level, scale = digest.yardsticks[0], digest.result.gap_of
    note = f"Short of the {level.name}" + (f" for {level.only_for}" if level.only_for else "")
    note += f", in {scale}." if scale else "."
    if any(point.gap == 0 for point in digest.audited):
        note += " A round that does as well or better is drawn at the bottom."
    return note


def gap_layout(across: str) -> dict[str, Any]:
    percent_ticks = {"type": "log", "ticksuffix": "%", "tickformat": "~g", "dtick": 1}
    return {**axes(across, "audited gap", **percent_ticks), "height": 280}


def describe_event(event: Event, planned: Sequence[Event]) -> str:
    if event.set_rate:
        return f"{event.set_rate.flow} set to {figure(event.set_rate.rate_mbps)} Mbit/s"
    if event.move_node:
        return f"{event.move_node.id} moves"
    if event.join_node is not None:
        return f"{event.join_node} joins"
    return f"{event.fail_node} fails" if event in planned else f"{event.fail_node} is killed"


def event_table(events: Sequence[Event], planned: Sequence[Event]) -> list[PageTable]:
    rows: list[list[Any]] = [[event.round, describe_event(event, planned)] for event in events]
    return [PageTable("Events", ["round", "event"], rows, wide=False)] if rows else []


def event_marks(digest: RunDigest, *, labelled: bool) -> list[dict[str, Any]]:
    """A vertical line in each round that had events."""
    by_round: dict[int, list[str]] = {}
    for event in digest.run.timeline.events:
        if event.round <= digest.end.round:
            description = describe_event(event, digest.run.scenario.events)
            by_round.setdefault(max(1, event.round), []).append(description)
    marks = []
    for round_number, events in list(by_round.items())[:_MOST_EVENT_LINES]:
        mark = {"type": "line", "x0": round_number, "x1": round_number, "y0": 0, "y1": 1}
        mark |= {"yref": "paper", "line": {"color": colour(3), "width": 1, "dash": "dot"}}
        if labelled and len(by_round) <= _MOST_EVENT_LABELS:
            mark["label"] = {
                "text": chart_text(some(events, 2)[:48]),
                "textposition": "end",
                "xanchor": "right",
                "font": {"size": 11, "color": colour(3)},
            }
        marks.append(mark)
    return marks


def objective_chart(digest: RunDigest, height: int, *, wide: bool) -> Chart:
    traces, notes = [], []
    if estimate := estimate_trace(digest.run.history):
        style = {"color": colour(0), "width": 2}
        traces.append({**estimate, "name": "the nodes' own estimate", "line": style})
    if digest.audited:
        marker = {"color": colour(1), "size": 6}
        traces.append({**audited_trace(digest), "name": "audited", "marker": marker})
        notes.append("A dot is a recorded round whose allocation passes the audit.")
    traces += [level_trace(digest, level) for level in digest.yardsticks]
    traces += moving_levels(digest)
    if digest.samples:
        notes.append("Only sampled rounds of the second half are solved centrally.")
        traces += invalid_marks(digest)
    if digest.yardsticks and digest.last_event:
        notes.append("A level line is for the network as the last event left it.")
    if digest.result.best_known is not None:
        notes.append("The best known value comes from a local search, and has no proof.")
    if digest.end.judge:
        notes += _left_out_notes(digest)
    if not traces:
        notes.append("The nodes gave no estimate of an objective, and no round was audited.")
    layout = objective_axes([digest])
    layout |= {"height": height, "showlegend": True, "shapes": event_marks(digest, labelled=True)}
    layout |= MARKS_AXIS if digest.samples else {}
    switches = dict(LOG_ROUNDS)
    if traces and all(y is None or y >= 0 for trace in traces for y in trace["y"]):
        switches["yaxis"] = "Log objective"
    return Chart("Objective by round", traces, layout, " ".join(notes), wide, switches)


def _left_out_notes(digest: RunDigest) -> list[str]:
    """A lost flow stops counting, which can pass for an improvement."""
    notes, before = [], set[str]()
    for round_number, lost in digest.cut_flows.items():
        if set(lost) != before:
            change = leaves_out(lost) if lost else "counts every flow again"
            notes.append(f"From round {max(1, round_number)} the objective {change}.")
        before = set(lost)
    if len(notes) > _MOST_FLOW_NOTES:
        notes[1:-1] = ["Further events change which flows it counts."]
    return notes


def _history_download(history: History) -> Download:
    step = math.ceil(len(history["round"]) / _MOST_CSV_ROWS)
    columns = [history[name][::-step][::-1].tolist() for name in HISTORY_COLUMNS]
    rows = (
        [None if math.isnan(cell) else int(cell) if cell.is_integer() else cell for cell in row]
        for row in zip(*columns, strict=True)
    )
    label = "History CSV" if step == 1 else f"History CSV (one round in {step})"
    return Download(label, "history.csv", csv_text(HISTORY_COLUMNS, rows))
