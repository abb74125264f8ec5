"""The plans behind `make reproduce`, and the arithmetic that sets their rows beside the papers."""

import csv

import pytest
from typer.testing import CliRunner

from hopwave.sweeps.cell import check_cell
from hopwave.sweeps.plan import read_sweep
from hopwave.sweeps.rows import COLUMNS
from papers import comparison, reproduce
from papers.comparison import PLANS, change, changes, exponent, outcome, outcomes, spread, utility
from papers.reproduce import STUDIES

PLAN_NAMES = [plan for study in STUDIES.values() for plan in study.plans]


def cells(plan):
    return read_sweep(PLANS / f"{plan}.yaml").cells


def exhibits(name, objective):
    """A study's exhibits, had each run of its plans ended at `objective(its settings)`."""
    sweeps = {}
    for plan in STUDIES[name].plans:
        asked = [{"scenario": c.source.label, "seed": c.seed, **c.varied} for c in cells(plan)]
        sweeps[plan] = [
            {**dict.fromkeys(COLUMNS), "status": "converged", "rounds": 10, "optimum": 100.0}
            | {**row, "objective": objective({"plan": plan, **row})}
            for row in asked
        ]
    return STUDIES[name].exhibits(sweeps)


def lines(name, objective):
    return {
        (exhibit.title.split(":")[0], line.what): line[1:]
        for exhibit in exhibits(name, objective)
        for line in exhibit.lines
    }


def test_every_plan_belongs_to_one_study():
    assert sorted(PLAN_NAMES) == sorted(path.stem for path in PLANS.iterdir())


@pytest.mark.parametrize("plan", PLAN_NAMES)
def test_a_plans_runs_would_be_accepted(plan):
    runs = cells(plan)
    for cell in (cell for cell in runs if cell.seed == runs[0].seed):
        check_cell(cell)


@pytest.mark.parametrize("name", sorted(STUDIES.keys() - {"mud"}))
def test_a_method_that_finds_nothing_is_shown_as_such(name):
    shown = [ours for _, ours in lines(name, lambda _: None).values()]
    assert comparison.NO_ANSWER in shown
    assert not any("%" in ours for ours in shown)


def test_changes_pair_rows_by_network_and_not_by_order():
    def row(scenario, seed, objective):
        return {"scenario": scenario, "seed": seed, "objective": objective}

    bases = [row("b", 1, 10), row("a", 2, -4), row("a", 1, 2)]
    assert changes([row("a", 1, 3), row("a", 2, -5), row("b", 1, None)], bases) == [
        0.5,
        -0.25,
        None,
    ]
    assert change(1, None) is None


def test_utilities_give_the_thesis_its_percentages():
    assert utility(95.41, 98.99) == "95.41 (-3.6%)"
    assert utility(81.33, 95.88) == "81.33 (-15.2%)"  # printed as -16.22%
    assert utility(98.99, 98.99) == "98.99"


def test_a_spread_counts_the_runs_that_gave_nothing():
    assert spread([0.1, 0.2, 0.3]) == "+20.0% ± 24.8 (+10.0% to +30.0%)"
    assert spread([0.1, None]) == "+10.0%; no valid allocation in 1 of 2"
    assert spread([-1e-9]) == "+0.0%"


def test_the_exponent_of_a_power_law():
    assert exponent([6, 10, 30], [7 * n**-1.8 for n in (6, 10, 30)]) == pytest.approx(-1.8)


def test_an_unfinished_run_is_not_passed_off_as_converged():
    done = {"status": "converged", "objective": 2.02, "optimum": 2.0, "rounds": 100}
    late = {"status": "not-converged", "objective": 3.0, "optimum": 2.0, "rounds": 2000}
    assert outcome(done) == "+1.00% at round 100"
    assert outcome(late) == "+50.00% and unfinished at round 2,000"
    assert outcome(late, optimum=1.0).startswith("+200.00%")
    assert outcomes([done, done, late]) == "2 of 3 converge, worst +50.00%, median 100 rounds"


