"""The problem's audit and solver."""

from hopwave.problems.gradient.problems import GradientProblem

PROBLEM = GradientProblem()
