"""The page that sets several runs side by side."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hopwave.figures import (
    at_most,
    cautions,
    doubt_on_rates,
    gap_text,
    number,
    objective_meaning,
    outward,
)
from hopwave.records import Run
from hopwave.records.tables import Cell, counted, some
from hopwave.records.values import brief
from hopwave.report import progress
from hopwave.report.digest import RunDigest
from hopwave.report.network import run_map
from hopwave.report.overhead import rate_trace
from hopwave.report.page import (
    Block,
    Chart,
    Page,
    PageSection,
    PageTable,
    Widget,
    chart_text,
    colour,
)
from hopwave.report.pages import describe_run, notices, settings_of
from hopwave.report.tracking import moving_levels

Digests = dict[str, RunDigest]

_ALWAYS = ("objective", "optimum", "gap", "messages")  # columns that stay even if empty
_MOST_MAPS = 6
_MOST_FLOW_BARS = 30


def comparison_page(runs: Sequence[Run]) -> Page:
    digests = {name: RunDigest(run) for name, run in zip(_names(runs), runs, strict=True)}
    maps = [
        Widget(
            name, "map", run_map(s.run.scenario, s.frames[-1:], s.end), describe_run(s.run), False
        )
        for name, s in list(digests.items())[:_MOST_MAPS]
    ]
    left_out = f"The first {len(maps)} runs." if len(maps) < len(digests) else ""
    return Page(
        title=f"{counted(len(runs), 'run')} compared",
        subtitle=", ".join(dict.fromkeys(run.scenario.name for run in runs)),
        notices=_notices(digests),
        sections=[
            PageSection("Results", [_result_table(digests), _difference_table(digests)]),
            PageSection("Convergence", _progress_charts(digests)),
            PageSection("Flows and links", [*_flow_blocks(digests), *_link_table(digests)]),
            PageSection("Networks", maps, left_out),
        ],
    )


def _names(runs: Sequence[Run]) -> list[str]:
    """Each folder's path from where they part ways."""
    paths = [Path(os.path.abspath(run.path)) for run in runs]
    shared = os.path.commonpath([path.parent for path in paths])
    names = [str(path.relative_to(shared)) for path in paths]
    return [f"{name} ({k})" if names.count(name) > 1 else name for k, name in enumerate(names, 1)]


def _notices(digests: Digests) -> list[str]:
    """What keeps the objectives from being compared, then each note once, with its runs."""
    runs_of: dict[str, list[str]] = {}
    for name, digest in digests.items():
        for text in (*notices(digest), *cautions(digest.result)):
            runs_of.setdefault(text, []).append(name)
    notes = [f"{some(names, 6)}: {text}" for text, names in runs_of.items()]
    if len({_scale(digest) for digest in digests.values()}) > 1:
        return ["The runs' objectives measure different things, and cannot be compared.", *notes]
    if len({frozenset(f.id for f in d.end.network.flows) for d in digests.values()}) > 1:
        return ["The runs' objectives count different flows, and cannot be compared.", *notes]
    return notes


def _scale(digest: RunDigest) -> str:
    """Objectives share an axis only if this is the same."""
    result = digest.result
    return f"{result.problem}, {result.objective_name}" if result.problem else result.protocol


def _result_table(digests: Digests) -> PageTable:
    columns: dict[str, list[Cell]] = {}
    for name, digest in digests.items():
        result = digest.result
        cells: dict[str, Cell] = {
            "run": name,
            "protocol": result.protocol,
            "method": result.method,
            "status": digest.status,
            "objective": result.objective,
            "objective is": objective_meaning(result),
            "best objective": result.best_objective,
            "optimum": result.optimum,
            "gap": result.gap,
            "bound": result.bound,
            "proven gap": result.proven_gap,
            "optimum and bound are for": result.optimum_of,
            "best known": result.best_known,
            "gap to best known": result.gap_to_best_known,
            "rounds": digest.end.round,
            "messages": digest.messages,
        }
        for heading, cell in cells.items():
            columns.setdefault(heading, []).append(cell)
    kept = {h: c for h, c in columns.items() if h in _ALWAYS or any(v is not None for v in c)}
    if "best known" in kept and all(value is None for value in kept["optimum"]):
        del kept["optimum"], kept["gap"]
        kept = {"gap" if h == "gap to best known" else h: cells for h, cells in kept.items()}
    formats: dict[str, Any] = {"gap": gap_text, "gap to best known": gap_text}
    formats |= dict.fromkeys(("objective", "best objective", "optimum", "best known"), number)
    up = {d.result.bound: bool(d.result.maximise) for d in digests.values()}
    formats |= {"proven gap": at_most, "bound": lambda bound: outward(bound, up=up[bound])}
    scales = {f"{d.result.problem}": d.result.gap_of for d in digests.values() if d.result.gap_of}
    note = " ".join(f"Gaps in {problem} are in {scale}." for problem, scale in scales.items())
    return PageTable("Runs", list(kept), list(zip(*kept.values(), strict=True)), formats, note)


def _difference_table(digests: Digests) -> PageTable:
    inputs = [_inputs(digest.run) for digest in digests.values()]
    rows = []
    for key in dict.fromkeys(key for one in inputs for key in one):
        values = [one.get(key) for one in inputs]
        if any(value != values[0] for value in values):
            rows.append([key, *_told_apart(values)])
    note = "" if rows else "Nothing: the runs had the same scenario, settings and seed."
    return PageTable("What differs", ["setting", *digests], rows, note=note)


def _inputs(run: Run) -> dict[str, Any]:
    scenario = run.scenario.to_dict()
    inputs = {"name": run.scenario.name, **settings_of(run)}
    for part in ("nodes", "links", "one_way_links", "gains", "events"):
        inputs[part] = scenario.get(part) or None
    for flow in scenario.get("flows", ()):
        stated = (key for key in flow if key != "id")
        inputs |= {f"flows.{flow['id']}.{key}": flow[key] for key in stated}
    return inputs


