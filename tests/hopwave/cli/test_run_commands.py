"""`run`, `solve` and `list`, and the same from Python."""

import json
import math
import os
import pty
import subprocess
import sys

import pytest

import hopwave
from coordinator.job import HistoryRow
from hopwave import Protocol, State, Transmission
from hopwave.cli.progress import progress_line
from tests.support import HOPWAVE, cli, expected
from tests.support.processes import SAMPLES, line


def test_the_summary_gives_the_gap_the_flows_the_links_and_what_to_try(tmp_path):
    scenario = line(["a", "[red]x", "=1+1\x1b[2J"])
    (tmp_path / "s.json").write_text(json.dumps(scenario))
    done = cli("run", "s.json", "--mode=virtual", "--out=my run", cwd=tmp_path)
    assert done.returncode == 0
    for wanted in ("converged after", "audited)", "optimum", "gap", "a -> [red]x", "1 Mbit/s"):
        assert wanted in done.stdout
    assert "hopwave report 'my run'" in done.stdout
    assert "=1+1\\x1b[2J" in done.stdout
    assert "\x1b" not in done.stdout


def test_json_stands_alone_even_when_a_protocol_prints(tmp_path):
    (tmp_path / "loud.py").write_text(
        "import hopwave\nprint('loading')\n"
        "class Loud(hopwave.Protocol):\n    def step(self, turn): print('hello')\n"
    )
    arguments = ("--protocol=loud.py", "--mode=virtual", "--rounds=3", "--json")
    done = cli("run", "gradient-diamond", *arguments, cwd=tmp_path)
    assert (done.returncode, json.loads(done.stdout)["rounds"]) == (1, 3)


def test_a_terminal_gets_one_redrawn_line(tmp_path):
    ours, theirs = pty.openpty()
    paced = ("--realtime", "--rounds=60", "--keep-going", "--mode=virtual", "--no-optimum")
    subprocess.run(
        [*HOPWAVE, "run", "gradient-diamond", *paced],
        cwd=tmp_path,
        env={**os.environ, "TERM": "xterm"},
        stdout=subprocess.DEVNULL,
        stderr=theirs,
    )
    shown = os.read(ours, 2**16).decode()
    assert "\r\x1b[Kround " in shown
    assert shown.count("\n") == 1


def test_the_progress_line():
    before, row = HistoryRow(10, 2.0, 100, 0, 4), HistoryRow(30, 1.5, 5100, 1, 4)
    assert progress_line(before, row, 2) == (
        "round 30  nodes' own estimate 1.5  1/4 settled  2,500 messages/s"
    )
    assert "estimate none  " in progress_line(before, row._replace(objective=math.nan), 2)


def test_a_reader_that_goes_away_does_not_break_the_run(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*HOPWAVE, "run", "gradient-diamond", "--mode=virtual", "--no-optimum", "--out=run"]
    subprocess.run(command, cwd=tmp_path, stdout=writing, stderr=writing)
    assert json.loads((tmp_path / "run" / "result.json").read_text())["status"] == "converged"


def test_solve_and_run_give_one_shape():
    solved = json.loads(cli("solve", "gradient-diamond", "--json").stdout)
    assert solved["objective"] == pytest.approx(expected("gradient-diamond")["objective"], rel=1e-4)
    assert solved.keys() == hopwave.run("gradient-diamond", mode="virtual").to_dict().keys()
    assert hopwave.audit("gradient-diamond", solved) == solved["objective"]
    solved["slots"][0]["transmissions"][0]["power_w"] = 1.0
    with pytest.raises(hopwave.AuditError, match="limit"):
        hopwave.audit("gradient-diamond", solved)


def test_a_hopeless_processing_gain_is_named_before_the_run(tmp_path):
    done = cli("run", "gradient-10", "--set=radio.processing_gain=1", "--json", cwd=tmp_path)
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"], result["rounds"]) == (1, "infeasible", 0)
    assert "processing gain" in result["reason"].replace("_", " ")


