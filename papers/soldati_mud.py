"""Soldati's thesis, chapter 5: multi-user detection."""

import statistics

import hopwave
from hopwave.problems.mud.problem import PROBLEM
from hopwave.problems.mud.solver import solve
from hopwave.problems.scheduling.demand import Demand, Path
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.networks import thesis_network
from hopwave.problems.scheduling.problem import SOLVE_EFFORT
from hopwave.sweeps.rows import CONVERGED, Row
from hopwave.sweeps.statistics import grouped
from papers.comparison import Exhibit, Line, Study, Sweeps, changes, exponent, spread, where
from papers.plots import Axis, Curve, Plot, level, means
from papers.quick import Quick
from papers.soldati import CENTRAL
from topologies.model.network import Floats, Network

_DECAY, _MOST_FROM_ROUTING = -1.8, 0.06
_FREE, _FIXED = "free routing", "fewest hops"
_CONNECTIVITIES = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8)  # the part of all pairs that is linked
_NETWORKS_EACH, _QUICK_NETWORKS_EACH = 34, 2  # the thesis has "over 200" in all
_NODES, _GAIN = Axis("nodes"), Axis("gain in the common rate", percent=True)


def _by_size(rows: list[Row]) -> dict[int, list[Row]]:
    """A generated network's label ends in its number of nodes."""
    groups = grouped(rows, ["scenario"])
    return {int(label.rpartition("-")[2]): group for (label,), group in groups.items()}


def _gains(
    title: str,
    published: dict[int, str],
    pairs: dict[str, tuple[list[Row], list[Row]]],
    mark: Curve,
) -> Exhibit:
    """`pairs` has, for each way to route, our runs and those that they are set against."""
    lines, curves = [], []
    for routes, (ours, bases) in pairs.items():
        networks = {(base["scenario"], base["seed"]) for base in bases}
        paired = [row for row in ours if (row["scenario"], row["seed"]) in networks]
        gains = {size: changes(rows, bases) for size, rows in _by_size(paired).items()}
        curves.append(means(routes, gains))
        lines += [
            Line(
                f"{size} nodes, {routes}",
                published.get(size, "") * (routes == _FREE),
                spread(gain, 0),
            )
            for size, gain in gains.items()
        ]
    runs = [row for pair in pairs.values() for rows in pair for row in rows]
    note = " ".join(
        f"Seed {row['seed']} of {row['scenario']} is not proven optimal: {row['reason']}."
        for row in runs
        if row["status"] != CONVERGED
    )
    return Exhibit(title, lines, [Plot(title, _NODES, _GAIN, [*curves, mark])], note)


def _over_stdma(sweeps: Sweeps) -> Exhibit:
    mud, stdma = (where(sweeps["mud-detectors"], {"protocol.name": n}) for n in ("mud", "stdma"))
    return _gains(
        "Figure 5.4: common rate against STDMA's",
        dict.fromkeys(_by_size(mud), "about +80%"),
        {_FREE: (sweeps["mud-free"], sweeps["mud-stdma-free"]), _FIXED: (mud, stdma)},
        Curve("published: about 80%", [6, 30], [0.8, 0.8]),
    )


def _decay(sweeps: Sweeps) -> Exhibit:
    by_size = _by_size(where(sweeps["mud-sizes"], CENTRAL))
    rates = {size: [row["objective"] for row in rows] for size, rows in by_size.items()}
    mean = {size: statistics.fmean(values) for size, values in rates.items()}
    totals = {size: [size * (size - 1) * rate for rate in rates[size]] for size in rates}
    lines = [Line(f"{size} nodes", "", f"{rate:.3g} Mbit/s") for size, rate in mean.items()]
    lines.append(Line("falls as", f"N^{_DECAY}", f"N^{exponent([*mean], [*mean.values()]):.2f}"))
    first = min(mean)
    slope = [mean[first] * (size / first) ** _DECAY for size in mean]
    curves = [
        means("uniform capacity: N (N - 1) times the common rate", totals),
        means("common rate", rates),
        Curve(f"published slope, N^{_DECAY}, through our first point", [*mean], slope),
    ]
    title = "Figure 5.5: mean common rate"
    return Exhibit(title, lines, [Plot(title, _NODES, Axis("Mbit/s", log=True), curves)])


def _over_star(sweeps: Sweeps) -> Exhibit:
    fixed, star = (where(sweeps["mud-sizes"], {"solver": name}) for name in ("central", "star"))
    return _gains(
        "Figure 5.6: common rate against the star method's",
        {6: "+40%", 30: "over +250%"},
        {_FREE: (sweeps["mud-free"], star), _FIXED: (fixed, star)},
        Curve("published: 40%, and over 250%", [6, 30], [0.4, 2.5], joined=False),
    )


class FewestHops(Demand):
    """With free routing, each flow may split over all its paths of fewest hops, and no others."""

    def cheapest_paths(self, prices: Floats) -> list[Path]:
        return super().cheapest_paths(prices + max(2 * prices.sum(), 1e-300))


def routing_gains(connectivity: float, seed: int) -> tuple[float, float]:
    """Free routing's gain over our routes of fewest hops, and over the best of such routes."""

    def common_rate(kind: type[Demand], routing: str) -> float:
        network = Network(hopwave.load(drawn, set={"protocol.routing": routing}))
        demand = kind(network, list(network.links), PROBLEM.metric(network))
        return solve(demand, None, Effort(SOLVE_EFFORT))[0].plan.level

    drawn = thesis_network("mud", 10, seed=seed, degree=9 * connectivity)
    free = common_rate(Demand, "free")
    return free / common_rate(Demand, "fixed") - 1, free / common_rate(FewestHops, "free") - 1


def _routing(quick: bool) -> list[Exhibit]:
    """The thesis does not say how it chooses among equally short routes, so this tries two ways."""
    each = _QUICK_NETWORKS_EACH if quick else _NETWORKS_EACH
    cases = list(enumerate(_CONNECTIVITIES * each, 1))
    gains = zip(*(routing_gains(part, seed) for seed, part in cases), strict=True)
    names = "ties go to the first node", "ties are split in the best way"
    lines, curves = [], []
    for name, gain in zip(names, gains, strict=True):
        over = sum(one > _MOST_FROM_ROUTING for one in gain)
        lines.append(Line(name, "never over +6%", f"{spread(gain)}; over 6% in {over}"))
        curves.append(Curve(name, [part for _, part in cases], gain, joined=False))
    curves.append(level("published: the most", _MOST_FROM_ROUTING, curves))
    title = f"Section 5.4.3: free routing against fewest hops, on {len(cases)} networks of 10 nodes"
    return [Exhibit(title, lines, [Plot(title, Axis("pairs linked", percent=True), _GAIN, curves)])]


MUD = Study(
    "Soldati, chapter 5",
    ("mud-detectors", "mud-sizes", "mud-free", "mud-stdma-free"),
    lambda sweeps: [_over_stdma(sweeps), _decay(sweeps), _over_star(sweeps)],
    {
        "mud-detectors": Quick(seeds=3),
        "mud-sizes": Quick(seeds=3),
        "mud-free": Quick(seeds=3, generate=4),
        "mud-stdma-free": Quick(seeds=3),
    },
    _routing,
)
