"""hopwave as a wheel, far from its checkout."""

import json
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support import ROOT, expected

PLUGIN = """\
import hopwave

class Idle(hopwave.Protocol):
    def step(self, turn):
        self.state = hopwave.State.FINISHED
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A fresh environment with the wheel in it, which borrows only our dependencies."""
    home = tmp_path_factory.mktemp("installed")
    venv.create(home)
    (packages,) = home.glob("lib/python*/site-packages")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", home, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    pip = [sys.executable, "-m", "pip", "--python", home / "bin" / "python", "install"]
    subprocess.run([*pip, "--no-deps", *home.glob("*.whl")], check=True, capture_output=True)
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return home, packages


def test_the_command_works_beside_a_users_own_node_and_transport(installed, tmp_path):
    home, packages = installed
    (tmp_path / "transport").mkdir()
    for shadow in ("node.py", "transport/__init__.py", "coordinator.py"):
        (tmp_path / shadow).write_text("raise SystemExit('shadowed')")
    (packages / "idle_plugin.py").write_text(PLUGIN)
    (metadata := packages / "idle_plugin-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: idle-plugin\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[hopwave.protocols]\nidle = idle_plugin:Idle\n")

    def command(*arguments):
        done = subprocess.run(
            [home / "bin" / "hopwave", *arguments], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    result = json.loads(command("run", "gradient-diamond", "--out", "run", "--json"))
    assert result["objective"] == pytest.approx(expected("gradient-diamond")["objective"], rel=1e-3)
    command("report", "run")
    assert "(your class Idle): converged" in command(
        "run", "gradient-diamond", "--protocol", "idle"
    )
    assert json.loads(command("list", "--json"))["installed"] == {"idle": "idle_plugin:Idle"}
    assert (packages / "hopwave" / "py.typed").exists()

    command("compose", "gradient-diamond", "--out", "project")
    source = tmp_path / "project" / "source"
    rebuild = [sys.executable, "-m", "build", "--wheel", "--no-isolation", source]
    assert subprocess.run(rebuild, capture_output=True).returncode == 0
