"""The paper on routing and power control decomposition for unicast."""

import statistics
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import hopwave
from hopwave.records import open_run
from hopwave.report.page import Chart, colour
from hopwave.result import Result
from papers.comparison import Exhibit, Line, Study, Sweeps, change, outcome, percent, where
from papers.plots import Axis, Curve, Plot, audited, level
from topologies.model.network import Link
from topologies.model.scenario import Scenario

_ROUTES = {
    "rpcd-infeasible": ("5 MHz, slots of 1 ms as printed", "one route"),
    "rpcd-1351": ("5 MHz, slots of 1 s", "one route"),
    "rpcd-1351-narrow": ("1 MHz, slots of 1 s", "several routes"),
}
_CLAIMS = {"paper": "the optimum in one step", "dual": "converges slowly", "admm": ""}
_ROUNDS, _QUICK_ROUNDS = 4000, 400
_IN_USE = 1e-3  # of the message; the subgradient leaves slivers on other links
_WIDEST = 12  # pixels


def _tables(sweeps: Sweeps) -> list[Exhibit]:
    routes = [
        Line(
            *_ROUTES[row["scenario"]],
            row["status"] if row["objective"] is None else f"{row['links_used']} links",
        )
        for row in sweeps["unicast-routes"]
    ]
    runs = sweeps["unicast-methods"]
    methods = [
        Line(f"{row['scenario']}, {method}", claim, outcome(row))
        for method, claim in _CLAIMS.items()
        for row in where(runs, {"protocol.method": method})
    ]
    narrow = where(runs, {"scenario": "rpcd-1351-narrow"})
    plot = Plot(
        "Section 6: the best valid plan so far, on [1, 3, 5, 1] at 1 MHz",
        Axis("round"),
        Axis("power above the optimum", log=True, percent=True),
        [audited(row["protocol.method"], row, "gap") for row in narrow],
    )
    return [
        Exhibit("Section 6: links in the optimum on [1, 3, 5, 1], where a route has 3", routes),
        Exhibit("Section 6: power above the optimum", methods, [plot]),
    ]


def _run(name: str, method: str, rounds: int, **options: Any) -> Result:
    settings = {"protocol.method": method}
    return hopwave.run(name, mode="virtual", rounds=rounds, log="none", set=settings, **options)


def dual_function(name: str, method: str, rounds: int) -> tuple[Curve, Result]:
    """The highest value so far of the dual function at the nodes' prices, as their root has it."""
    with tempfile.TemporaryDirectory() as folder:
        result = _run(name, method, rounds, out=Path(folder) / "run", record_every=10)
        snapshots = open_run(Path(folder) / "run").snapshots
        values = {
            number: report["verdict"]["bound_w"]
            for number in snapshots.rounds
            for report in snapshots[number].reports.values()
            if report.get("verdict", {}).get("bound_w")
        }
    return Curve(method, [*values], [*values.values()]), result


def _figure_5(rounds: int) -> Exhibit:
    curves, lines = [], []
    for method, claim in _CLAIMS.items():
        curve, result = dual_function("rpcd-1351", method, rounds)
        curves.append(curve)
        below = percent(change(curve.y[-1], result.optimum), 2)
        ending = "at round" if result.status == "converged" else "and unfinished at round"
        lines.append(Line(method, claim, f"{below} {ending} {result.rounds:,}"))
    title = "Figure 5: the dual function on [1, 3, 5, 1]"
    curves.append(level("optimum", result.optimum, curves))
    note = "Each curve is the highest value so far. The nodes stop within 0.05% of their plan."
    plot = Plot(title, Axis("round", log=True), Axis("lower bound on the power, W"), curves, note)
    return Exhibit(f"{title}, against the optimum", lines, [plot])


def link_use(scenario: Scenario, result: Result) -> dict[Link, tuple[float, float]]:
    """The Mbit and the watts of each link in use, as means over the slots in which it is."""
    sent = defaultdict(list)
    least_mbit = _IN_USE * min(flow.size_mbit or 0 for flow in scenario.flows)
    for route in result.routes:
        if route["mbit"] >= least_mbit:
            link = route["from"], route["to"]
            on_air = result.slots[route["slot"]]["transmissions"]
            (power_w,) = (t["power_w"] for t in on_air if (t["from"], t["to"]) == link)
            sent[link].append((route["mbit"], power_w))
    return {
        link: (statistics.fmean(m for m, _ in slots), statistics.fmean(w for _, w in slots))
        for link, slots in sent.items()
    }


def _drawing(title: str, scenario: Scenario, use: dict[Link, tuple[float, float]]) -> Chart:
    """As in the paper, a link is as thick as its data, and dotted if it is never in use."""
    places = {node.id: (node.x, node.y) for node in scenario.nodes}
    most_mbit = max((mbit for mbit, _ in use.values()), default=1)
    traces: list[dict[str, Any]] = []
    for link in scenario.one_way_links or ():
        x, y = zip(*(places[end] for end in link), strict=True)
        trace: dict[str, Any] = {"mode": "lines", "x": x, "y": y, "name": " to ".join(link)}
        if link in use:
            mbit, power_w = use[link]
            trace["name"] = f"{trace['name']}: {mbit:.3g} Mbit, {power_w:.3g} W"
            trace["line"] = {"color": colour(0), "width": max(_WIDEST * mbit / most_mbit, 1)}
        else:
            trace |= {"line": {"color": "#9aa4b0", "width": 1, "dash": "dot"}, "showlegend": False}
        traces.append(trace)
    x, y = zip(*places.values(), strict=True)
    marker = {"size": 26, "color": "white", "line": {"color": "black", "width": 1}}
    nodes = {"mode": "markers+text", "x": x, "y": y, "text": [*places], "marker": marker}
    traces.append({**nodes, "name": "nodes", "showlegend": False, "textfont": {"color": "black"}})
    layout = {
        "xaxis": {"title": {"text": "m"}, "zeroline": False},
        "yaxis": {"title": {"text": "m"}, "zeroline": False, "scaleanchor": "x"},
        "height": 560,
    }
    return Chart(title, traces, layout, "Means over the slots in which each link is in use.")


def _allocation(figure: str, name: str, rounds: int) -> Exhibit:
    setting, claim = _ROUTES[name]
    scenario, result = hopwave.load(name), _run(name, "paper", rounds)
    use = link_use(scenario, result)
    title = f"{figure}: the plan of method paper at {setting}"
    ours = f"{len(use)} links; power {percent(result.gap, 2)} above the optimum"
    lines = [Line(f"links with {_IN_USE:.1%} of the message in a slot", claim, ours)]
    return Exhibit(title, lines, [_drawing(title, scenario, use)])


def _figures(quick: bool) -> list[Exhibit]:
    rounds = _QUICK_ROUNDS if quick else _ROUNDS
    return [
        _figure_5(rounds),
        _allocation("Figure 6", "rpcd-1351", rounds),
        _allocation("Figure 7", "rpcd-1351-narrow", rounds),
    ]


UNICAST = Study(
    "Ferizi and others, RPCD", ("unicast-routes", "unicast-methods"), _tables, computed=_figures
)
