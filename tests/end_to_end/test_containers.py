"""Real runs in real containers. Everything that these tests make in the engine is removed."""

import contextlib
import json
import os
import secrets
import shutil
import subprocess

import pytest

import hopwave
from hopwave.containers.image import DEBIAN_BASE
from tests.support import CHANGING, cli
from tests.support.processes import SAMPLES, line, read_json, rounds_so_far, wait_until

pytestmark = pytest.mark.containers

# Paced, so that there is time to interfere. The events' rounds are recorded, whenever they fall.
SLOWLY = ("--realtime", "--round-ms=100", "--silence-s=5")
PATIENCE = 600


def docker(*arguments, check=True):
    done = subprocess.run(["docker", *arguments], capture_output=True, text=True, check=check)
    return (done.stdout + done.stderr).strip() if done.returncode == 0 else None


@pytest.fixture(scope="module")
def image():
    tag = f"hopwave:test-{secrets.token_hex(4)}"
    had_base = docker("image", "inspect", DEBIAN_BASE, check=False)
    try:
        built = cli("image", "--tag", tag, timeout=3000, umask=0o077)
        assert built.returncode == 0, built.stderr
        yield tag
    finally:
        docker("rmi", tag, *([] if had_base else [DEBIAN_BASE]), check=False)


class Project:
    def __init__(self, folder):
        self.folder, self.run = folder, folder / "run"
        has_plugin = docker("compose", "version", check=False)
        self._compose = ["docker", "compose"] if has_plugin else ["docker-compose"]

    def compose(self, *arguments):
        environment = {**os.environ, "COMPOSE_HTTP_TIMEOUT": str(PATIENCE)}
        done = subprocess.run(
            [*self._compose, *arguments],
            cwd=self.folder,
            env=environment,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def start(self):
        self.compose("up", "-d")
        described = json.loads(docker("inspect", *self.compose("ps", "-a", "-q").split()))
        self.containers = {
            c["Config"]["Labels"]["com.docker.compose.service"]: c for c in described
        }
        self.ids = {service: container["Id"] for service, container in self.containers.items()}
        return self

    def under_way(self):
        wait_until(lambda: rounds_so_far(self.run) >= 20, PATIENCE)
        return self

    def exit_codes(self):
        waiting = ["docker", "wait", *self.ids.values()]
        codes = subprocess.check_output(waiting, timeout=PATIENCE).split()
        return dict(zip(self.ids, map(int, codes), strict=True))

    def said(self, service):
        return docker("logs", self.ids[service])

    @property
    def result(self):
        assert (self.run / "result.json").exists(), self.said("coordinator")
        return read_json(self.run / "result.json")


@pytest.fixture
def project(image, tmp_path_factory):
    with contextlib.ExitStack() as stack:

        def write(*arguments, umask=0o022):
            folder = tmp_path_factory.mktemp("compose") / "project"  # every one has this name
            written = cli("compose", *arguments, "--out", folder, "--image", image, umask=umask)
            assert written.returncode == 0, written.stderr
            made = Project(folder)
            stack.callback(made.compose, "down", "--volumes", "--timeout", "0")
            return made

        yield write


def figures(result):
    return [result[key] for key in ("status", "objective", "rounds", "messages")]


def test_ten_node_containers_give_the_virtual_result_to_the_folders_owner(project):
    made = project("gradient-10", "--seed=7", "--loss=0.1", "--jitter-ms=10")
    if os.geteuid() == 0:
        os.chown(made.folder, 4321, 4321)
    codes = made.start().exit_codes()
    virtual = hopwave.run("gradient-10", mode="virtual", seed=7, loss=0.1, jitter_ms=10)
    assert figures(made.result) == figures(virtual.to_dict())
    assert made.result["status"] == "converged"
    assert list(codes.values()) == [0] * 12

    owner = made.folder.stat().st_uid
    assert {path.stat().st_uid for path in (made.run, *made.run.rglob("*"))} == {owner}
    logged = cli("logs", made.run, "--json").stdout.splitlines()
    assert sum(json.loads(entry)["direction"] == "sent" for entry in logged) == virtual.messages
    for service, container in made.containers.items():
        assert not container["HostConfig"]["PortBindings"]
        if service != "coordinator":
            assert container["Config"]["User"] == "10001:10001"
            assert [mount["Destination"] for mount in container["Mounts"]] == ["/keys"]


def test_containers_give_the_virtual_result_on_a_channel_that_changes(project, tmp_path):
    mobility = {**CHANGING["mobility"], "speed_mps": [20, 40]}
    changes = {**CHANGING, "mobility": mobility, "links": None, "radio.sinr_target": 5000}
    hopwave.save(hopwave.load("gradient-diamond", set=changes), tmp_path / "moving.json")
    options = {"seed": 7, "rounds": 300, "samples": 2, "control": "radio", "control_kbps": 200}
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
    made = project(tmp_path / "moving.json", *flags)
    assert set(made.start().exit_codes().values()) == {0}, made.said("coordinator")
    virtual = hopwave.run(tmp_path / "moving.json", mode="virtual", **options)
    assert made.result["status"] == "completed"
    for key in ("messages", "signalling", "slots", "routes", "flows"):
        assert made.result[key] == virtual.to_dict()[key]


@pytest.mark.parametrize("umask", [0o027, 0o077], ids=["0750", "0700"])
def test_a_project_that_only_its_owner_can_enter_starts(project, tmp_path, umask):
    (tmp_path / "line.json").write_text(json.dumps(line("ab")))
    own = f"{shutil.copy(SAMPLES, tmp_path / 'mine.py')}:Gossip"
    made = project(tmp_path / "line.json", "--protocol", own, "--workers=1", umask=umask)
    assert made.folder.stat().st_mode & 0o777 == 0o777 - umask
    if os.geteuid() == 0:
        for path in (made.folder, *made.folder.rglob("*")):
            os.chown(path, 4321, 4321)
    assert set(made.start().exit_codes().values()) == {0}, made.said("coordinator")
    assert made.result["status"] == "converged"
    assert made.run.stat().st_uid == made.folder.stat().st_uid
    mounts = [mount for container in made.containers.values() for mount in container["Mounts"]]
    assert ["z" in m["Mode"].split(",") for m in mounts if m["Type"] == "bind"] == [True, True]


@pytest.mark.parametrize("mishap", ["kill", "pause", "disconnect"])
def test_a_relay_that_dies_is_a_node_failure(project, mishap):
    made = project("gradient-diamond", *SLOWLY).start().under_way()
    relay = made.ids["node-b"]
    if mishap == "disconnect":
        (network,) = made.containers["node-b"]["NetworkSettings"]["Networks"]
        docker("network", "disconnect", network, relay)
    else:
        docker(mishap, relay)
    wait_until(lambda: {"result.json", "error.txt"} & set(os.listdir(made.run)), PATIENCE)
    if mishap == "pause":
        docker("unpause", relay)
    codes = made.exit_codes()
    assert codes.pop("node-b") != 0
    assert set(codes.values()) == {0}, made.said("coordinator")
    assert mishap == "kill" or "was silent for 5 s" in made.said("coordinator")

    result = made.result
    (failure,) = result["failures"]
    assert failure["fail_node"] == "b"
    without = hopwave.solve("gradient-diamond", set={"events": [failure]})
    assert result["status"] == "converged"
    assert result["objective"] == pytest.approx(without.objective, rel=1e-3)


@pytest.mark.parametrize("victim", ["channel", "coordinator"])
def test_killing_the_channel_or_the_coordinator_ends_every_container(project, victim):
    made = project("gradient-diamond", *SLOWLY, "--keep-going", "--workers=2").start().under_way()
    docker("kill", made.ids[victim])
    for service, code in made.exit_codes().items():
        if service != victim:
            assert code == 3
            assert f"the {victim} " in made.said(service).splitlines()[-1]
            assert "Traceback" not in made.said(service)
    logs = cli("logs", made.run, "--json")
    assert logs.returncode == 0
    assert len(logs.stdout.splitlines()) > 100


def test_two_projects_run_at_once_and_a_second_start_keeps_the_first_run(project, tmp_path):
    (tmp_path / "odd.json").write_text(json.dumps(line(["../x", "$HOME", "Müller"])))
    shutil.copy(SAMPLES, tmp_path / "mine.py")
    own = f"{tmp_path / 'mine.py'}:Gossip"
    slow = project("gradient-diamond", *SLOWLY, "--keep-going", "--workers=1").start().under_way()
    odd = project(tmp_path / "odd.json", "--protocol", own, "--log=$HOME")
    for _ in range(2):
        assert set(odd.start().exit_codes().values()) == {0}, odd.said("coordinator")
    assert odd.result == hopwave.run(tmp_path / "odd.json", mode="virtual", protocol=own).to_dict()
    assert read_json(odd.folder / "run.1" / "result.json") == odd.result

    assert not (slow.run / "result.json").exists()
    docker("stop", *slow.ids.values())
    assert "interrupted" in slow.result["reason"]
    assert slow.result["failures"] == []
    alone = hopwave.run(
        "gradient-diamond", mode="virtual", rounds=slow.result["rounds"], stop_early=False
    )
    assert figures(slow.result)[1:] == figures(alone.to_dict())[1:]
