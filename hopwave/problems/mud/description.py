"""What max-min rates with multi-user detection ask of a scenario."""

from hopwave.problems.scheduling.description import SolverOptions, ThesisDescription


class MudDescription(ThesisDescription):
    name = "mud"
    summary = "max-min rates with multi-user detection"
    options = (SolverOptions,)

    def mean_degree(self, nodes: int) -> float:
        return min((nodes - 1) / 2, 14.5)  # half of all pairs, up to 30 nodes


DESCRIPTION = MudDescription()
