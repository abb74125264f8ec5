"""The problem's audit and solver."""

from hopwave.problems.scheduling.problems import StdmaProblem

PROBLEM = StdmaProblem()
