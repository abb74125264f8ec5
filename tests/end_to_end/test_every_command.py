"""Every command, as a user or a job scheduler starts it. `make test-lowest` runs all of these."""

import contextlib
import json
import os
import socket
import subprocess
import sys

import pytest
import typer

from hopwave.cli import build_app
from tests.support import HOPWAVE, cli, expected, slow
from tests.support.processes import SAMPLES, line, read_json

ALL_CLOSED = "<&- >&- 2>&-"
PLAN = {"format": 1, "name": "p", "scenarios": ["gradient-diamond"], "seeds": [1, 2]}
ENVIRONMENT = {"HOPWAVE_TOKEN": "a token for these tests alone", "PATH": ""}  # with no Docker

# In order, each with a file that it must leave.
COMMANDS = {
    "--version": None,
    "--help": None,
    "list": None,
    "schema": None,
    "token": None,
    "generate line --nodes 3 --flows 1 --out made.yaml": "made.yaml",
    "check made.yaml": None,
    "export made.yaml --out made.graphml": "made.graphml",
    "import made.graphml --out back.yaml": "back.yaml",
    "solve back.yaml": None,
    "outages stdma-10": None,
    "run made.yaml --out first": "first/result.json",
    "run rpcd-butterfly --mode virtual --out plan": "plan/result.json",
    "logs first --rounds 2": None,
    "explain first": None,
    "report first": "first/report.html",
    "deliver plan --payload made.yaml --out decoded": "decoded",
    "sweep plan.json --jobs 2 --out swept": "swept/results.csv",
    "compose made.yaml --out project": "project/docker-compose.yml",
}
ACROSS_HOSTS = (
    "coordinator made.yaml --workers 1 --no-optimum --out hosts --listen",
    "channel --coordinator",
    "worker 0 --coordinator",
)


@contextlib.contextmanager
def started_with(redirections, command, folder):
    with subprocess.Popen(
        ["/bin/sh", "-c", f'exec "$@" {redirections}', "sh", *command],
        cwd=folder,
        env={**os.environ, **ENVIRONMENT},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(process, exit_code=0):
    printed, _ = process.communicate(timeout=300)
    assert process.returncode == exit_code, f"{process.args}\n{printed}"
    assert "Traceback" not in printed and "Warning:" not in printed, printed
    return printed


def call(redirections, command, folder, exit_code=0):
    with started_with(redirections, command, folder) as process:
        return finish(process, exit_code)


def test_none_is_left_out_here_and_each_has_its_help():
    commands = typer.main.get_command(build_app()).commands
    tried = {words.split()[0] for words in (*COMMANDS, *ACROSS_HOSTS, "image")}
    assert set(commands) <= tried
    for name in commands:
        assert f"Usage: hopwave {name}" in cli(name, "--help", in_process=True).stdout


@pytest.mark.slow
@pytest.mark.parametrize("redirections", ["", ALL_CLOSED], ids=["open", "closed"])
def test_every_command_works(redirections, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(PLAN))
    for words, written in COMMANDS.items():
        call(redirections, [*HOPWAVE, *words.split()], tmp_path)
        assert written is None or (tmp_path / written).exists(), words
    for refused in ("image", "run", "run nowhere.yaml", "run made.yaml --seed x"):
        call(redirections, [*HOPWAVE, *refused.split()], tmp_path, exit_code=2)

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    with contextlib.ExitStack() as stack:
        commands = [[*HOPWAVE, *words.split(), address] for words in ACROSS_HOSTS]
        for process in [
            stack.enter_context(started_with(redirections, c, tmp_path)) for c in commands
        ]:
            finish(process)
    first, hosts = (read_json(tmp_path / name / "result.json") for name in ("first", "hosts"))
    assert first["objective"] == hosts["objective"]


@pytest.mark.parametrize(
    ("redirections", "mode"),
    [
        (ALL_CLOSED, "virtual"),
        (ALL_CLOSED, "processes"),
        *(slow(one, mode) for one in ALL_CLOSED.split() for mode in ("virtual", "processes")),
    ],
)
def test_a_run_needs_no_standard_stream(redirections, mode, tmp_path):
    (tmp_path / "line.json").write_text(json.dumps(line()))
    words = ["run", "line.json", f"--protocol={SAMPLES}:Gossip", f"--mode={mode}", "--out=run"]
    printed = call(redirections, [*HOPWAVE, *words], tmp_path)
    assert ("converged" in printed) == (">&-" not in redirections.split())
    assert read_json(tmp_path / "run" / "result.json")["status"] == "converged"
    assert cli("logs", tmp_path / "run", in_process=True).stderr == ""


@pytest.mark.parametrize(
    "program",
    [
        "hopwave.run('gradient-diamond', mode='virtual', optimum=False).objective",
        slow("hopwave.run('gradient-diamond', mode='processes', optimum=False).objective"),
        slow("hopwave.sweep('plan.json', 'swept', jobs=2)[0]['objective']"),
    ],
)
def test_nor_does_a_program(program, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(PLAN))
    script = f"import hopwave; found = {program}; open('found', 'w').write(str(found))"
    call(ALL_CLOSED, [sys.executable, "-c", script], tmp_path)
    optimum = expected("gradient-diamond")["objective"]
    assert read_json(tmp_path / "found") == pytest.approx(optimum, rel=1e-3)
