"""The one kind of program that the searches hand to HiGHS: packing."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.time_limit import seconds_left
from topologies.model.network import Floats

EFFORT_PER_CALL = 0.005
EFFORT_PER_PIVOT = 2.5e-4
EFFORT_PER_NODE = 0.005  # only to turn the effort that is left into a limit on branching
LEAST_SECONDS = 0.5  # past a time limit, so that there is still a bound
TOP_VALUE = 1e3  # values are scaled to this, well above HiGHS's absolute tolerances


class Packing(NamedTuple):
    """What a packing program found."""

    amounts: Floats
    bound: float  # proven
    multipliers: Floats  # the rows' prices, of a linear program
    others: list[Floats]  # worse solutions met on the way, of an integer program


def pack(
    values: Floats,
    uses: Any,
    limits: Floats,
    most: Floats,
    effort: Effort,
    *,
    whole: bool = True,
    fractional: Sequence[int] = (),
) -> Packing:
    """Maximise values @ x where uses @ x <= limits and 0 <= x <= most.

    With `whole`, x is in whole numbers. Its `fractional` entries are rounded only afterwards.
    """
    scale = TOP_VALUE / max(float(np.abs(values).max()), 1e-300)
    matrix = sparse.csc_array(uses)
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_ = -scale * values
    program.col_lower_, program.col_upper_ = np.zeros(len(values)), most
    program.row_lower_, program.row_upper_ = np.full(len(limits), -np.inf), limits
    program.a_matrix_.start_, program.a_matrix_.index_ = matrix.indptr, matrix.indices
    program.a_matrix_.value_ = matrix.data
    if whole:
        kinds = [highspy.HighsVarType.kInteger] * len(values)
        for place in fractional:
            kinds[place] = highspy.HighsVarType.kContinuous
        program.integrality_ = kinds
    solver = highspy.Highs()
    for option, setting in {
        "output_flag": False,
        "mip_rel_gap": 1e-8,
        "mip_max_nodes": max(int(effort.left / EFFORT_PER_NODE), 1),
        "time_limit": max(seconds_left(), LEAST_SECONDS) if whole else np.inf,
        "mip_improving_solution_save": True,
        "mip_allow_restart": False,
        "mip_heuristic_run_feasibility_jump": False,
        "mip_heuristic_run_rins": False,
        "mip_heuristic_run_rens": False,
        "mip_heuristic_run_root_reduced_cost": False,
    }.items():
        solver.setOptionValue(option, setting)
    solver.passModel(program)
    solver.run()
    facts, solution = solver.getInfo(), solver.getSolution()
    effort.spend(EFFORT_PER_CALL + EFFORT_PER_PIVOT * max(facts.simplex_iteration_count, 0))
    amounts = np.array(solution.col_value) if solution.value_valid else np.zeros(len(values))
    if not whole:
        multipliers = np.maximum(-np.array(solution.row_dual), 0.0) / scale
        return Packing(amounts, float(values @ amounts), multipliers, [])
    others = [np.round(saved.col_value) for saved in solver.getSavedMipSolutions()]
    return Packing(np.round(amounts), -facts.mip_dual_bound / scale, np.zeros(0), others)