def _told_apart(values: Sequence[Any]) -> list[str]:
    """Short texts that differ where the values do: a long list is its length and a letter."""
    variants = list(dict.fromkeys(json.dumps(value) for value in values))

    def describe(value: Any) -> str:
        text = "-" if value is None else brief(value, whole=True)
        if isinstance(value, list) and len(text) > 60:
            return f"{len(value):,} in all, variant {variants.index(json.dumps(value)) + 1}"
        return text

    return [describe(value) for value in values]


def _progress_charts(digests: Digests) -> list[Block]:
    objectives: dict[str, list[dict[str, Any]]] = {}
    optima: dict[tuple[str, str], dict[str, Any]] = {}
    against: dict[str, list[str]] = {}
    by_round, by_messages, rates = [], [], []
    for place, (name, digest) in enumerate(digests.items()):
        history, problem = digest.run.history, _scale(digest)
        if not history["round"].size:
            continue
        style = {"name": chart_text(name), "line": {"color": colour(place), "width": 2}}
        curves = objectives.setdefault(problem, [])
        if estimate := progress.estimate_trace(history):
            curves.append({**estimate, **style, "legendgroup": place})
        if digest.audited:
            dots = {"marker": {"color": colour(place), "size": 5}, "showlegend": not estimate}
            curves.append({**progress.audited_trace(digest), **style, **dots, "legendgroup": place})
        for yardstick in digest.yardsticks:
            level = progress.level_trace(digest, yardstick)
            shared = optima.setdefault((problem, level["name"]), level)
            shared["x"][1] = max(shared["x"][1], digest.end.round)
        for level in moving_levels(digest):
            level["name"], level["line"]["color"] = (
                f"{style['name']}: {level['name']}",
                colour(place),
            )
            curves.append({**level, "legendgroup": place})
        if gaps := progress.gap_trace(digest):
            by_round.append({**gaps, **style})
            against.setdefault(progress.gap_note(digest), []).append(name)
            sent = np.interp(gaps["x"], history["round"], history["messages"])
            by_messages.append({**gaps, **style, "x": sent.tolist()})
        rates.append({**rate_trace(history), **style})

    charts: list[Block] = []
    for problem, curves in objectives.items():  # different problems' objectives share no scale
        traces = [*curves, *(level for (of, _), level in optima.items() if of == problem)]
        alike = [digest for digest in digests.values() if _scale(digest) == problem]
        layout = {**progress.objective_axes(alike), "height": 380, "showlegend": True}
        title = "Objective by round" + (f": {problem}" if len(objectives) > 1 else "")
        note = "A line is the nodes' own estimate, and a dot an audited objective."
        charts.append(Chart(title, traces, layout, note, log_axes=progress.LOG_ROUNDS))
    note = " ".join(f"{some(names, 6)}: {text}" for text, names in against.items())
    for across, traces in (("round", by_round), ("messages sent", by_messages)):
        if traces:
            layout = {**progress.gap_layout(across), "height": 320, "showlegend": True}
            charts.append(Chart(f"Gap by {across}", traces, layout, note, wide=False))
    if rates:
        layout = progress.axes("round", "messages a round", rangemode="tozero")
        charts.append(Chart("Messages by round", rates, {**layout, "height": 280}))
    return charts


def _flow_blocks(digests: Digests) -> list[Block]:
    rates = [digest.end.rates for digest in digests.values()]
    flows = list(dict.fromkeys(f for one in rates for f, rate in one.items() if rate is not None))
    if not flows:
        return []
    rows: list[list[Cell]] = [[flow, *(one.get(flow) for one in rates)] for flow in flows]
    doubts = ((name, doubt_on_rates(digest.result)) for name, digest in digests.items())
    note = " ".join(f"The rates of {name} are {doubt}." for name, doubt in doubts if doubt)
    table = PageTable("Flow rates in Mbit/s", ["flow", *digests], rows, note=note, wide=False)
    across: dict[str, Any]
    series: list[dict[str, Any]]
    if len(flows) > _MOST_FLOW_BARS:
        across = {"title": {"text": "flows, from each run's slowest to its fastest"}}
        series = [{"y": sorted(rate for rate in one.values() if rate is not None)} for one in rates]
    else:
        labels = [chart_text(flow[:20]) for flow in flows]
        across = {"tickvals": list(range(len(flows))), "ticktext": labels}
        series = [{"type": "bar", "y": [one.get(flow) for flow in flows]} for one in rates]
    traces = [
        {**trace, "name": chart_text(name), "marker": {"color": colour(place)}}
        for place, (name, trace) in enumerate(zip(digests, series, strict=True))
    ]
    layout = {**progress.axes("", "Mbit/s", rangemode="tozero"), "xaxis": across, "height": 300}
    return [Chart("Flow rates", traces, layout, note), table]


def _link_table(digests: Digests) -> list[Block]:
    units = {digest.end.unit for digest in digests.values()}
    traffic = [
        {link: state.traffic for link, state in digest.links.items() if state.traffic is not None}
        for digest in digests.values()
    ]
    links = dict.fromkeys(link for one in traffic for link in one)
    if len(units) > 1 or not links:
        return []
    spread = {link: np.ptp([one.get(link, 0.0) for one in traffic]) for link in links}
    rows: list[list[Cell]] = [
        [*link, *(one.get(link) for one in traffic)]
        for link in sorted(links, key=lambda link: -spread[link])
    ]
    note = "The links that differ most come first."
    title = f"Link traffic in {units.pop()}"
    return [PageTable(title, ["from", "to", *digests], rows, note=note, wide=False)]
