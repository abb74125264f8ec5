"""The curves and the quick form of `make reproduce`."""

import csv
import json
import re

import pytest
from typer.testing import CliRunner

from papers import reproduce
from papers.comparison import PLANS, Exhibit, Line, Study
from papers.plots import Axis, Curve, Plot, audited, chart, level, means
from papers.quick import Quick
from topologies.io.documents import read_document

PLAN = "scenarios: [gradient-diamond]\nseeds: [1, 2]\nfixed: {rounds: 20, optimum: false}"


def test_the_quick_form_names_each_cut_and_only_those():
    plan = {"generate": ["a", "b", "c"], "seeds": [1, 2], "fixed": {"rounds": 4000, "loss": 0.1}}
    assert Quick(seeds=1, generate=2, rounds=300).shortened(plan) == (
        {"generate": ["a", "b"], "seeds": [1], "fixed": {"rounds": 300, "loss": 0.1}},
        ["1 of its 2 seeds", "2 of its 3 kinds of network", "at most 300 of its 4,000 rounds"],
    )
    assert Quick(seeds=2, rounds=5000).shortened(plan) == (plan, [])
    assert Quick(rounds=9).shortened({}) == ({"fixed": {"rounds": 9}}, ["at most 9 rounds"])


@pytest.mark.parametrize("name", reproduce.STUDIES)
def test_each_quick_form_shortens_a_plan_of_its_study(name):
    study = reproduce.STUDIES[name]
    for plan, quick in study.quick.items():
        assert plan in study.plans
        assert quick.shortened(read_document(PLANS / f"{plan}.yaml").data)[1]


def test_a_chart_has_the_means_their_bars_and_owns_up_to_an_empty_curve():
    ours = means("ours", {6: [1.0, 2.0, 3.0], 10: [5.0, None]})
    curves = [ours, level("optimum", 7, [ours]), Curve("stalled", [6], [None])]
    drawn = chart(Plot("Figure 1", Axis("nodes", log=True), Axis("gain"), curves))
    assert drawn.traces[0]["y"] == [2, 5]
    assert drawn.traces[0]["error_y"]["array"] == [pytest.approx(2.484, abs=1e-3), None]
    assert (drawn.traces[1]["x"], drawn.traces[1]["y"]) == ([6, 10], [7, 7])
    assert drawn.layout["xaxis"]["type"] == "log" and "type" not in drawn.layout["yaxis"]
    assert drawn.note == "Not drawn, with no value: stalled."


@pytest.fixture
def reproduced(tmp_path, monkeypatch):
    def exhibits(sweeps):
        curves = [audited(f"seed {row['seed']}", row) for row in sweeps["plan"]]
        return [Exhibit("Figure 1: cost", [], [Plot("Cost", Axis("round"), Axis("cost"), curves)])]

    def computed(quick):
        return [Exhibit("Table 2", [Line("steps", "", "few" if quick else "many")])]

    (tmp_path / "plan.yaml").write_text(PLAN)
    study = Study("Author", ("plan",), exhibits, {"plan": Quick(seeds=1, rounds=10)}, computed)
    monkeypatch.setattr(reproduce, "PLANS", tmp_path)
    monkeypatch.setattr(reproduce, "STUDIES", {"author": study})
    arguments = ["--out", str(tmp_path / "out"), "--jobs", "1"]
    return lambda *more: CliRunner().invoke(reproduce.app, [*arguments, *more])


def test_both_forms_draw_their_own_runs_and_the_quick_one_says_so(reproduced, tmp_path):
    cut = "plan uses 1 of its 2 seeds and at most 10 of its 20 rounds."
    for flags, folder, seeds, rounds in (((), "out", 2, 20), (("--quick",), "out/quick", 1, 10)):
        done = reproduced(*flags)
        assert done.exit_code == 0, done.output
        page = (tmp_path / folder / "author.html").read_text()
        for text in (" ".join(done.output.split()), page):
            assert (cut in text) == ("This is the quick form" in text) == bool(flags)
        assert ("few" if flags else "many") in done.output.split("Table 2")[1]
        (drawn,) = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])["data"]
        with (tmp_path / folder / "plan" / "curves.csv").open() as stream:
            last = list(csv.DictReader(stream))[-1]
        assert len(drawn["traces"]) == seeds and drawn["traces"][-1]["x"][-1] == rounds
        assert drawn["traces"][-1]["y"][-1] == pytest.approx(float(last["objective"]))


def test_a_file_of_the_users_is_not_replaced_by_a_page(reproduced, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "author.html").write_text("mine")
    done = reproduced()
    assert done.exit_code == 2 and "is not a hopwave report" in done.output
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["mine"]
