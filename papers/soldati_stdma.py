"""Soldati's thesis, chapter 4: STDMA."""

from collections.abc import Mapping
from typing import Any

from hopwave.sweeps.rows import Row
from hopwave.sweeps.statistics import grouped
from node.protocols.stdma_paper.clock import FLOW_CONTROL, SET_UP
from papers.comparison import Exhibit, Line, Study, Sweeps, change, only, spread, utility, where
from papers.plots import Curve, Plot, audited, level
from papers.quick import Quick
from papers.soldati import against_central, utility_table
from papers.soldati_trends import LINKS, SLOTS_MADE, UTILITY, central_trends

# The optima of the thesis's sample networks: tables 4.8 and 4.17.
_STDMA_OPTIMUM, _WIMAX_OPTIMUM = 98.99, 95.88
_RANGE = "protocol.sensing_range"
_OUR_RULES = (
    "The distributed schemes include rules that are hopwave's and not the thesis's, above all "
    "DPC/ALP's starts in order of price. docs/protocols/stdma-paper.md lists them."
)

Entry = tuple[str, float | None, Row]
"""A scheme, its published utility if it has one, and our run of it."""


class _Runs:
    """The sweeps' rows, by what they ran."""

    def __init__(self, sweeps: Sweeps) -> None:
        self.sweeps = sweeps
        self.optimum, self.tdma = self.solved("central"), self.solved("tdma")
        self.wimax_optimum = self.one("central-wimax", {"solver": "central"})
        self.wimax_tdma = self.one("central-wimax", {"solver": "tdma"})
        self.ranges = sweeps["stdma-contention"]
        self.tuned = max(self.ranges, key=lambda row: row["objective"] or -float("inf"))

    def one(self, plan: str, wanted: Mapping[str, Any] = {}) -> Row:
        return only(self.sweeps[f"stdma-{plan}"], wanted)

    def solved(self, solver: str) -> Row:
        return self.one("central", {"solver": solver})

    def grown(self, method: str, loss: float = 0) -> Row:
        return self.one("growing", {"protocol.method": method, "loss": loss})

    def rolled(self, plan: str, slots_per_link: int, scenario: str = "stdma-10") -> Row:
        return self.one(plan, {"scenario": scenario, "protocol.horizon": slots_per_link * LINKS})


