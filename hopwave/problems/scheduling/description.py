"""What the problems of Soldati's thesis all ask of a scenario."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from topologies.model.description import Draft, OptionGroup, ProblemDescription

if TYPE_CHECKING:
    from numpy.random import Generator

    from topologies.model.network import Network
    from topologies.model.scenario import Scenario

INDOOR_RADIO = {
    "bandwidth_mhz": 83.5,
    "noise_w": 3.34e-12,
    "max_power_w": 0.1,
    "gain_at_1m": 2e-4,
    "path_loss_exponent": 3,
    "sinr_target": 10,
}


class SolverOptions(OptionGroup):
    routing: Literal["fixed", "airtime", "free"] = Field(
        "fixed",
        description="Without a `path`: fewest hops, or least airtime. For `solve`: free to split.",
    )
    metric: Literal["utility", "max-min", "throughput"] | None = Field(
        None, description="For `solve`: what is maximised; unset, the protocol's own objective."
    )


class ThesisDescription(ProblemDescription):
    """Flows keep to fixed routes and state no rate. Random networks follow appendix D."""

    thesis_radio: Mapping[str, float] = INDOOR_RADIO
    thesis_degree = 3.6

    def thesis_options(self) -> Mapping[str, int]:
        return {}

    def mean_degree(self, nodes: int) -> float:
        """The thesis's at its sizes. A larger network needs about ln(nodes) to stay connected."""
        return max(self.thesis_degree, 1.25 * math.log(nodes))

    def has_fixed_routes(self, network: "Network") -> bool:
        return SolverOptions.of(network).routing != "free"

    def routes_by_airtime(self, network: "Network") -> bool:
        return SolverOptions.of(network).routing == "airtime"

    def plan_options(self) -> dict[str, str]:
        return {"routing": "airtime"}

    def random_network(self, nodes: int, flows: int | None, seed: int) -> "Scenario":
        from hopwave.problems.scheduling.networks import thesis_network

        return thesis_network(self.name, nodes, flows, seed)

    def complete_generated(self, draft: Draft, paths: list[list[str]], random: "Generator") -> None:
        draft["radio"] = dict(INDOOR_RADIO)  # with it, each link reaches the SINR target alone