def test_stdma_lines_take_the_right_runs():
    def objective(run):
        if run["plan"] == "stdma-central-wimax":
            return {"central": 50.0, "cross": 45.0, "tdma": 25.0}[run["solver"]]
        if run["plan"] == "stdma-contention":
            return 70.0 - abs(run["protocol.sensing_range"] - 2)
        if run["plan"] == "stdma-rolling":
            return run["protocol.horizon"] / (1.2 if run["scenario"] == "stdma-10" else 2.4)
        return {"dpc-alp": 80.0}.get(run.get("protocol.method"), 100.0) - 10 * run.get("loss", 0)

    shown = lines("stdma", objective)
    growing = "Table 4.10, a growing frame"
    assert shown[growing, "DPC/ALP"] == ("83.69 (-15.5%)", "80.00 (-20.0%)")
    assert shown[growing, "best contention graph (ours: R = 2 d0)"][1] == "70.00 (-30.0%)"
    assert shown["Table 4.16, a rolling frame", "best group, 3L"][1] == "90.00 (-10.0%)"
    assert shown["Table 4.17, WiMax", "best group, 2L"][1] == "30.00 (-40.0%)"
    assert shown["Table 4.17, WiMax", "TDMA"] == ("57.07 (-40.5%)", "25.00 (-50.0%)")
    lossy = "Lost messages, which the thesis does not test"
    assert shown[lossy, "dpc-alp, 10% lost"][1] == "79.00 (-21.0%)"


def test_each_table_of_the_distributed_schemes_names_our_rules():
    central, *distributed = exhibits("stdma", lambda _: 80.0)
    assert not central.note
    assert all("hopwave's and not the thesis's" in exhibit.note for exhibit in distributed)


@pytest.mark.slow
def test_the_central_trends_rise_from_the_first_frame_toward_the_optimum():
    (exhibit,) = STUDIES["stdma"].computed(True)
    for plot, optimum in zip(exhibit.plots, (99.02, 99.02, 99.02, 95.16), strict=True):
        *curves, line = plot.curves
        assert line.y[0] == pytest.approx(optimum, abs=0.02)
        assert all(curve.y[0] + 20 < curve.y[-1] <= line.y[0] for curve in curves)
        assert len({tuple(curve.y) for curve in curves}) == len(curves)  # none hides another


def test_mud_lines_take_the_right_runs():
    def objective(run):
        size = int(run["scenario"].rpartition("-")[2])
        scheme = run.get("protocol.name") or run.get("solver") or run["plan"]
        rates = {"mud": 3, "stdma": 2, "central": 4, "star": 1, "mud-free": 5, "mud-stdma-free": 4}
        return rates[scheme] / size**2

    shown = {key: ours.split(" ±")[0] for key, (_, ours) in lines("mud", objective).items()}
    assert shown["Figure 5.4", "30 nodes, fewest hops"] == "+50%"
    assert shown["Figure 5.4", "20 nodes, free routing"] == "+25%"
    assert shown["Figure 5.5", "falls as"] == "N^-2.00"
    assert shown["Figure 5.6", "30 nodes, free routing"] == "+400%"
    assert shown["Figure 5.6", "30 nodes, fewest hops"] == "+300%"


def test_multicast_lines_pair_sizes_and_coding():
    def objective(run):
        power = run.get("flows.m.size_mbit", 10) * (1 if run["protocol.coding"] else 4)
        return power * {"multicast-algorithm-1": 1.5, "multicast-nodes": 2}.get(run["plan"], 1)

    shown = lines("multicast", objective)
    assert shown["Figure 2", "5 Mbit uncoded"][1] == "+50.0%"
    assert shown["Not in the paper", "5 Mbit coded"][1] == "+100.00% at round 10"
    assert shown["Figure 2", "5 Mbit, central search"][1] == "-75.0%"


def invoke(*arguments):
    return CliRunner().invoke(reproduce.app, [str(argument) for argument in arguments])


def test_an_unknown_name_is_refused_before_anything_runs(tmp_path):
    done = invoke("mud", "nonsense", "--out", tmp_path)
    assert done.exit_code == 2 and "there is no study nonsense" in done.output
    assert not list(tmp_path.iterdir())


def test_the_command_prints_a_real_sweep_and_owns_up_to_a_failed_run(tmp_path, monkeypatch):
    def exhibits(sweeps):
        line = comparison.Line("[1, 3]", "theirs", utility(sweeps["good"][0]["objective"], None))
        return [comparison.Exhibit("Table 1", [line])]

    (tmp_path / "good.yaml").write_text("scenarios: [mud-10]\nfixed: {solver: central}")
    (tmp_path / "bad.yaml").write_text("scenarios: [mud-10]\nvary: {solver: [none]}")
    studies = {plan: comparison.Study("Author", (plan,), exhibits) for plan in ("good", "bad")}
    monkeypatch.setattr(reproduce, "PLANS", tmp_path)
    monkeypatch.setattr(reproduce, "STUDIES", studies)
    done = invoke("--out", tmp_path / "out", "--jobs", 1)
    assert done.exit_code == 1 and "a run of bad failed" in done.output
    assert "[1, 3] theirs 3.47" in " ".join(done.output.split())
    with (tmp_path / "out" / "good" / "results.csv").open() as stream:
        (row,) = csv.DictReader(stream)
    assert (row["links_used"], row["bands_used"]) == ("36", "1")
