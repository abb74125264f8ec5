"""A user's problem, from the objects that it is given to the folders and tables that it fills."""

import csv
import json
import math
import os
import pickle
from pathlib import Path

import numpy as np
import pytest

import hopwave
from hopwave import AuditError, EmulationError, InputError, State, Transmission
from hopwave.problems.registry import PACKAGES
from tests.support import RADIO, cli, run, slow
from tests.support.run_folders import diamond, drawn

SOURCE = """\
import hopwave


class Loud(hopwave.Problem):
    maximise = True
    objective_name = "total power, W"

    def audit(self, network, answer):
        if not answer.transmissions:
            raise hopwave.AuditError("nobody is on the air")
        return sum(t.power_w for t in answer.transmissions)

    def optimum(self, network):
        return sum(network.max_power_w.values())


class Ramp(hopwave.Protocol):
    problem = Loud

    def step(self, turn):
        power_w = self.config.max_power_w * min(turn.round - 1, 5) / 10
        turn.transmit([hopwave.Transmission(self.config.out_neighbours[0], power_w)])
        self.state = hopwave.State.SETTLED if turn.round > 5 else hopwave.State.RUNNING
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(SOURCE)
    hopwave.save(diamond(), "net.yaml")
    return "mine.py"


def protocol(audit=lambda network, answer: 1.0, optimum=None, report=None, sends=None):
    class Judge(hopwave.Problem):
        def audit(self, network, answer):
            return audit(network, answer)

    class Steady(hopwave.Protocol):
        problem = Judge
        state = State.FINISHED

        def step(self, turn):
            usual = [Transmission(to, 0.01) for to in self.config.out_neighbours]
            turn.transmit(usual if sends is None else sends.get(self.config.id, ()))
            self.readings = turn.readings

        def report(self):
            return report(self) if report else {}

    if optimum:
        Judge.optimum = lambda self, network: optimum(network)
    return Steady


def refuse(*_):
    raise AuditError("my own words")


def test_the_objects_agree_with_the_channel_and_the_scenario():
    seen = []
    sends = {
        "a": [Transmission("b", 0.02), Transmission("c", 0.01), Transmission("b", 0.03, 1, 7)],
        "c": [Transmission("d", 0.04), Transmission("a", 0.0)],
    }

    def report(node):
        own = {"sinrs": {f"{r.sender} {r.slot}": r.sinr for r in node.readings}, "v": np.ones(2)}
        if node.config.id == "a":
            own["flows"] = [{"id": "video", "rate_mbps": 3}]
            own["routes"] = [{"flow": "video", "to": "c", "rate_mbps": 3}]
        return own

    scenario = diamond(
        protocol={"name": "gradient", "bands": 2, "params": {"k": 4}},
        gains=[{"from": "a", "to": "b", "gain": 5e-9}],
    )
    judged = protocol(lambda *given: seen.append(given) or 2, report=report, sends=sends)
    result = run(scenario, protocol=judged)
    assert hopwave.audit(scenario, result) == result.objective == 2
    (network, answer), again = seen[-2:]
    assert again[1] == answer and again[0].bands == network.bands == 2

    assert [(t.link, t.band, t.slot) for t in answer.transmissions] == [
        *((link, 0, 0) for link in [("a", "b"), ("a", "c"), ("c", "d")]),
        (("a", "b"), 1, 1),
    ]
    for sent in answer.transmissions:
        measured = answer.reports[sent.to]["sinrs"][f"{sent.sender} {7 * sent.slot}"]
        assert sent.sinr == answer.sinr(*sent.link, sent.band, sent.slot) == pytest.approx(measured)
    together = {t.link: t for t in answer.transmissions if t.slot == 0}
    powers = {link: t.power_w for link, t in together.items()} | {("b", "d"): 0}
    wanted = {link: t.sinr for link, t in together.items()} | {("b", "d"): 0}
    assert network.sinrs(powers) == pytest.approx(wanted)
    rates = [2.5 * math.log2(1 + answer.sinr("a", "b", n, n)) for n in (0, 1)]
    assert answer.capacity_mbps("a", "b") == pytest.approx(np.mean(rates))
    assert network.capacity_mbps(3.0) == pytest.approx(5)
    assert answer.power_w("a", "b") == pytest.approx(0.025)
    assert answer.sinr("c", "a") == answer.capacity_mbps("d", "b") == 0
    assert (answer.flows, answer.traffic_mbps("a", "c")) == ({"video": 3}, 3)
    assert (answer.shares, answer.reports["d"]["v"]) == ([0.5, 0.5], [1, 1])

    assert (network.gain("a", "b"), network.gain_matrix()[1, 0]) == pytest.approx((5e-9, 1.6e-9))
    by_link = network.link_gain_matrix([("a", "b"), ("c", "d")])
    assert by_link[0, 1] == network.gain("c", "b") != by_link[1, 0] == network.gain("a", "d")
    assert (network.params, network.flows[0].rate_mbps) == ({"k": 4}, 12)
    assert network.noise_w["a"] == RADIO["noise_w"]
    with pytest.raises(ValueError, match="'z' is not a live node"):
        network.gain("a", "z")


def test_it_sees_the_network_that_the_events_left():
    scenario = diamond(events=[{"round": 3, "fail_node": "b"}])
    result = run(scenario, protocol=protocol(lambda n, a: len(a.reports), lambda n: len(n.ids)))
    assert (result.objective, result.optimum) == (3, 3)


def test_every_mode_gives_one_result_and_audit_repeats_it(mine):
    result = run("net.yaml", protocol=mine)
    assert (result.status, result.problem, result.own_problem) == ("converged", "Loud", True)
    assert (result.objective, result.optimum, result.gap) == pytest.approx((0.2, 0.4, 0.5))
    assert run("net.yaml", protocol=mine, mode="processes", workers=2) == result
    assert pickle.loads(pickle.dumps(result)) == result

    stored = json.loads(result.to_json())
    assert hopwave.audit("net.yaml", result) == result.objective
    assert hopwave.audit("net.yaml", stored, protocol=mine) == result.objective
    with pytest.raises(InputError, match=r"your problem Loud.*problem="):
        hopwave.audit("net.yaml", stored)
    stored["slots"][0]["transmissions"][0]["power_w"] = 0.2
    with pytest.raises(AuditError, match="over its limit"):
        hopwave.audit("net.yaml", stored, problem=mine)


def test_the_commands_name_it_and_the_folder_opens_without_its_code(mine):
    def printed(*words):
        return cli(*words, in_process=True).stdout

    assert "your class Ramp, audited as Loud" in printed("check", "net.yaml", "--protocol", mine)
    solved = printed("solve", "net.yaml", "--protocol", mine)
    assert "0.4 (total power, W; higher is better; as Loud.optimum states it)" in solved
    ran = printed("run", "net.yaml", "--protocol", mine, "--mode=virtual", "--out=run")
    assert "0.4 (from Loud.optimum)" in ran
    printed("compose", "net.yaml", "--problem", mine, "--out=project")
    assert (
        "--problem=/project/own_problem.py:Loud" in Path("project/docker-compose.yml").read_text()
    )
    assert Path("project/own_problem.py").read_text() == SOURCE

    Path(mine).unlink()
    assert "0.08 (total power, W; higher is better; audited)" in printed(
        "explain", "run", "--round=3"
    )
    assert "in this round: nobody is on the air" in printed("explain", "run", "--round=1")
    chart = drawn(hopwave.write_report("run").read_text())["objective-by-round"]
    audited = next(trace for trace in chart["traces"] if trace["name"] == "audited")
    assert (audited["x"][0], audited["y"][0], audited["y"][-1]) == pytest.approx((2, 0.04, 0.2))

    for name in ("result.json", "audits.json"):  # as a kill leaves it
        Path("run", name).unlink()
    os.utime("run/history.csv", (0, 0))
    assert "ended before Loud audited this round" in printed("explain", "run")
    assert hopwave.write_report("run").exists()


def test_compose_refuses_a_problem_in_a_file_that_it_would_not_copy(mine):
    Path("apart.py").write_text(
        "import hopwave, mine\nclass Apart(hopwave.Protocol):\n"
        "    problem = mine.Loud\n    def step(self, turn): ...\n"
    )
    done = cli("compose", "net.yaml", "--protocol=apart.py", "--out=project")
    assert done.returncode == 2 and "move Loud into" in done.stderr
    assert not Path("project").exists()


def test_an_audit_error_fails_the_run_in_its_own_words():
    result = run(diamond(), protocol=protocol(refuse, lambda network: 1))
    assert (result.status, result.objective, result.gap) == ("not-converged", None, None)
    assert result.reason.endswith(": my own words")
    hopeless = protocol(refuse, refuse)
    for result in (run(diamond(), protocol=hopeless), hopwave.solve(diamond(), protocol=hopeless)):
        assert result.status == "infeasible" and result.reason.startswith("my own words")
        assert result.reason.count("my own words") == 1 + bool(result.rounds)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda *_: {}["k"], r"raised KeyError: 'k'.*test_own_problem.py, line \d+"),
        (lambda *_: len(3), r"raised TypeError.*test_own_problem.py, line \d+"),
        (lambda *_: "3", r"test_own_problem.py, line \d+\) must return a number, not '3'"),
    ],
)
def test_any_other_mistake_is_shown_with_its_place(mistake, message, tmp_path):
    with pytest.raises(EmulationError, match=f"(?s)Judge.audit .*{message}"):
        run(diamond(), protocol=protocol(mistake), out=tmp_path)
    assert "Judge.audit" in (tmp_path / "error.txt").read_text()
    with pytest.raises(EmulationError, match=f"(?s)Judge.optimum .*{message}"):
        hopwave.solve(diamond(), protocol=protocol(optimum=mistake))
    with pytest.warns(RuntimeWarning, match=f"(?s)no gap.*{message}"):
        result = run(diamond(), protocol=protocol(optimum=mistake))
    assert (result.status, result.gap) == ("converged", None)
    assert "Judge.optimum" in result.assumptions[0]


def test_a_mistake_in_an_early_round_costs_only_that_round(mine):
    Path(mine).write_text(SOURCE.replace('raise hopwave.AuditError("nobody is on the air")', "1/0"))
    assert run("net.yaml", protocol=mine, out="run").status == "converged"
    assert "ZeroDivisionError" in cli("explain", "run", "--round=1", in_process=True).stdout


@pytest.mark.parametrize("optimum", [lambda network: 2, refuse])
def test_an_optimum_that_a_valid_answer_refutes_is_called_wrong(optimum):
    said = str(run(diamond(), protocol=protocol(optimum=optimum)))
    assert "one of the two is wrong" in said and "tolerances" not in said


@pytest.mark.parametrize(
    ("report", "fault"),
    [
        ({"shares": [0.7, 0.7]}, "add up to 1.4"),
        ({"flows": [{"id": "video", "rate_mbps": -1}]}, "rate_mbps of flow video is -1"),
        ({"routes": [{"to": "b"}]}, "lacks or misnames 'flow'"),
        ({"transmissions": [{"to": "b", "power_w": 1}]}, "over its limit"),
    ],
)
def test_what_no_problem_could_mean_never_reaches_the_audit(report, fault):
    assert fault in run(diamond(), protocol=protocol(report=lambda _: report)).reason


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("problem = Loud", "problem = Loud()", r"the class Loud, without the \(\)"),
        ("problem = Loud", "problem = int", "must be a subclass of hopwave.Problem"),
        ("def audit", "def check", "Loud needs a method audit"),
        ("maximise = True", "maximize = True", "it is spelt maximise"),
        ("maximise = True", "maximise = 'yes'", "must be True or False"),
        ("maximise = True", "def __init__(self, k): ...", r"Loud\(\) raised TypeError"),
        ("def optimum", "def best", "no method optimum"),
        ("problem = Loud", "", "Ramp names no problem"),
    ],
)
def test_a_class_that_cannot_serve_is_refused(mine, old, new, message):
    Path(mine).write_text(SOURCE.replace(old, new))
    with pytest.raises(InputError, match=message):
        hopwave.solve("net.yaml", protocol=mine)


@pytest.mark.parametrize("name", [slow(n) if n in ("subband", "rpcd") else n for n in PACKAGES])
def test_it_can_judge_every_built_in(name, run_of):
    stored = hopwave.open_run(run_of(name))
    judge = protocol(lambda _, a: sum(a.shares[t.slot] * t.power_w for t in a.transmissions))
    slots = stored.result["slots"]
    watts = sum(slot["share"] * t["power_w"] for slot in slots for t in slot["transmissions"])
    result = run(stored.scenario, problem=judge.problem, rounds=200, optimum=False)
    assert (result.rounds, result.slots) == (stored.result["rounds"], slots)
    assert result.objective == pytest.approx(watts) == hopwave.audit(stored.scenario, result)
    assert "Judge only judges it" in str(result)


def test_a_built_in_is_converged_only_if_both_audits_pass_and_never_infeasible():
    result = run(diamond(), problem=protocol(refuse).problem)
    assert result.status == "not-converged" and "not valid for Judge: my own words" in result.reason
    result = run(diamond(radio=RADIO | {"processing_gain": 1}), problem=protocol().problem)
    assert result.status == "not-converged" and "as gradient poses it" in result.reason
    baseline = hopwave.solve(diamond(), method="fewest-hops", problem=protocol().problem)
    assert baseline.objective == 1 and "fewest-hops, audited as Judge" in str(baseline)


def test_a_sweep_judges_each_row_by_its_own_problem_or_all_by_one(mine):
    def sweep(out, protocols, **fixed):
        plan = {"scenarios": ["net.yaml"], "vary": {"protocol": protocols}, "fixed": fixed}
        rows = hopwave.sweep(plan, out, protocol=mine, jobs=1)
        return {row["protocol"]: row for row in rows}, Path(out, "report.html").read_text()

    rows, page = sweep("one", ["Ramp", "etx", "central"], problem="Loud")
    assert {row["objective_is"] for row in rows.values()} == {
        "total power, W (Loud); higher is better"
    }
    assert [row["objective"] for row in rows.values()] == pytest.approx([0.2, 0.4, 0.4])
    assert rows["central"]["total_power_w"] is None and "cannot be compared" not in page
    with Path("one/curves.csv").open() as file:
        gaps = [point["gap"] for point in csv.DictReader(file) if point["protocol"] == "Ramp"]
    assert gaps[0] == "" and [float(gaps[1]), float(gaps[-1])] == pytest.approx([0.9, 0.5])

    rows, page = sweep("own", ["Ramp", "foschini-miljanic"])
    assert [row["problem"] for row in rows.values()] == ["Loud", "foschini-miljanic"]
    assert "Each gap is to its own problem" in page
    assert sweep("alone", ["Ramp", "central"])[0]["central"]["problem"] == "Loud"

    for named, message in [("mine.py", "never loads code"), ("Lout", "did you mean")]:
        with pytest.raises(InputError, match=message):
            sweep("refused", ["Ramp"], problem=named)
    Path("other.py").write_text(SOURCE.replace("Ramp", "Other").replace("True", "False"))
    with pytest.raises(InputError, match="different problems named Loud"):
        hopwave.sweep({"scenarios": ["net.yaml"]}, "refused", protocol=[mine, "other.py"])
