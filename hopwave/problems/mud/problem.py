"""The problem's audit and solver."""

from hopwave.problems.scheduling.problems import MudProblem

PROBLEM = MudProblem()
