"""Prints pyproject.toml's requirements for users, each pinned to its lower bound, for pip."""

import re
import tomllib
from pathlib import Path


def pinned(requirement: str) -> str:
    parts = re.fullmatch(r"([\w.\[\],-]+)>=([\d.]+)(?:,[^;]+)?(;.+)?", requirement)
    if parts is None:
        raise SystemExit(f"pyproject.toml: write {requirement} with a lower bound, as NAME>=1.2")
    return f"{parts[1]}=={parts[2]}{parts[3] or ''}"


if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = [needs for extra, needs in project["optional-dependencies"].items() if extra != "dev"]
    for requirements in (project["dependencies"], *extras):
        print(*map(pinned, requirements), sep="\n")
