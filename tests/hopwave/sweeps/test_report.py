"""A sweep's report shows what was measured, on scales that a person can read."""

from hopwave.report.page import Chart, PageTable, render
from hopwave.sweeps.cell import COLUMNS
from hopwave.sweeps.plan import Sweep
from hopwave.sweeps.report import sweep_page


def row(scenario="a", seed=1, loss=0, **result):
    blank = dict.fromkeys(COLUMNS) | {"status": "converged", "rounds": 0, "messages": 0}
    return {"scenario": scenario, "seed": seed, "loss": loss, **blank, **result}


def blocks(rows, kind):
    page = sweep_page(Sweep("plan", ["loss"], []), rows)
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
    assert (line["gap"], line["± gap"]) == ("2.000%", "12.706%")  # t is 12.706 for two values
    assert (line["rounds"], line["± rounds"]) == ("1,100", "1,277")


def test_one_central_solve_has_no_empty_columns():
    tables = blocks([row(objective=0.0)], PageTable)
    assert list(tables) == ["Means over seeds", "Runs"]
    assert tables["Means over seeds"].headings[2:] == ["runs", "converged", "objective"]
    assert tables["Runs"].headings[3:] == ["status", "objective"]


def test_reasons_are_counted_in_a_table_of_their_own():
    rows = [
        row(objective=1.0),
        *(row(seed=s, loss=1, status="failed", reason="no") for s in (1, 2)),
    ]
    assert blocks(rows, PageTable)["Reasons"].rows == [[2, "a", 1, "failed", "no"]]


def test_a_sweep_in_which_everything_failed_still_has_a_page():
    rows = [row(status="failed", reason="<b>why", rounds=None, messages=None)]
    assert "&lt;b&gt;why" in render(sweep_page(Sweep("plan", ["loss"], []), rows))


def test_objectives_share_a_chart_only_on_a_common_scale():
    def titles(other):
        sizes = {"a": 1.0, "b": other}
        rows = [row(name, loss=p, objective=sizes[name]) for name in sizes for p in (0, 0.1)]
        return list(blocks(rows, Chart))

    assert titles(2.0) == ["Objective by loss"]
    assert titles(1e-5) == ["Objective by loss: a", "Objective by loss: b"]


def test_wild_early_estimates_do_not_set_the_scale():
    rows = [row(objective=3.0, rounds=100, curve=[[1, 2, 50, 100], [None, -400.0, 4.0, 3.0]])]
    low, high = blocks(rows, Chart)["Objective by round: a"].layout["yaxis"]["range"]
    assert 2 < low < 3 and 4 < high < 5
