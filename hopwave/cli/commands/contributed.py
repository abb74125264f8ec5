"""The commands that a problem's package brings, in its `commands` module."""

from importlib import import_module
from importlib.util import find_spec

import typer

from hopwave.problems.registry import PACKAGES


def register(app: typer.Typer) -> None:
    for package in PACKAGES.values():
        if find_spec(f"{package}.commands"):
            import_module(f"{package}.commands").register(app)
