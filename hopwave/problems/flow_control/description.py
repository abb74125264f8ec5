"""What flow control on orthogonal links asks of a scenario."""

from typing import Literal

from pydantic import Field

from hopwave.problems.scheduling.description import SolverOptions, ThesisDescription
from topologies.model.description import OptionGroup


class FlowControlOptions(OptionGroup):
    alpha: float = Field(
        1.0, gt=0, le=100, description="Fairness: 1 is proportional, more is fairer."
    )
    step_length: float | None = Field(
        None,
        gt=0,
        le=1e100,
        description="For method `paper`: the first price step per Mbit/s; unset, the nodes choose.",
    )
    step_sequence: Literal["sqrt", "harmonic", "constant"] = Field(
        "sqrt", description="For method `paper`: step k is the first over √k, over k, or the same."
    )


class FlowControlDescription(ThesisDescription):
    name = "flow-control"
    summary = "fair rates and water-filling on orthogonal links"
    methods = ("fast", "paper")
    names_default_method = False  # released results have none
    options = (FlowControlOptions, SolverOptions)


DESCRIPTION = FlowControlDescription()
