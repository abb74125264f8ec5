"""What flow control on orthogonal links asks of a scenario."""

from pydantic import Field

from hopwave.problems.scheduling.description import SolverOptions, ThesisDescription
from topologies.model.description import OptionGroup


class FlowControlOptions(OptionGroup):
    alpha: float = Field(
        1.0, gt=0, le=100, description="Fairness: 1 is proportional, more is fairer."
    )


class FlowControlDescription(ThesisDescription):
    name = "flow-control"
    summary = "fair rates and water-filling on orthogonal links"
    options = (FlowControlOptions, SolverOptions)


DESCRIPTION = FlowControlDescription()
