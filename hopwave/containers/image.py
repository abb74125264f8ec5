"""Builds the image, on a machine that may reach no image registry, or none from a container."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Callable
from pathlib import Path

from coordinator.errors import EmulationError
from hopwave.containers.source import copy_source, project_file
from topologies.errors import InputError

DEBIAN_BASE = "hopwave-base:local"
_DEBIAN_SUITE = "bookworm"  # its Python is 3.11
_UNUSED_IN_BASE = ("var/cache/apt", "var/lib/apt/lists", "usr/share/doc", "usr/share/locale", "dev")
_PROBE_SECONDS = 300
_PIP_PROBE = "python3 -m venv /v && /v/bin/pip download -q --retries 0 --timeout 10 --no-deps pip"
_DESCRIBE = "import platform as p; print(p.python_version(), p.machine(), p.libc_ver()[1])"


def build_image(tag: str, base: str | None, say: Callable[[str], None]) -> None:
    if not _succeeds("docker", "info"):
        raise InputError("no Docker engine answers; install Docker, or start it")
    base = base or _find_base(say)
    with tempfile.TemporaryDirectory(prefix="hopwave-image-") as folder:
        copy_source(Path(folder))
        if not _succeeds("docker", "run", "--rm", base, "sh", "-c", _PIP_PROBE):
            say("a container cannot reach PyPI, so the wheels are gathered on this host")
            _gather_wheels(base, Path(folder, "wheels"))
        say(f"building {tag} on {base}")
        arguments = ("--force-rm", "--build-arg", f"BASE_IMAGE={base}", "--tag", tag, folder)
        _run("docker", "build", *arguments)
    _succeeds("docker", "image", "prune", "--force", "--filter", "label=hopwave.stage=build")


def _find_base(say: Callable[[str], None]) -> str:
    official = re.findall(r"^ARG BASE_IMAGE=(.+)$", project_file("Dockerfile").read_text(), re.M)[0]
    if _succeeds("docker", "image", "inspect", official) or _succeeds("docker", "pull", official):
        return str(official)
    if not _succeeds("docker", "image", "inspect", DEBIAN_BASE):
        say(f"{official} cannot be pulled, so {DEBIAN_BASE} is built from Debian's packages")
        _build_debian_base()
    return DEBIAN_BASE


def _build_debian_base() -> None:
    debootstrap = shutil.which("debootstrap") or shutil.which("debootstrap", path="/usr/sbin")
    if debootstrap is None:
        raise InputError("building a base image needs debootstrap; install it, or give --base")
    as_root = () if os.geteuid() == 0 else ("sudo",)
    with tempfile.TemporaryDirectory(prefix="hopwave-base-") as folder:
        root, archive = f"{folder}/root", f"{folder}/base.tar"
        try:
            packages = "--include=python3,python3-venv,ca-certificates"
            _run(*as_root, debootstrap, "--variant=minbase", packages, _DEBIAN_SUITE, root)
            left_out = (f"--exclude=./{path}/*" for path in _UNUSED_IN_BASE)
            _run(*as_root, "tar", "-C", root, *left_out, "-cf", archive, ".")
            _run("docker", "import", archive, DEBIAN_BASE)
        finally:
            _succeeds(*as_root, "rm", "-rf", "--one-file-system", root)


def _gather_wheels(base: str, folder: Path) -> None:
    python, machine, glibc = _run("docker", "run", "--rm", base, "python3", "-c", _DESCRIBE).split()
    platforms = [f"manylinux_2_{n}_{machine}" for n in range(int(glibc.split(".")[1]), 16, -1)]
    project = tomllib.loads(project_file("pyproject.toml").read_text())
    _run(
        *(sys.executable, "-m", "pip", "download", "--dest", str(folder), "--only-binary=:all:"),
        *(f"--platform={name}" for name in [*platforms, f"manylinux2014_{machine}"]),
        f"--python-version={python}",
        f"--constraint={project_file('constraints.txt')}",
        # pip would judge a marker by this host's system. Each of ours holds on the image's Linux.
        *(requirement.partition(";")[0] for requirement in project["project"]["dependencies"]),
        *project["build-system"]["requires"],
    )


def _succeeds(*command: str) -> bool:
    try:
        return subprocess.run(command, capture_output=True, timeout=_PROBE_SECONDS).returncode == 0
    except (FileNotFoundError, subprocess.TimeoutExpired):
        return False


def _run(*command: str) -> str:
    # Under a stricter umask, the image's own user could not read a base that is built here.
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", umask=0o022)
    if done.returncode:
        last_lines = "\n".join((done.stdout + done.stderr).splitlines()[-15:])
        raise EmulationError(f"`{' '.join(command[:4])} ...` failed:\n{last_lines}")
    return done.stdout