def test_an_existing_folder_is_left_alone(tmp_path):
    (tmp_path / "result.json").write_text("mine")
    done = cli("run", "gradient-diamond", "--out", tmp_path)
    assert done.returncode == 2
    assert "already exists" in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"loss": 1.5}, "--loss must be a probability"),
        ({"loss": math.nan}, "--loss must be a probability"),
        ({"activity": 0}, "--activity must be above 0"),
        ({"workers": 0}, "--workers must be a whole number"),
        ({"seed": "1"}, "--seed must be a whole number"),
        ({"mode": "threads"}, "processes or virtual"),
        ({"los": 0.1}, "no option los; try loss"),
        ({"log": "a,z"}, "--log: there is no node z"),
        ({"rounds": 5, "set": {"events": [{"round": 9, "fail_node": "b"}]}}, "event in round 9"),
        ({"protocol": "nowhere.py"}, "there is no file nowhere.py"),
        ({"protocol": str(SAMPLES)}, "it has Gossip, Nosy"),
        ({"protocol": "stdma"}, "--set protocol.name=stdma"),
        ({"protocol": dict}, "subclass of hopwave.Protocol"),
        ({"protocol": type("Local", (Protocol,), {"step": print})}, "exists only in this process"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, complaint):
    with pytest.raises(hopwave.InputError, match=complaint):
        hopwave.run("gradient-diamond", out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_scenario_cannot_load_code(tmp_path):
    (tmp_path / "evil.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    with pytest.raises(hopwave.InputError, match=r"protocol\.name"):
        hopwave.run(line(protocol={"name": str(tmp_path / "evil.py")}))
    assert not (tmp_path / "ran").exists()


class Direct(Protocol):
    """Full power, split evenly, and every flow straight to its destination."""

    problem = "gradient"
    carried = 1.0

    def step(self, turn):
        links = self.config.out_neighbours
        turn.transmit(Transmission(to, self.config.max_power_w / len(links)) for to in links)
        self.state = State.FINISHED

    def report(self):
        flows = self.config.flows
        return {
            "flows": [{"id": flow.id, "rate_mbps": flow.rate_mbps} for flow in flows],
            "routes": [
                {
                    "flow": flow.id,
                    "to": flow.destination,
                    "rate_mbps": self.carried * flow.rate_mbps,
                }
                for flow in flows
            ],
        }


class Leaky(Direct):
    carried = 0.5


def test_naming_a_problem_gets_a_users_protocol_the_audit_and_the_gap():
    result = hopwave.run(line("ab"), mode="virtual", protocol=Direct)
    capacity = 5 * math.log2(1000 * 0.1 * 2e-4 / 40**3 / 1e-13)
    assert result.status == "converged"
    assert result.objective == pytest.approx(1 / (capacity - 1) + 1 / capacity)
    assert result.gap == pytest.approx(0, abs=1e-5)
    assert hopwave.run(line("abc", flows=[]), mode="virtual", protocol=Direct).gap > 1e-3

    leaky = hopwave.run(line("ab"), mode="virtual", protocol=Leaky)
    assert (leaky.status, leaky.objective) == ("not-converged", None)
    assert "flow f" in leaky.reason


def test_list_names_scenarios_protocols_and_options():
    printed = cli("list").stdout
    for wanted in ("gradient-10", "rpcd-butterfly", "delay, queue", "dpc-alp", "subcarriers"):
        assert wanted in printed


def test_help_loads_nothing_heavy():
    probe = "import sys, hopwave.cli as c; c.build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert not {"numpy", "pydantic", "networkx", "rich"} & set(loaded)


def test_an_ascii_terminal_gets_escapes(tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(line(["Müller", "b"])))
    done = cli("solve", tmp_path / "s.json", env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert "M\\xfcller -> b" in done.stdout
