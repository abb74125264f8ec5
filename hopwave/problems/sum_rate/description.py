"""What the weighted sum rate asks of a scenario."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from hopwave.problems.margin import MarginOptions
from topologies.model.description import Draft, OptionGroup, ProblemDescription
from topologies.model.diagnostics import Fault, quote

if TYPE_CHECKING:
    from numpy.random import Generator

    from topologies.model.network import Link, Network
    from topologies.model.scenario import Scenario


class SumRateOptions(OptionGroup):
    starts: int | None = Field(
        None, ge=1, le=500, description="Starts tried side by side; unset, flows + 4, up to 24."
    )
    power_steps: int | None = Field(
        None, ge=1, le=10_000, description="Updates of each power; unset, 100, or 50 with starts."
    )
    price_path: Literal["reciprocal", "relayed"] | None = Field(
        None, description="How prices reach the senders; unset, reciprocal if the gains are."
    )
    price_scale: float | None = Field(
        None, ge=1e-100, le=1e100, description="Watts of pilot for a unit of price; unset, to fit."
    )


class SumRateDescription(ProblemDescription):
    name = "sum-rate"
    fading_counts = True
    summary = "powers for the highest weighted sum rate of one-hop flows"
    methods = ("multi-start", "wmmse", "fplinq", "greedy", "full-power")
    options = (MarginOptions, SumRateOptions)

    own_kinds = ("gaussian-ic", "d2d", "d2d-rayleigh")
    most_hops = 1

    def faults(self, network: "Network") -> Iterator[Fault]:
        """Each flow must have a link to itself."""
        taken: dict[Link, str] = {}
        for position, flow in enumerate(network.scenario.flows):
            if flow.id in network.cut_flows:
                continue
            link = flow.source, flow.targets[0]
            ends = f"from {quote(link[0])} to {quote(link[1])}"
            if len(flow.path or ()) > 2:
                yield Fault(("flows", position, "path"), "under sum-rate a flow is one hop")
            elif not network.graph.has_edge(*link):
                cause = f"there is no link {ends}, and under sum-rate a flow is one hop"
                yield Fault(("flows", position), cause)
            elif taken.setdefault(link, flow.id) != flow.id:
                cause = f"flow {quote(taken[link])} also goes {ends}; sum-rate takes one on a link"
                yield Fault(("flows", position), cause)

    def own_network(self, kind: str, nodes: int | None, flows: int | None, seed: int) -> "Scenario":
        from hopwave.problems.sum_rate.networks import pairs_network

        return pairs_network(kind, nodes, flows, seed)

    def complete_generated(self, draft: Draft, paths: list[list[str]], random: "Generator") -> None:
        from hopwave.problems.sum_rate.networks import give_each_flow_a_link

        give_each_flow_a_link(draft, random)

    def imported_pairs(self, network: "Network", count: int) -> tuple[list["Link"], str]:
        from hopwave.problems.sum_rate.networks import strong_pairs

        return strong_pairs(network, count), "on the strongest links that share no node"


DESCRIPTION = SumRateDescription()
