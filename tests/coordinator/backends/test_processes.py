"""A local run's processes: how they end, and what happens when one dies."""

import json
import os
import resource
import signal
from pathlib import Path

import psutil
import pytest

import hopwave
from tests.support import cli
from tests.support.processes import (
    SAMPLES,
    is_running,
    line,
    process_of,
    read_json,
    rounds_so_far,
    started,
    wait_until,
)

GOSSIP = f"--protocol={SAMPLES}:Gossip"
ENDLESS = ("--rounds=100000000", "--keep-going")


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / "line.json"
    path.write_text(json.dumps(line("abcd")))
    return path


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def family(process):
    return psutil.Process(process.pid).children(recursive=True)


def assert_all_end(processes):
    assert len(processes) >= 6  # the launcher, the channel and four nodes
    wait_until(lambda: not any(map(is_running, processes)), seconds=5)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_what_there_is_and_ends_every_process(scenario, out, how):
    with started("run", scenario, GOSSIP, *ENDLESS, "--out", out, "--json") as run:
        wait_until(lambda: rounds_so_far(out) > 10)
        children = family(run)
        run.send_signal(how)
        printed, complaints = run.communicate(timeout=60)
    result = json.loads(printed)
    assert (run.returncode, result["status"]) == (1, "not-converged"), complaints
    assert result == read_json(out / "result.json")
    assert "interrupted" in result["reason"]
    assert len(result["nodes"]) == 4
    assert_all_end(children)


def test_nothing_outlives_a_killed_coordinator_even_a_node_in_an_endless_loop(scenario, out):
    with started("run", scenario, f"--protocol={SAMPLES}:Spins", "--out", out) as run:
        wait_until(lambda: rounds_so_far(out) == 10)
        children = family(run)
        paths = {c.laddr for c in psutil.Process(run.pid).net_connections("unix") if c.laddr}
        (sockets,) = {Path(path).parent for path in paths}
        assert sockets.stat().st_mode & 0o777 == 0o700
        run.kill()
        assert_all_end(children)
    assert not sockets.exists()


def test_a_second_interrupt_ends_a_run_whose_node_never_returns(scenario, out):
    with started("run", scenario, f"--protocol={SAMPLES}:Spins", "--out", out) as run:
        wait_until(lambda: rounds_so_far(out) == 10)
        children = family(run)
        wait_until(lambda: run.send_signal(signal.SIGINT) or run.poll() is not None)
        assert run.returncode != 0
        assert_all_end(children)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_a_killed_or_frozen_node_is_a_failure_that_can_be_replayed(scenario, out, how):
    options = ("--loss=0.1", "--silence-s=2", "--json", *ENDLESS)
    with started("run", scenario, GOSSIP, *options, "--out", out) as run:
        wait_until(lambda: rounds_so_far(out) > 10)
        children = family(run)
        process_of(out, "b").send_signal(how)
        wait_until(lambda: (out / "history.csv").read_text().count(",3\n") > 30)
        run.send_signal(signal.SIGINT)
        printed, complaints = run.communicate(timeout=60)
    assert_all_end(children)
    result = json.loads(printed)
    (failure,) = result["failures"]
    assert failure["fail_node"] == "b"
    assert f"a node failure in round {failure['round']}" in complaints
    assert ("SIGKILL" if how == signal.SIGKILL else "silent for 2 s") in complaints

    replay = hopwave.run(
        line("abcd", events=[failure]),
        mode="virtual",
        protocol=f"{SAMPLES}:Gossip",
        loss=0.1,
        rounds=result["rounds"],
        stop_early=False,
    )
    assert (replay.nodes, replay.messages) == (result["nodes"], result["messages"])


def test_a_killed_channel_breaks_the_run(scenario, out):
    with started("run", scenario, GOSSIP, *ENDLESS, "--out", out) as run:
        wait_until(lambda: rounds_so_far(out) > 10)
        children = family(run)
        process_of(out, "channel").kill()
        _, complaints = run.communicate(timeout=60)
    assert run.returncode == 3
    assert "the channel was killed by SIGKILL" in complaints
    assert_all_end(children)


@pytest.mark.parametrize("mode", ["processes", "virtual"])
def test_an_exception_names_the_node_the_round_the_line_and_the_log(scenario, out, mode):
    done = cli("run", scenario, f"--protocol={SAMPLES}:Divides", "--out", out, "--mode", mode)
    assert done.returncode == 3
    assert "node b raised in round 13: ZeroDivisionError" in done.stderr
    assert f"{SAMPLES}, line " in done.stderr
    assert "self.level = 1 / (turn.round - 13)" in done.stderr
    assert str(out / "logs" / "0001-b.msgpack") in done.stderr
    assert "Traceback" in (out / "error.txt").read_text()
    assert not (out / "result.json").exists()


def test_a_process_that_exits_by_itself_is_a_crash_and_not_a_failure(scenario, out):
    done = cli("run", scenario, f"--protocol={SAMPLES}:Exits", "--out", out)
    assert done.returncode == 3
    assert "worker-1 (node b) crashed with exit code 7: out of cheese" in done.stderr
    assert str(out / "output" / "worker-1.log") in done.stderr


def test_a_worker_that_cannot_start_is_named(scenario, out, tmp_path):
    (tmp_path / "fussy.py").write_text(
        "import sys, hopwave\n"
        "assert 'topologies' in sys.modules, 'not in a worker'\n"
        "class Fussy(hopwave.Protocol):\n"
        "    def step(self, turn): ...\n"
    )
    done = cli("run", scenario, "--protocol", tmp_path / "fussy.py", "--out", out, "--workers=1")
    assert done.returncode == 3
    assert "worker-0 (nodes a, b, c, d) failed: AssertionError: not in a worker" in done.stderr


def test_long_paths_odd_ids_and_shadowing_files_do_no_harm(tmp_path):
    ids = ["../x", "no", "007", "Müller", "a/b\x1b[31m"]
    deep = tmp_path / ("d" * 120)
    (deep / "transport").mkdir(parents=True)
    for shadow in ("node.py", "transport/__init__.py"):
        (deep / shadow).write_text("raise SystemExit('shadowed')")
    (deep / "odd.json").write_text(json.dumps(line(ids)))
    done = cli("run", "odd.json", GOSSIP, cwd=deep, env={**os.environ, "TMPDIR": str(deep)})
    assert done.returncode == 0, done.stderr
    assert "\x1b" not in done.stdout + done.stderr
    (folder,) = (deep / "runs").iterdir()
    assert [node["id"] for node in read_json(folder / "result.json")["nodes"]] == ids
    assert len(list((folder / "logs").iterdir())) == len(ids)
    manifest = read_json(folder / "run.json")
    assert (manifest["format"], manifest["seed"]) == (1, 1)
    assert manifest["version"] == hopwave.__version__


def limited(kind, amount):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (amount, amount))}


def test_too_few_open_files_is_refused_before_the_run(out):
    done = cli("run", "gradient-25", GOSSIP, "--out", out, **limited(resource.RLIMIT_NOFILE, 64))
    assert done.returncode == 2
    assert "25 workers need 100 open files, and the limit is 64" in done.stderr
    assert not out.exists()


def test_a_disk_that_takes_no_more_gives_a_clear_error(scenario, out):
    done = cli(
        "run", scenario, GOSSIP, *ENDLESS, "--out", out, **limited(resource.RLIMIT_FSIZE, 50_000)
    )
    assert done.returncode == 3
    assert f"cannot write {out}" in done.stderr
    assert "File too large" in done.stderr
