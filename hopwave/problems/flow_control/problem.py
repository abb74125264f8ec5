"""The problem's audit and solver."""

from hopwave.problems.scheduling.problems import FlowControlProblem

PROBLEM = FlowControlProblem()
