"""Soldati's thesis: STDMA (chapter 4), multi-user detection (5) and OFDMA (6)."""

import statistics
from collections.abc import Sequence

from hopwave.sweeps.rows import Row
from hopwave.sweeps.statistics import grouped
from papers.comparison import (
    Exhibit,
    Line,
    Study,
    Sweeps,
    change,
    changes,
    exponent,
    only,
    spread,
    utility,
    where,
)

# The optima of the thesis's sample networks: tables 4.8, 4.17 and 6.3.
_STDMA_OPTIMUM, _WIMAX_OPTIMUM, _OFDMA_OPTIMUM = 98.99, 95.88, 76.5891
_LINKS = 36
_CENTRAL = {"solver": "central"}
_OVER_STAR = {6: "+40%", 30: "over +250%"}


def _table(
    title: str, optimum: float, ours: Row, entries: Sequence[tuple[str, float | None, Row]]
) -> Exhibit:
    """Each entry is a scheme, its published utility if it has one, and our run of it."""
    lines = [
        Line(
            what,
            "" if published is None else utility(published, optimum),
            utility(row["objective"], ours["objective"]),
        )
        for what, published, row in [("optimum", optimum, ours), *entries]
    ]
    return Exhibit(f"{title}: total utility", lines)


def _against_central(rows: list[Row], solver: str) -> list[float | None]:
    return changes(where(rows, {"solver": solver}), where(rows, _CENTRAL))


def _stdma(sweeps: Sweeps) -> list[Exhibit]:
    def solved(solver: str, plan: str = "central") -> Row:
        return only(sweeps[f"stdma-{plan}"], {"solver": solver})

    def run(plan: str, method: str) -> Row:
        return only(sweeps[f"stdma-{plan}"], {"protocol.method": method})

    def rolled(slots_per_link: int) -> Row:
        return only(sweeps["stdma-rolling"], {"protocol.horizon": slots_per_link * _LINKS})

    growing = [
        ("cross decomposition", 95.41, solved("cross")),
        ("mean-value cross decomposition", 94.44, solved("mean-value-cross")),
        ("DPC/ALP", 83.69, run("growing", "dpc-alp")),
        ("RTS-CTS, global knowledge", 78.97, run("growing", "rts-cts")),
        ("contention graph", 64.39, run("growing", "contention-graph")),
        ("probing, hopwave's default", None, run("growing", "probing")),
    ]
    rolling = [
        ("best group (ours: probing), 3L", 97.78, rolled(3)),
        ("best group (ours: probing), 2L", 96.28, rolled(2)),
        ("DPC/ALP, 3L", 89.40, only(sweeps["stdma-rolling-dpc"], {})),
    ]
    wimax = [
        ("best group (ours: probing), 2L", 94.80, run("wimax", "probing")),
        ("cross decomposition", 93.45, solved("cross", "central-wimax")),
        ("two-hop scheduling, 2L", 81.33, run("wimax", "wimax")),
        ("TDMA", 57.07, solved("tdma", "central-wimax")),
    ]
    cross = _against_central(sweeps["stdma-central-random"], "cross")
    dpc = [change(row["objective"], row["optimum"]) for row in sweeps["stdma-random"]]
    random = [
        Line(f"cross decomposition, {len(cross)} networks", "-11.7% (-15% to -2%)", spread(cross)),
        Line(f"DPC/ALP, {len(dpc)} networks", "-18.7% (-20% to -13%)", spread(dpc)),
    ]
    return [
        _table("Tables 4.8 and 4.10, a growing frame", _STDMA_OPTIMUM, solved("central"), growing),
        _table("Table 4.16, a rolling frame", _STDMA_OPTIMUM, solved("central"), rolling),
        _table("Table 4.17, WiMax", _WIMAX_OPTIMUM, solved("central", "central-wimax"), wimax),
        Exhibit("Section 4.3: utility against the optimum on random 10-node networks", random),
    ]


def _by_size(rows: list[Row]) -> dict[int, list[Row]]:
    """A generated network's label ends in its number of nodes."""
    groups = grouped(rows, ["scenario"])
    return {int(label.rpartition("-")[2]): group for (label,), group in groups.items()}


def _mud(sweeps: Sweeps) -> list[Exhibit]:
    over_stdma = [
        Line(
            f"{size} nodes",
            "about +80%",
            spread(changes(*(where(rows, {"protocol.name": n}) for n in ("mud", "stdma"))), 0),
        )
        for size, rows in _by_size(sweeps["mud-detectors"]).items()
    ]
    fixed = where(sweeps["mud-sizes"], _CENTRAL)
    star = where(sweeps["mud-sizes"], {"solver": "star"})
    rates = {
        size: statistics.fmean(row["objective"] for row in rows)
        for size, rows in _by_size(fixed).items()
    }
    decay = [Line(f"{size} nodes", "", f"{rate:.3g} Mbit/s") for size, rate in rates.items()]
    decay.append(Line("falls as", "N^-1.8", f"N^{exponent([*rates], [*rates.values()]):.2f}"))
    free = _by_size(sweeps["mud-free"])
    over_star = [
        Line(f"{size} nodes, {routes}", _OVER_STAR.get(size, ""), spread(changes(rows, star), 0))
        for routes, groups in (("free routing", free), ("fewest hops", _by_size(fixed)))
        for size, rows in groups.items()
    ]
    routing = Line("10 nodes", "never over +6%", spread(changes(free[10], fixed)))
    return [
        Exhibit("Figure 5.4: common rate against STDMA's", over_stdma),
        Exhibit("Figure 5.5: mean common rate", decay),
        Exhibit("Figure 5.6: common rate against the star method's", over_star),
        Exhibit("Section 5.4.3: free routing against fewest hops", [routing]),
    ]


def _ofdma(sweeps: Sweeps) -> list[Exhibit]:
    sample = sweeps["ofdma-sample"]
    greedy = ("greedy", 73.0052, only(sample, {"solver": "greedy"}))
    losses = _against_central(sweeps["ofdma-random"], "greedy")
    random = Line(f"greedy, {len(losses)} networks", "-8.4% (-12% to -3%)", spread(losses))
    return [
        _table("Table 6.3", _OFDMA_OPTIMUM, only(sample, _CENTRAL), [greedy]),
        Exhibit("Section 6.5.2: utility against the optimum on random 10-node networks", [random]),
    ]


STDMA = Study(
    "Soldati, chapter 4",
    (
        *("stdma-central", "stdma-central-wimax", "stdma-central-random"),
        *("stdma-growing", "stdma-rolling", "stdma-rolling-dpc", "stdma-wimax", "stdma-random"),
    ),
    _stdma,
)
MUD = Study("Soldati, chapter 5", ("mud-detectors", "mud-sizes", "mud-free"), _mud)
OFDMA = Study("Soldati, chapter 6", ("ofdma-sample", "ofdma-random"), _ofdma)
