"""The pages that have examples work as they are written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hopwave
from tests.support import ROOT
from tests.support.manual import BLOCK, save_files

RUN_ELSEWHERE = {
    "make demo": "test_the_demo_runs_a_process_per_node_and_names_its_report",
    "make test": "it is what runs this test",
    "docker compose up": "test_containers.py",
}
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def succeed(command, folder):
    environment = {**os.environ, "PATH": PATH}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        *(f"docs/{p}.md" for p in ("tutorial", "api", "toolkit", "learning", "planning")),
    ],
)
def test_every_block_runs(page, tmp_path):
    text = (ROOT / page).read_text()
    blocks = list(BLOCK.finditer(text))
    assert 2 * len(blocks) == text.count("```") > 0
    for block in save_files(blocks, tmp_path):
        if block["language"] == "python":
            succeed([sys.executable, "-c", block["text"]], tmp_path)
        else:
            assert block["language"] == "sh"
            for command in block["text"].splitlines():
                if command.split("#")[0].strip() not in RUN_ELSEWHERE:
                    succeed(["sh", "-c", command], tmp_path)


def test_the_demo_runs_a_process_per_node_and_names_its_report(tmp_path):
    shutil.copy(ROOT / "Makefile", tmp_path)
    installed = Path(sys.prefix)
    make = [
        "make",
        "--no-print-directory",
        "demo",
        f"VENV={installed}",
        f"--assume-old={installed}/.runtime",
    ]
    printed = succeed(make, tmp_path)
    (folder,) = (tmp_path / "runs").iterdir()
    assert "converged" in printed
    assert f"{folder.name}/report.html" in printed.splitlines()[-1]
    assert (folder / "report.html").exists()
    assert (folder / "processes.json").read_text().count("worker-") == 10


def test_every_link_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)$", path.read_text().lower(), re.M)
                anchors = [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
                assert anchor in anchors, f"{page.name} links to {target}#{anchor}"


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs" / "api.md").read_text()
    for name in set(hopwave.__all__) - {"__version__"}:
        assert getattr(hopwave, name).__doc__
        assert re.search(rf"\b{name}\b", page), name
