"""A sweep's report shows what was measured, on scales that a person can read."""

from hopwave.report.page import Chart, PageTable, render
from hopwave.sweeps.report.page import sweep_page
from hopwave.sweeps.report.series import not_drawn
from hopwave.sweeps.rows import COLUMNS
from hopwave.sweeps.table import SweepTable


def row(scenario="a", seed=1, loss=0, **result):
    blank = dict.fromkeys(COLUMNS) | {"status": "converged", "rounds": 0, "messages": 0}
    return {"scenario": scenario, "seed": seed, "loss": loss, **blank, **result}


def blocks(rows, kind, keys=("loss",)):
    page = sweep_page(SweepTable("plan", list(keys), rows))
    return {b.title: b for section in page.sections for b in section.blocks if isinstance(b, kind)}


def texts(table):
    return [dict(zip(table.headings, (t for t, _ in line), strict=True)) for line in table.shown()]


def test_means_are_rounded_as_people_write_them():
    rows = [
        row(seed=1, objective=2.0, gap=0.01, rounds=1000),
        row(seed=2, objective=2.0 + 1e-9, gap=0.03, rounds=1201),
    ]
    (line,) = texts(blocks(rows, PageTable)["Means over seeds"])
    assert (line["objective"], line["± objective"]) == ("2", "0")
    assert (line["gap"], line["± gap"]) == ("2.0000%", "12.7062%")  # t is 12.706 for two values
    assert (line["rounds"], line["± rounds"]) == ("1,100", "1,277")


def test_one_central_solve_has_no_empty_columns():
    tables = blocks([row(objective=0.0)], PageTable)
    assert list(tables) == ["Means over seeds", "Runs"]
    assert tables["Means over seeds"].headings[2:] == [
        "runs",
        "converged",
        "means are over",
        "objective",
    ]
    assert tables["Runs"].headings[3:] == ["status", "objective"]


def test_reasons_are_counted_in_a_table_of_their_own():
    rows = [
        row(objective=1.0),
        *(row(seed=s, loss=1, status="failed", reason="no") for s in (1, 2)),
    ]
    assert blocks(rows, PageTable)["Reasons"].rows == [[2, "a", 1, "failed", "no"]]


def test_a_sweep_in_which_everything_failed_still_has_a_page():
    rows = [row(status="failed", reason="<b>why", rounds=None, messages=None)]
    assert "&lt;b&gt;why" in render(sweep_page(SweepTable("plan", ["loss"], rows)))


def test_objectives_share_a_chart_only_on_a_common_scale():
    def titles(other):
        sizes = {"a": 1.0, "b": other}
        rows = [row(name, loss=p, objective=sizes[name]) for name in sizes for p in (0, 0.1)]
        return [title for title in blocks(rows, Chart) if "by" in title]

    assert titles(2.0) == ["Objective by loss"]
    assert titles(1e-5) == ["Objective by loss: a", "Objective by loss: b"]


def test_wild_early_estimates_do_not_set_the_scale():
    rows = [row(objective=3.0, rounds=100, curve=[[1, 2, 50, 100], [None, -400.0, 4.0, 3.0]])]
    low, high = blocks(rows, Chart)["Objective by round: a"].layout["yaxis"]["range"]
    assert 2 < low < 3 and 4 < high < 5


def test_a_round_limit_is_not_averaged_and_each_mean_says_what_it_covers():
    rows = [
        row(seed=1, objective=1.0, rounds=100),
        row(seed=2, objective=2.0, rounds=200),
        row(seed=3, objective=6.0, rounds=5000, status="not-converged"),
        row(seed=4, rounds=5000, status="not-converged"),
    ]
    (line,) = texts(blocks(rows, PageTable)["Means over seeds"])
    assert (line["rounds"], line["objective"]) == ("150", "3")
    assert line["means are over"].startswith("objective: the 3 valid; rounds, messages: the 2 conv")
    charts = blocks(rows, Chart)
    (mean,) = charts["Rounds to converge by scenario"].traces
    assert (mean["y"], mean["text"]) == ([150], ["2 of 4 runs"])
    assert mean["marker"]["symbol"] == ["circle-open"]
    (cdf,) = charts["CDF of the rounds to converge"].traces
    assert (cdf["x"], cdf["y"]) == ([100, 100, 200], [0, 0.25, 0.5])


def audited(protocol, seed, gaps, **more):
    rounds = list(range(1, len(gaps) + 1))
    curve = {"round": rounds, "gap": gaps, "control_bytes": [50 * r for r in rounds]}
    return row(seed=seed, protocol=protocol, rounds=len(gaps), gap=gaps[-1], audited=curve, **more)


def test_the_gap_is_the_seeds_median_in_their_band_and_an_invalid_seed_counts_against_it():
    rows = [
        audited("p", 1, [None, 0.5, 0.1, 0.0]),
        audited("p", 2, [None, 0.3, 0.2]),
        audited("p", 3, [0.9, None, 0.4, 0.3]),
        row(protocol="baseline", gap=0.25),
    ]
    charts = blocks(rows, Chart, ["protocol"])
    least, greatest, median, baseline = charts["Gap by round: a"].traces
    assert (median["x"], median["y"]) == ([2, 3, 4], [0.5, 0.2, 0.2])
    assert (least["y"], greatest["y"]) == ([0.3, 0.1, 1e-6], [0.5, 0.4, 0.3])
    assert (baseline["name"], baseline["y"]) == ("baseline (central)", [0.25, 0.25])
    assert charts["Gap by round: a"].layout["yaxis"]["type"] == "log"
    assert charts["Gap by bytes: a"].traces[2]["x"] == [100, 150, 200]


def test_a_protocol_keeps_its_colour_and_line_in_every_chart():
    rows = [
        audited(name, seed, [0.5, 0.1 * seed], loss=loss, objective=1.0)
        for name in ("p", "q", "r")
        for seed in (1, 2)
        for loss in (0, 0.1)
        if (name, loss) != ("p", 0.1)
    ]
    looks = {name: set() for name in "pqr"}
    charts = blocks(rows, Chart, ["protocol", "loss"])
    for trace in (trace for chart in charts.values() for trace in chart.traces):
        if "color" in trace["line"]:
            looks[trace["name"][0]].add((trace["line"]["color"], trace["line"]["dash"]))
    assert len(charts) > 8 and [len(look) for look in looks.values()] == [1, 1, 1]
    assert all(len(set(part)) == 3 for part in zip(*set.union(*looks.values()), strict=True))


def test_objectives_of_different_problems_are_neither_mixed_nor_passed_in_silence():
    rows = [
        row(protocol="p", objective=1.0, objective_is="cost; lower is better"),
        row(protocol="q", objective=2.0, objective_is="utility; higher is better"),
    ]
    titles = list(blocks(rows, Chart, ["protocol"]))
    assert titles == ["Objective by scenario (cost)", "Objective by scenario (utility)"]
    assert "cannot be compared" in sweep_page(SweepTable("plan", ["protocol"], rows)).notices[0]


def test_a_series_with_nothing_to_draw_is_named():
    rows = [audited("p", 1, [0.5, 0.1]), audited("q", 1, [None, None], status="not-converged")]
    for chart in blocks(rows, Chart, ["protocol"]).values():
        assert chart.note.endswith("Not drawn, with no value here: q.")


def test_the_series_that_are_not_drawn_can_be_told_apart():
    series = [(("p", 0), []), (("q", 0.1), [])]
    assert not_drawn(["protocol", "loss"], series, []).endswith(": (p, loss 0), (q, loss 0.1).")