def _trend(name: str, row: Row) -> Curve:
    """A run's audited utility, against the slots made: the clock gives each the same rounds."""
    by_round = audited(name, row)
    if not row["negotiations"]:
        return by_round
    first = SET_UP + FLOW_CONTROL
    period = (row["rounds"] - first) // row["negotiations"]
    points = zip(by_round.x, by_round.y, strict=True)
    by_slots = {LINKS + (r - first) // period: y for r, y in points if r > first}
    return Curve(name, [*by_slots], [*by_slots.values()])


def _figure(title: str, runs: Mapping[str, Row], levels: Mapping[str, Row]) -> Plot:
    curves = [_trend(name, row) for name, row in runs.items()]
    lines = [level(name, row["objective"], curves) for name, row in levels.items()]
    return Plot(title, SLOTS_MADE, UTILITY, [*curves, *lines])


def _two_steps(runs: _Runs) -> Exhibit:
    entries: list[Entry] = [
        ("cross decomposition", 95.41, runs.solved("cross")),
        ("mean-value cross decomposition", 94.44, runs.solved("mean-value-cross")),
        ("optimal subproblems", 90.89, runs.solved("two-step")),
        ("greedy candidate set", 89.04, runs.solved("greedy-two-step")),
    ]
    return utility_table("Table 4.8, central variants", _STDMA_OPTIMUM, runs.optimum, entries)


def _growing(runs: _Runs) -> Exhibit:
    schemes = {
        "DPC/ALP": runs.grown("dpc-alp"),
        "RTS-CTS, global knowledge": runs.grown("rts-cts"),
        "RTS-CTS, local knowledge": runs.one("local", {"loss": 0}),
    }
    tuned = {f"best contention graph (ours: R = {runs.tuned[_RANGE]:g} d0)": runs.tuned}
    published = (83.69, 78.97, 72.86, 64.39)
    entries: list[Entry] = [
        *((n, u, row) for (n, row), u in zip((schemes | tuned).items(), published, strict=True)),
        ("DPC/ALP after one pass of Do-ut-Des", None, runs.one("one-pass")),
        ("DPC/ALP, starts by coin toss", None, runs.one("entry", {"protocol.entry": "coin"})),
        ("DPC/ALP, all start at once", None, runs.one("entry", {"protocol.entry": "together"})),
        ("probing, hopwave's default", None, runs.grown("probing")),
    ]
    optimum = {"optimum": runs.optimum}
    levels = {**optimum, "optimal TDMA": runs.tdma}
    ranges = {f"R = {row[_RANGE]:g} d0": row for row in runs.ranges}
    plots = [
        _figure("Figure 4.9: RTS-CTS and DPC/ALP", schemes, optimum),
        _figure("Figure 4.11: the contention graph, by its range R", ranges, levels),
        _figure("Figure 4.12: the schemes and the alternatives", schemes | tuned, levels),
    ]
    table = utility_table("Table 4.10, a growing frame", _STDMA_OPTIMUM, runs.optimum, entries)
    return table._replace(plots=plots)


def _ranges(runs: _Runs) -> Exhibit:
    entries: list[Entry] = [(f"R = {row[_RANGE]:g} d0", None, row) for row in runs.ranges]
    entries.append(("optimal TDMA", None, runs.tdma))
    return utility_table("Figure 4.11, where it ends", _STDMA_OPTIMUM, runs.optimum, entries)


def _rolling(runs: _Runs) -> Exhibit:
    by_dpc = {f"DPC/ALP, {k}L": runs.rolled("rolling-dpc", k) for k in (3, 2)}
    entries: list[Entry] = [
        ("best group, 3L", 97.78, runs.rolled("rolling", 3)),
        ("best group, 2L", 96.28, runs.rolled("rolling", 2)),
        *((name, u, row) for (name, row), u in zip(by_dpc.items(), (89.40, None), strict=True)),
    ]
    shown = {**by_dpc, "DPC/ALP, growing frame": runs.grown("dpc-alp")}
    plot = _figure("Figure 4.15: DPC/ALP on a rolling frame", shown, {"optimum": runs.optimum})
    table = utility_table("Table 4.16, a rolling frame", _STDMA_OPTIMUM, runs.optimum, entries)
    return table._replace(plots=[plot])


def _wimax(runs: _Runs) -> Exhibit:
    dpc, two_hop = runs.one("wimax-dpc"), runs.one("wimax", {"loss": 0})
    entries: list[Entry] = [
        ("best group, 3L", 95.14, runs.rolled("rolling", 3, "stdma-10-fixed")),
        ("best group, 2L", 94.80, runs.rolled("rolling", 2, "stdma-10-fixed")),
        ("cross decomposition", 93.45, runs.one("central-wimax", {"solver": "cross"})),
        ("DPC/ALP with power control, 2L", 88.33, dpc),
        ("two-hop scheduling, 2L", 81.33, two_hop),
        ("TDMA", 57.07, runs.wimax_tdma),
    ]
    plot = _figure(
        "Figure 4.19(b): distributed scheduling on a rolling frame of 2L",
        {"two-hop scheduling": two_hop, "DPC/ALP": dpc},
        {"optimum at fixed power": runs.wimax_optimum, "optimal TDMA": runs.wimax_tdma},
    )
    table = utility_table("Table 4.17, WiMax", _WIMAX_OPTIMUM, runs.wimax_optimum, entries)
    return table._replace(plots=[plot])


def _random(sweeps: Sweeps) -> Exhibit:
    cross = against_central(sweeps["stdma-central-random"], "cross")
    lines = [
        Line(f"cross decomposition, {len(cross)} networks", "-11.7% (-15% to -2%)", spread(cross))
    ]
    for method, name, published in (
        ("dpc-alp", "DPC/ALP", "-18.7% (-20% to -13%)"),
        ("rts-cts", "RTS-CTS", "-20.2% on its sample network"),
    ):
        rows = where(sweeps["stdma-random"], {"protocol.method": method})
        losses = [change(row["objective"], row["optimum"]) for row in rows]
        lines.append(Line(f"{name}, {len(losses)} networks", published, spread(losses)))
    return Exhibit("Section 4.3: utility against the optimum on random 10-node networks", lines)


def _under_loss(runs: _Runs) -> Exhibit:
    methods = grouped(runs.sweeps["stdma-growing"], ["protocol.method"])
    schemes = [(method, rows, runs.optimum) for (method,), rows in methods.items()]
    schemes.append(("rts-cts, local knowledge", runs.sweeps["stdma-local"], runs.optimum))
    schemes.append(("wimax, as in Table 4.17", runs.sweeps["stdma-wimax"], runs.wimax_optimum))
    lines = [
        Line(f"{name}, {loss:.0%} lost", "", utility(row["objective"], optimum["objective"]))
        for name, rows, optimum in schemes
        for loss in (0, 0.1)
        for row in where(rows, {"loss": loss})
    ]
    return Exhibit("Lost messages, which the thesis does not test: total utility", lines)


def _stdma(sweeps: Sweeps) -> list[Exhibit]:
    runs = _Runs(sweeps)
    tables = [table(runs) for table in (_growing, _ranges, _rolling, _wimax)]
    distributed = [*tables, _random(sweeps), _under_loss(runs)]
    return [_two_steps(runs), *(exhibit._replace(note=_OUR_RULES) for exhibit in distributed)]


STDMA = Study(
    "Soldati, chapter 4",
    (
        *("stdma-central", "stdma-central-wimax", "stdma-central-random", "stdma-rolling"),
        *("stdma-growing", "stdma-local", "stdma-one-pass", "stdma-entry", "stdma-contention"),
        *("stdma-rolling-dpc", "stdma-wimax", "stdma-wimax-dpc", "stdma-random"),
    ),
    _stdma,
    quick=dict.fromkeys(("stdma-central-random", "stdma-random"), Quick(seeds=2)),
    computed=central_trends,
)
