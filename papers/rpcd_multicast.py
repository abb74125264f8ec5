"""The paper that extends routing and power control decomposition to coded multicast."""

from hopwave.sweeps.rows import Row
from papers.comparison import (
    Exhibit,
    Line,
    Study,
    Sweeps,
    change,
    only,
    outcome,
    percent,
    spread,
    where,
)
from papers.plots import Axis, Curve, Plot
from papers.quick import Quick

_SIZE, _CODING, _METHOD = "flows.m.size_mbit", "protocol.coding", "protocol.method"
_CODINGS = {True: "coded", False: "uncoded"}


def _without_interference(sweeps: Sweeps) -> Exhibit:
    exact = sweeps["multicast-theorem-3"]
    gaps = [change(row["objective"], row["optimum"]) for row in exact]
    lines = [Line(f"descent, {len(exact)} settings", "the optimum", spread(gaps, 4))]
    lines += [
        Line(f"the nodes' {row[_METHOD]}, {_CODINGS[row[_CODING]]}", "", outcome(row))
        for row in sweeps["multicast-quiet"]
    ]
    return Exhibit("Lemma 3 and Theorem 3: power above the optimum, without interference", lines)


def _with_interference(sweeps: Sweeps) -> list[Exhibit]:
    best, descent = sweeps["multicast-best"], sweeps["multicast-algorithm-1"]

    def setting(row: Row) -> str:
        return f"{row[_SIZE]} Mbit {_CODINGS[row[_CODING]]}"

    def best_w(row: Row) -> float | None:
        power_w: float | None = only(best, {k: row[k] for k in (_SIZE, _CODING)})["objective"]
        return power_w

    def above(row: Row) -> str:
        if row["objective"] is None and "no feasible start" in (row["reason"] or ""):
            return "no feasible start"
        return percent(change(row["objective"], best_w(row)))

    def saving(rows: list[Row], size: float) -> str:
        both = (only(rows, {_SIZE: size, _CODING: coding})["objective"] for coding in _CODINGS)
        return percent(change(*both))

    curves = [
        Curve(f"{name}, {coded}", [r[_SIZE] for r in rows], [r["objective"] for r in rows])
        for name, runs in (("descent", descent), ("central search", best))
        for coding, coded in _CODINGS.items()
        for rows in [where(runs, {_CODING: coding})]
    ]
    plot = Plot(
        "Figure 2: total power by message size, with interference between cells",
        Axis("message, Mbit"),
        Axis("sum of powers, W"),
        curves,
        "A descent's curve ends where full power leaves it no feasible start.",
    )
    by_coding = [row for coding in _CODINGS for row in where(descent, {_CODING: coding})]
    savings = [
        Line(f"{row[_SIZE]} Mbit, {name}", "much less", saving(rows, row[_SIZE]))
        for name, rows in (("central search", best), ("descent", descent))
        for row in where(rows, {_CODING: False})
        if row["objective"] is not None
    ]
    nodes = [Line(setting(r), "", outcome(r, best_w(r))) for r in sweeps["multicast-nodes"]]
    return [
        Exhibit(
            "Figure 2: the descent's power above the central search's",
            [Line(setting(row), "", above(row)) for row in by_coding],
            [plot],
            "Published: close for small messages, then worse, then no start, uncoded first.",
        ),
        Exhibit("Figure 2: power with coding against without", savings),
        Exhibit("Not in the paper: the nodes' method paper, above the central search", nodes),
    ]


MULTICAST = Study(
    "RPCD with coded multicast",
    (
        *("multicast-theorem-3", "multicast-quiet"),
        *("multicast-best", "multicast-algorithm-1", "multicast-nodes"),
    ),
    lambda sweeps: [_without_interference(sweeps), *_with_interference(sweeps)],
    {"multicast-nodes": Quick(rounds=300)},
)
