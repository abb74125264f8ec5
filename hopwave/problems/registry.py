"""The built-in problems, by the name that a scenario's `protocol.name` gives.

`--help` reads this, so it imports a problem's modules only when they are asked for.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hopwave.problems.problem import Problem
    from topologies.model.description import ProblemDescription

PACKAGES = {
    "gradient": "hopwave.problems.gradient",
    "subband": "hopwave.problems.subband",
    "foschini-miljanic": "hopwave.problems.foschini_miljanic",
    "flow-control": "hopwave.problems.flow_control",
    "stdma": "hopwave.problems.stdma",
    "mud": "hopwave.problems.mud",
    "ofdma": "hopwave.problems.ofdma",
    "rpcd": "hopwave.problems.rpcd",
    "sum-rate": "hopwave.problems.sum_rate",
}
"""Each has `description.DESCRIPTION` and `problem.PROBLEM`, and may have `commands`."""

DEFAULT_PROTOCOL = next(iter(PACKAGES))
FIRST_EXAMPLE = "gradient-10"  # the bundled scenario that `--help` suggests


def descriptions() -> list["ProblemDescription"]:
    return [import_module(f"{package}.description").DESCRIPTION for package in PACKAGES.values()]


def problem_named(name: str) -> "Problem":
    problem: Problem = import_module(f"{PACKAGES[name]}.problem").PROBLEM
    return problem
