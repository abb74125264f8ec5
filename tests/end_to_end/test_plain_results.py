"""A result says what ran and what its numbers mean, and a user's protocol gets what it asks for."""

import json
import math

import pytest

import hopwave
from coordinator.job import HistoryRow
from hopwave.cli.progress import progress_line
from tests.support import cli, run
from tests.support.processes import SAMPLES, line


def protocol(*, objective=0.0, report=None, problem=None):
    """Node b has this objective, and each node reports `report(config)`."""

    class Mine(hopwave.Protocol):
        def step(self, turn):
            self.objective = objective if self.config.id == "b" else 0.0
            self.state = hopwave.State.FINISHED

        def report(self):
            return report(self.config) if report else {}

    Mine.problem = problem
    return Mine


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf])
def test_an_objective_that_is_not_finite_does_not_converge(value):
    result = run(line(), protocol=protocol(objective=value))
    assert (result.status, result.objective) == ("not-converged", None)
    assert f"node b's objective is {value}, not a finite number" in result.reason


def test_nor_does_a_reported_rate_that_is_not_finite():
    flows = protocol(report=lambda _: {"flows": [{"id": "f", "rate_mbps": math.nan}]})
    result = run(line(), protocol=flows)
    assert result.status == "not-converged" and "node a's report" in result.reason


@pytest.mark.parametrize(
    "section", [{"bands": 4}, {"name": "stdma", "bands": 4}, {"subcarriers": 4}]
)
def test_a_users_protocol_has_the_bands_that_the_scenario_states(section):
    told = protocol(report=lambda config: {"bands": config.bands})
    result = run(line(protocol=section), protocol=told)
    assert [node["bands"] for node in result.nodes] == [4, 4, 4]


def test_bands_that_its_problem_cannot_have_are_refused():
    with pytest.raises(hopwave.InputError, match=r"protocol\.bands is 4, but Mine\.problem"):
        run(line(protocol={"bands": 4}), protocol=protocol(problem="gradient"))


def test_a_flow_reported_by_a_number_is_the_flow_of_that_name():
    scenario = line(flows=[{"id": 1, "source": "a", "destination": "c", "rate_mbps": 1}])
    numbered = protocol(report=lambda c: {"flows": [{"id": 1, "rate_mbps": 0.5}] * (c.id == "a")})
    assert run(scenario, protocol=numbered).flows == [{"id": "1", "rate_mbps": 0.5}]


def test_a_flow_that_the_scenario_lacks_does_not_vanish_in_silence():
    unknown = protocol(report=lambda _: {"flows": [{"id": "g", "rate_mbps": 0.5}]})
    assert "the flow 'g', which the scenario lacks" in run(line(), protocol=unknown).assumptions[-1]


def test_a_cost_that_leaves_out_a_lost_flow_says_so_everywhere(tmp_path):
    (tmp_path / "cut.json").write_text(json.dumps(line(events=[{"round": 20, "fail_node": "c"}])))
    folder = tmp_path / "run"
    summary = cli("run", tmp_path / "cut.json", "--mode=virtual", "--out", folder, in_process=True)
    explained = cli("explain", folder, in_process=True)
    for text in (summary.stdout, explained.stdout, hopwave.write_report(folder).read_text()):
        assert "lower is better; audited; leaves out the flow f" in " ".join(text.split())
    assert json.loads((folder / "result.json").read_text())["left_out_flows"] == ["f"]


def test_the_progress_line_has_no_percentage_and_calls_an_estimate_so():
    shown = progress_line(HistoryRow(10, 1.0, 0, 0, 3), HistoryRow(20, 3.476, 60, 1, 3), 1.0)
    assert "%" not in shown and "nodes' own estimate 3.476" in shown


def test_a_users_class_is_never_called_by_the_built_in_that_its_scenario_names(tmp_path):
    words = ["run", "gradient-diamond", f"--protocol={SAMPLES}:Gossip", "--mode=virtual"]
    printed = cli(*words, "--out", tmp_path / "run", in_process=True).stdout
    assert printed.startswith("gradient-diamond (your class Gossip)") and "not audited" in printed
    assert "your class Gossip" in hopwave.write_report(tmp_path / "run").read_text()


def test_a_result_says_while_it_rests_on_an_invented_processing_gain(tmp_path):
    (tmp_path / "roofs.csv").write_text("id,x,y\na,0,0\nb,80,0\nc,160,0\n")
    scenario = hopwave.import_network(tmp_path / "roofs.csv").scenario
    for result in (run(scenario, rounds=20), hopwave.solve(scenario)):
        assert "was invented by the import" in str(result)
    assert hopwave.solve(scenario, set={"radio.processing_gain": 5000}).assumptions == []


def test_an_explained_distance_counts_height(tmp_path):
    scenario = line("ab")
    scenario["nodes"][1]["height_m"] = 30
    run(scenario, rounds=20, optimum=False, out=tmp_path / "run")
    assert hopwave.explain_link(tmp_path / "run", "a", "b")["distance_m"] == 50


@pytest.mark.parametrize("form", ["name", "text path", "path"])
def test_conversions_take_a_scenario_as_run_does(form, tmp_path):
    loaded, path = hopwave.load("gradient-diamond"), tmp_path / "diamond.json"
    path.write_text(json.dumps(loaded.to_dict()))
    given = {"name": "gradient-diamond", "text path": str(path), "path": path}[form]
    assert (hopwave.to_gain_matrix(given) == hopwave.to_gain_matrix(loaded)).all()
    assert hopwave.to_networkx(given).edges == hopwave.to_networkx(loaded).edges
