"""Xi and Yeh's two papers. Neither has a numerical section, so these test their theorems."""

import math
from itertools import count, pairwise
from statistics import fmean

from hopwave.sweeps.rows import Row
from hopwave.sweeps.statistics import grouped
from papers.comparison import (
    NO_ANSWER,
    Exhibit,
    Line,
    Study,
    Sweeps,
    outcome,
    outcomes,
    spread,
    where,
)
from papers.plots import Axis, Curve, Plot, audited
from papers.quick import Quick

_OPTIMAL = "the optimum, in the limit"
_AWAKE = {1: "in step", 0.5: "half awake"}
_STEPS = {"paper": "the paper's steps", "fast": "hopwave's steps"}
_METHOD = "protocol.method"
_CHANGES = {
    "set_rate": "a flow's rate halves",
    "move_node": "a node moves",
    "fail_node": "a node fails and returns",
}


def _node_based(sweeps: Sweeps) -> list[Exhibit]:
    return [
        _side_by_side("Theorem 2: cost above the optimum", sweeps["node-based-published"]),
        Exhibit("Theorem 2 with hopwave's step sizes", _convergence(sweeps, "node-based-fast")),
    ]


def _side_by_side(title: str, rows: list[Row], note: str = "") -> Exhibit:
    """The published updates and hopwave's on the same networks, to the end and round by round."""
    lines, plots = [], []
    for (scenario,), runs in grouped(rows, ["scenario"]).items():
        names = [f"{_STEPS[row[_METHOD]]}, {_AWAKE[row['activity']]}" for row in runs]
        curves = []
        for name, row in zip(names, runs, strict=True):
            lines.append(Line(f"{scenario}, {name}", _OPTIMAL, outcome(row)))
            curves.append(audited(name, row, "gap"))
        for row in where(runs, {_METHOD: "paper", "activity": 1}):
            lines.append(Line(f"{scenario}, the audited cost", "always falls", _descent(row)))
        above = Axis("cost above the optimum, as a part of it", log=True)
        plots.append(Plot(scenario, Axis("round", log=True), above, curves))
    return Exhibit(title, lines, plots, note)


def _descent(row: Row) -> str:
    curve = audited("", row)
    valid = [(x, y) for x, y in zip(curve.x, curve.y, strict=True) if y is not None]
    if not valid:
        return outcome(row)
    rises = sum(later > earlier for (_, earlier), (_, later) in pairwise(valid))
    return f"valid from round {valid[0][0]:,.0f}; rises at {rises} of {len(valid) - 1} samples"


def _least_bands(colours: int) -> int:
    """Q(N), by equation (3)."""
    return next(q for q in count(1) if math.comb(q, q // 2) >= colours)


def _figure_2(rows: list[Row]) -> Exhibit:
    sizes = [row["generate.nodes"] for row in rows]
    used = [None if row["objective"] is None else row["bands_used"] for row in rows]
    lines = [
        Line(f"{size} nodes", str(_least_bands(size)), str(bands or outcome(row)))
        for size, bands, row in zip(sizes, used, rows, strict=True)
    ]
    colours = range(1, max(sizes) + 1)
    curves = [
        Curve("published: Q(N) of (3)", colours, [_least_bands(n) for n in colours]),
        Curve("hopwave: bands in use on a complete graph", sizes, used, joined=False),
    ]
    plot = Plot("Figure 2", Axis("chromatic number N"), Axis("sub-bands"), curves)
    return Exhibit("Figure 2: sub-bands for a complete graph", lines, [plot])


def _spectrum(sweeps: Sweeps) -> list[Exhibit]:
    near = [
        Line(f"prices go {row['protocol.price_hops']} hop(s)", "little is lost", outcome(row))
        for row in sweeps["spectrum-near-prices"]
    ]
    following = [
        Line(what, "follows the optimum", outcome(row))
        for row in sweeps["spectrum-change"]
        for kind, what in _CHANGES.items()
        if kind in row["events"][0]
    ]
    return [
        _figure_2(sweeps["spectrum-bands"]),
        _side_by_side(
            "Theorem 3, by (30) to (34): cost above the optimum",
            sweeps["spectrum-published-small"] + sweeps["spectrum-published"],
            "The paper omits its scaling matrices; these follow the node-based paper's rule. "
            "gradient-diamond is on four bands, and subband-10 at a quarter of its rates.",
        ),
        Exhibit(
            "Theorem 3 with hopwave's step sizes", _convergence(sweeps, "spectrum-convergence")
        ),
        Exhibit("Section V-D: ignoring distant nodes' prices, with hopwave's step sizes", near),
        Exhibit(
            "Section VI: cost above the new optimum after a change, with hopwave's step sizes",
            following,
        ),
        Exhibit(
            "Section VI: valid samples, and their mean cost above the moving optimum",
            _tracking(sweeps["spectrum-fading"]),
            note="gradient-diamond on four bands, with elastic flows and rounds of 10 ms. Under "
            "Rayleigh fading the audit and the optimum are for the mean gains.",
        ),
    ]


def _tracking(rows: list[Row]) -> list[Line]:
    lines = []
    for (method, _), runs in grouped(rows, [_METHOD, "channel"]).items():
        laws = runs[0]["channel"]
        if "fading" in laws:
            channel = "Rayleigh fading at {doppler_hz} Hz".format(**laws["fading"])
        else:
            channel = "shadowing of {sigma_db} dB and {time_s} s".format(**laws["shadowing"])
        ours = NO_ANSWER
        if valid := fmean(row.get("valid_share") or 0 for row in runs):
            ours = f"{valid:.0%} valid; {spread([row['mean_gap'] for row in runs], 2)}"
        lines.append(Line(f"{_STEPS[method]}, {channel}", "follows a slow optimum", ours))
    return lines


def _convergence(sweeps: Sweeps, plan: str) -> list[Line]:
    return [
        Line(f"{scenario}, {_AWAKE[activity]}", _OPTIMAL, outcomes(rows))
        for (scenario, activity), rows in grouped(sweeps[plan], ["scenario", "activity"]).items()
    ]


NODE_BASED = Study(
    "Xi and Yeh, node-based control",
    ("node-based-published", "node-based-fast"),
    _node_based,
    {"node-based-published": Quick(rounds=1000)},
)
SPECTRUM = Study(
    "Xi and Yeh, spectrum allocation",
    (
        "spectrum-bands",
        "spectrum-published-small",
        "spectrum-published",
        "spectrum-convergence",
        "spectrum-near-prices",
        "spectrum-change",
        "spectrum-fading",
    ),
    _spectrum,
    {
        "spectrum-published-small": Quick(rounds=1000),
        "spectrum-published": Quick(rounds=500),
        "spectrum-fading": Quick(rounds=600),
    },
)
