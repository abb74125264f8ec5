"""The problem's audit and solver."""

from hopwave.problems.scheduling.problems import OfdmaProblem

PROBLEM = OfdmaProblem()
