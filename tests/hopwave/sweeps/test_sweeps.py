import json

import psutil
import pytest

import hopwave
from hopwave.sweeps.statistics import estimate
from tests.support import cli
from tests.support.processes import SAMPLES, is_running, line, started, wait_until
from tests.support.sweeps import GOSSIP, journal, table

PLAN = """\
scenarios: [gradient-diamond, nets/line.json]
seeds: [1, 2]
vary: {loss: [0, 0.1], protocol.cost: [delay, nonsense]}
"""


def test_every_combination_is_a_row_and_a_failed_one_stops_nothing(tmp_path):
    (tmp_path / "nets").mkdir()
    (tmp_path / "nets" / "line.json").write_text(json.dumps(line()))
    (tmp_path / "plan.yaml").write_text(PLAN)
    done = cli("sweep", tmp_path / "plan.yaml", "--out", tmp_path / "out")
    assert (done.returncode, done.stdout.splitlines()[0]) == (1, "16 runs: 8 converged, 8 failed")
    rows = table(tmp_path / "out")
    assert list(rows[0])[:9] == [
        *("scenario", "seed", "loss", "protocol.cost"),
        *("status", "objective", "gap", "rounds", "messages"),
    ]
    assert all("must be delay or queue" in r["reason"] for r in rows if r["status"] == "failed")
    (row,) = (r for r in rows if list(r.values())[:4] == ["gradient-diamond", "2", "0.1", "delay"])
    alone = hopwave.run("gradient-diamond", mode="virtual", seed=2, loss=0.1)
    assert (float(row["objective"]), int(row["messages"])) == (alone.objective, alone.messages)
    assert "Means over seeds" in (tmp_path / "out" / "report.html").read_text()


def test_generated_networks_and_central_baselines(tmp_path):
    plan = {
        "generate": [{"kind": "random", "protocol": "mud"}],
        "vary": {"generate.nodes": [4, 6], "solver": ["nodes", "central"]},
    }
    rows = hopwave.sweep(plan, tmp_path, jobs=1)
    assert [row["rounds"] > 0 for row in rows] == [True, False, True, False]
    six = hopwave.solve(hopwave.generate("random", nodes=6, protocol="mud", seed=1))
    assert rows[2]["objective"] == pytest.approx(rows[3]["objective"], rel=1e-3)
    assert rows[3]["objective"] == six.objective != rows[1]["objective"]


def test_a_killed_sweep_resumes_without_repeating_a_run(paced, tmp_path):
    plan, undisturbed = paced
    with started("sweep", plan, "--out", tmp_path, GOSSIP, "--jobs=1") as sweep:
        wait_until(lambda: len(journal(tmp_path)) >= 2)
        with pytest.raises(hopwave.InputError, match="another sweep is running"):
            hopwave.sweep(plan, tmp_path, protocol=f"{SAMPLES}:Gossip")
        children = psutil.Process(sweep.pid).children(recursive=True)
        sweep.kill()
        wait_until(lambda: not any(map(is_running, children)), seconds=10)
    before = journal(tmp_path)
    assert len(before) < 12
    with (tmp_path / "journal.jsonl").open("a") as stream:
        stream.write('{"key": "cut sho')
    assert cli("sweep", plan, "--out", tmp_path, GOSSIP).returncode == 0
    assert journal(tmp_path)[: len(before)] == before
    assert len(journal(tmp_path)) == 12
    assert table(tmp_path) == undisturbed


def test_a_run_that_takes_its_process_down_is_a_failed_row(tmp_path):
    plan = {"scenarios": ["gradient-diamond"], "vary": {"rounds": [20, 10]}}
    rows = hopwave.sweep(plan, tmp_path, jobs=1, protocol=f"{SAMPLES}:Exits")
    assert [row["status"] for row in rows] == ["failed", "not-converged"]
    assert "its process died" in rows[0]["reason"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("scenarios: [gradient-10]\nseed: [1]", "line 2.*unknown key.*seeds"),
        ("scenarios:\n- gradient-10\n- nowhere.yaml", "line 3.*no such file"),
        ("scenarios: [gradient-10]\nseeds: [1, 1]", "line 2.*twice"),
        ("scenarios: [gradient-10]\nvary: {loss: []}", "line 2.*at least one"),
        ("scenarios: [gradient-10]\nvary: {loss: 0.1}", "line 2.*must be a list"),
        ("scenarios: [gradient-10]\nvary: {protocol: [evil.py]}", "never loads code"),
        ("scenarios: [gradient-10]\nvary: {protocol.cots: [queue]}", "no run.*did you mean.*cost"),
        ("seeds: [1]", "needs `scenarios`"),
    ],
)
def test_a_bad_plan_is_refused_before_anything_is_written(tmp_path, text, complaint):
    (tmp_path / "plan.yaml").write_text(text)
    with pytest.raises(hopwave.InputError, match=complaint):
        hopwave.sweep(tmp_path / "plan.yaml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_other_results_are_never_overwritten(paced, tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    for out, complaint in [(tmp_path, "not a sweep's"), (paced[0].parent / "out", "plan lacks")]:
        with pytest.raises(hopwave.InputError, match=complaint):
            hopwave.sweep({"scenarios": ["gradient-10"]}, out)
    assert (tmp_path / "results.csv").read_text() == "mine"
    assert table(paced[0].parent / "out") == paced[1]


def test_the_interval_is_students():
    assert estimate([1, 2, 3, None]) == pytest.approx((2, 4.302653 / 3**0.5))
    assert estimate([5]) == (5, None)
    assert estimate([None]) == (None, None)
