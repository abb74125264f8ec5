"""What `hopwave compose` writes. These need no engine."""

import json
import re

import pytest
import yaml

import hopwave
from hopwave.containers.compose import write_project
from tests.support import ROOT, cli
from tests.support.processes import SAMPLES, line


def project(tmp_path, scenario, **options):
    (tmp_path / "s.json").write_text(json.dumps(scenario))
    write_project(str(tmp_path / "s.json"), options, tmp_path / "p", image="hopwave:local")
    return yaml.safe_load((tmp_path / "p" / "docker-compose.yml").read_text())["services"]


def test_the_top_level_file_is_the_commands_output(tmp_path):
    assert cli("compose", "gradient-10", "--out", tmp_path).returncode == 0
    written = (tmp_path / "docker-compose.yml").read_text()
    assert written == (ROOT / "docker-compose.yml").read_text()
    assert (tmp_path / "source" / "node" / "runtime" / "actor.py").is_file()
    assert "SOURCE=source" in (tmp_path / "Dockerfile").read_text()


def test_any_ids_give_distinct_valid_service_names(tmp_path):
    ids = ["../x", "x", "X", "x-1", "Müller", "$HOME", "💡", "coordinator", "a" * 200, "a" * 199]
    services = project(tmp_path, line(ids), log=["$HOME", "💡"])
    assert len(services) == len(ids) + 2
    assert all(re.fullmatch(r"[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?", name) for name in services)
    assert {"--log=$$HOME", "--log=💡"} <= set(services["coordinator"]["command"])


def test_a_node_gets_its_own_key_and_nothing_else_and_no_port_is_published(tmp_path):
    services = project(tmp_path, line("abcde"), workers=2)
    assert list(services) == ["coordinator", "channel", "worker-0", "worker-1"]
    assert not any("ports" in service for service in services.values())
    for name in ("channel", "worker-0", "worker-1"):
        assert services[name]["volumes"] == [f"key-{name}:/keys:ro"]
        assert "user" not in services[name]


def test_mounts_of_the_host_have_selinux_labels_and_root_need_not_enter_them(tmp_path):
    services = project(tmp_path, line("ab"), workers=1, protocol=f"{SAMPLES}:Gossip")
    mounts = [m for service in services.values() for m in service["volumes"] if m[0] == "."]
    assert mounts == [".:/project:z", "./protocol.py:/project/protocol.py:ro,z"]
    assert not any("working_dir" in service for service in services.values())


def test_options_and_overrides_reach_the_coordinator(tmp_path):
    options = {"seed": -4, "loss": 0.1, "realtime": True, "stop_early": False, "log": "none"}
    services = project(tmp_path, line(), set=["protocol.cost=queue"], no_optimum=True, **options)
    wanted = {"--seed=-4", "--loss=0.1", "--realtime", "--keep-going", "--log=none", "--no-optimum"}
    assert wanted <= set(services["coordinator"]["command"])
    assert hopwave.load(tmp_path / "p" / "scenario.json").protocol.cost == "queue"


def test_a_folder_in_use_is_left_alone(tmp_path):
    (tmp_path / "docker-compose.yml").write_text("mine")
    with pytest.raises(hopwave.InputError, match="not an empty folder"):
        write_project("gradient-10", {}, tmp_path, image="hopwave:local")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
