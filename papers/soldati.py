"""Soldati's thesis: multi-user detection (chapter 5) and OFDMA (6)."""

import statistics
from collections.abc import Sequence

from hopwave.sweeps.rows import Row
from hopwave.sweeps.statistics import grouped
from papers.comparison import (
    Exhibit,
    Line,
    Study,
    Sweeps,
    changes,
    exponent,
    only,
    spread,
    utility,
    where,
)

_OFDMA_OPTIMUM = 76.5891  # of the thesis's sample network: table 6.3
_CENTRAL = {"solver": "central"}
_OVER_STAR = {6: "+40%", 30: "over +250%"}


def utility_table(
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


def against_central(rows: list[Row], solver: str) -> list[float | None]:
    return changes(where(rows, {"solver": solver}), where(rows, _CENTRAL))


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
    losses = against_central(sweeps["ofdma-random"], "greedy")
    random = Line(f"greedy, {len(losses)} networks", "-8.4% (-12% to -3%)", spread(losses))
    return [
        utility_table("Table 6.3", _OFDMA_OPTIMUM, only(sample, _CENTRAL), [greedy]),
        Exhibit("Section 6.5.2: utility against the optimum on random 10-node networks", [random]),
    ]


MUD = Study("Soldati, chapter 5", ("mud-detectors", "mud-sizes", "mud-free"), _mud)
OFDMA = Study("Soldati, chapter 6", ("ofdma-sample", "ofdma-random"), _ofdma)
