"""macOS and Windows, as far as an interpreter on another system can pose as them."""

import json
import os
import subprocess
import sys

from tests.support import HOPWAVE, run
from tests.support.processes import line, read_json

# Libraries that look at the system as they load must see the true one.
AS_MACOS = """\
import os, sys
if "coordinator.backends.launcher" in " ".join(sys.orig_argv):
    import asyncio, numpy, uvloop
    sys.platform = "darwin"
    sys.modules["setproctitle"] = None
    del os.fork
"""
AS_WINDOWS = """\
import asyncio, sys, networkx, numpy, pydantic, scipy.sparse, typer, zoneinfo
sys.platform = "win32"
sys.modules.update(dict.fromkeys(["fcntl", "resource", "setproctitle", "uvloop"]))
"""


def posing(pose, command, folder):
    (folder / "site").mkdir()
    (folder / "site" / "sitecustomize.py").write_text(pose)
    path = os.pathsep.join(filter(None, [str(folder / "site"), os.environ.get("PYTHONPATH")]))
    environment = {**os.environ, "PYTHONPATH": path}
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )


def test_on_macos_a_run_neither_forks_nor_sets_titles(tmp_path):
    (tmp_path / "line.json").write_text(json.dumps(line("ab")))
    words = ["run", "line.json", "--no-optimum", "--out=run"]
    done = posing(AS_MACOS, [*HOPWAVE, *words], tmp_path)
    assert done.returncode == 0, done.stderr
    assert read_json(tmp_path / "run" / "result.json") == run(line("ab"), optimum=False).to_dict()
    assert len({p["pid"] for p in read_json(tmp_path / "run" / "processes.json")}) == 3


def test_on_windows_the_command_says_that_it_needs_wsl(tmp_path):
    done = posing(AS_WINDOWS, [*HOPWAVE, "run", "gradient-10"], tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith("error: on Windows, hopwave needs WSL")


def test_on_windows_a_public_name_loads_or_says_so_too(tmp_path):
    script = """\
import hopwave
for name in hopwave.__all__:
    try:
        getattr(hopwave, name)
    except ImportError as error:
        print(name, error)
"""
    done = posing(AS_WINDOWS, [sys.executable, "-c", script], tmp_path)
    assert done.returncode == 0, done.stderr
    assert "run on Windows" in done.stdout
    assert all("needs WSL" in refusal for refusal in done.stdout.splitlines()), done.stdout
