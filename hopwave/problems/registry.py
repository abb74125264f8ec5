"""The built-in problems, by the name that a scenario's `protocol.name` gives."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hopwave.problems.problem import Problem

PACKAGES = {
    "gradient": "hopwave.problems.gradient",
    "subband": "hopwave.problems.subband",
    "flow-control": "hopwave.problems.flow_control",
    "stdma": "hopwave.problems.stdma",
    "mud": "hopwave.problems.mud",
    "ofdma": "hopwave.problems.ofdma",
    "rpcd": "hopwave.problems.rpcd",
}


def problem_named(name: str) -> "Problem":
    problem: Problem = importlib.import_module(f"{PACKAGES[name]}.problem").PROBLEM
    return problem
