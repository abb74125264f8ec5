"""Chapter 4's figures of the central solvers' iterations, which no sweep records."""

import math
from functools import cache

import hopwave
from hopwave.problems.scheduling.demand import Demand
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.master import Master
from hopwave.problems.scheduling.reuse import SpatialReuse
from hopwave.problems.stdma.cross import NEGOTIATIONS_PER_LINK, CrossDecomposition, equilibrium
from hopwave.problems.stdma.problem import PROBLEM
from hopwave.problems.stdma.solver import region_of
from papers.comparison import Exhibit, Line
from papers.plots import Axis, Curve, Plot, level
from topologies.model.network import Network

LINKS = 36  # of both sample networks
SLOTS_MADE = Axis("slots made, with the first frame's 36")
UTILITY = Axis("total utility")

_SAMPLE, _WIMAX = "stdma-10", "stdma-10-fixed"
_CONVERGED = 1e-5  # of the best group's value over the frame's, relatively


def _region(scenario: str, **options: int | None) -> SpatialReuse:
    settings = {f"protocol.{key}": value for key, value in options.items()}
    network = Network(hopwave.load(scenario, set=settings))
    return region_of(Demand(network, network.links, PROBLEM.metric(network)), Effort(math.inf))


def _curve(name: str, reuse: SpatialReuse, levels: list[float]) -> Curve:
    utilities = [reuse.demand.metric.objective_at(value) for value in levels]
    return Curve(name, range(LINKS, LINKS + len(levels)), utilities)


def column_generation(scenario: str) -> Curve:
    """Section 3.3.3's lower bound, with one group added in each iteration as in the thesis."""
    reuse, levels = _region(scenario), []
    columns = reuse.opening()
    master = Master(reuse.demand, reuse.limits, columns, Effort(math.inf))
    while True:
        levels.append(equilibrium(master, columns).level)
        offer = reuse.offer(master.prices, master.multipliers)
        known = max(column.value(master.prices) for column in columns)
        if offer.found <= known * (1 + _CONVERGED):
            return _curve("column generation, with slots of any length", reuse, levels)
        columns.append(offer.columns[0])


def central_trends(quick: bool) -> list[Exhibit]:
    # A frame of 3L starts to roll only after 2L negotiations.
    negotiations = (3 if quick else NEGOTIATIONS_PER_LINK) * LINKS
    generated = {scenario: column_generation(scenario) for scenario in (_SAMPLE, _WIMAX)}

    @cache
    def trend(name: str, method: str, scenario: str, horizon: int | None = None) -> Curve:
        reuse = _region(scenario, horizon=horizon, negotiations=negotiations)
        levels = CrossDecomposition(reuse, Effort(math.inf), method).levels()
        return _curve(name, reuse, list(levels))

    def figure(title: str, scenario: str, *more: Curve) -> Plot:
        curves = [trend("cross decomposition", "cross", scenario), *more]
        optimum = level("optimum", generated[scenario].y[-1], curves)
        return Plot(title, SLOTS_MADE, UTILITY, [*curves, optimum])

    def rolling(scenario: str) -> list[Curve]:
        return [trend(f"rolling frame of {k}L", "rolling", scenario, k * LINKS) for k in (2, 3)]

    mean_value = trend("mean-value cross decomposition", "mean-value-cross", _SAMPLE)
    two_steps = (
        trend("two steps, optimal candidates", "two-step", _SAMPLE),
        trend("two steps, greedy candidates", "greedy-two-step", _SAMPLE),
    )
    plots = [
        figure("Figure 4.2: the lower bound's trend", _SAMPLE, mean_value, generated[_SAMPLE]),
        figure("Figure 4.4: scheduling in one step and in two", _SAMPLE, *two_steps),
        figure("Figure 4.14: the best group on a rolling frame", _SAMPLE, *rolling(_SAMPLE)),
        figure("Figure 4.19(a): the same at fixed power", _WIMAX, *rolling(_WIMAX)),
    ]
    iterations = len(generated[_SAMPLE].x) - 1
    line = Line("column generation's iterations", "a small number", f"{iterations}")
    title = f"Figures 4.2, 4.4, 4.14 and 4.19(a): central solvers, over {negotiations} new slots"
    return [Exhibit(title, [line], plots)]
