"""Soldati's thesis, chapter 6: OFDMA."""

import time

import hopwave
from hopwave.problems.ofdma.solver import GreedySlots, InnerSlots
from hopwave.problems.time_limit import time_limit
from papers.comparison import Exhibit, Line, Study, Sweeps, only, spread
from papers.ofdma_generation import DirectSlots, Trace, generate
from papers.plots import Axis, Curve, Plot, level
from papers.quick import Quick
from papers.soldati import CENTRAL, against_central, utility_table
from topologies.model.network import Network

_DIRECT, _INNER, _GREEDY = "the program (6.11)", "inner column generation", "greedy"
_OPTIMUM = 76.5891  # of the thesis's sample network: table 6.3
_PUBLISHED_S = {_DIRECT: 24 * 3600, _INNER: 17 * 60 + 12, _GREEDY: 62}  # table 6.4
_DIRECT_ALLOWED, _QUICK_DIRECT_ALLOWED = 100, 3  # in times of the inner generation


def _utilities(sweeps: Sweeps) -> list[Exhibit]:
    sample, random = sweeps["ofdma-sample"], sweeps["ofdma-random"]
    entries = [
        (_INNER, 76.5889, only(sample, {"solver": "inner-generation"})),
        (_GREEDY, 73.0052, only(sample, {"solver": "greedy"})),
    ]
    inner, greedy = (against_central(random, solver) for solver in ("inner-generation", "greedy"))
    lines = [
        Line(f"{_INNER}, {len(inner)} networks", "-0.0002% to -0.0001%", spread(inner, 5)),
        Line(f"{_GREEDY}, {len(greedy)} networks", "-8.4% (-12% to -3%)", spread(greedy)),
    ]
    return [
        utility_table("Table 6.3", _OPTIMUM, only(sample, CENTRAL), entries),
        Exhibit("Section 6.5.2: utility against the optimum on random 10-node networks", lines),
    ]


def times(traces: dict[str, Trace]) -> Exhibit:
    """Only ratios can be compared between machines."""

    def shown(seconds: float, inner_s: float, finished: bool) -> str:
        return f"{'' if finished else 'over '}{seconds / inner_s:.3g} ({seconds:,.5g} s)"

    lines = [
        Line(
            name,
            shown(_PUBLISHED_S[name], _PUBLISHED_S[_INNER], name != _DIRECT),
            shown(round(trace.cpu_s[-1], 2), round(traces[_INNER].cpu_s[-1], 2), trace.finished),
        )
        for name, trace in traces.items()
    ]
    note = (
        'Ours are CPU times in this run. "Over" was stopped unfinished. The last two rows pick '
        "each group from a list of all groups, where the thesis solves an integer program."
    )
    return Exhibit(
        "Table 6.4: computing time, in times of the inner generation's", lines, note=note
    )


def _iterations(quick: bool) -> list[Exhibit]:
    scenario = hopwave.load("ofdma-8")
    optimum = hopwave.solve(scenario).objective  # first, so that no method pays for loading
    greedy, start = generate(Network(scenario), GreedySlots), time.monotonic()
    inner = generate(Network(scenario), InnerSlots)
    inner_s = time.monotonic() - start  # a time limit is by the clock, so a busy machine needs more
    with time_limit(inner_s * (_QUICK_DIRECT_ALLOWED if quick else _DIRECT_ALLOWED)):
        traces = {_DIRECT: generate(Network(scenario), DirectSlots), _INNER: inner, _GREEDY: greedy}
    title, utility = "Figure 6.2: total utility on the sample network", Axis("total utility")
    by_step = [Curve(n, range(len(t.utilities)), t.utilities) for n, t in traces.items()]
    by_time = [Curve(n, t.cpu_s, t.utilities) for n, t in traces.items()]
    note = "Each iteration adds one slot. A time limit may cut the program (6.11) short."
    plots = [
        Plot(f"{title}, by {what}", x, utility, [*curves, level("optimum", optimum, curves)], note)
        for what, x, curves in (
            ("iteration", Axis("iteration"), by_step),
            ("time", Axis("CPU seconds", log=True), by_time),
        )
    ]
    lines = [
        Line(
            name,
            "",
            f"{t.utilities[-1]:.4f} at iteration {len(t.utilities) - 1}"
            + ", unfinished" * (not t.finished),
        )
        for name, t in traces.items()
    ]
    return [Exhibit(title, lines, plots), times(traces)]


OFDMA = Study(
    "Soldati, chapter 6",
    ("ofdma-sample", "ofdma-random"),
    _utilities,
    {"ofdma-random": Quick(seeds=3)},
    _iterations,
)
