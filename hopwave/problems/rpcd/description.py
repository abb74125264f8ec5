"""What delivery by a deadline asks of a scenario."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from hopwave.problems.margin import MarginOptions
from topologies.model.description import Draft, OptionGroup, ProblemDescription
from topologies.model.diagnostics import Fault, quote
from topologies.model.limits import LARGEST, SMALLEST

if TYPE_CHECKING:
    from numpy.random import Generator

    from topologies.model.network import Network
    from topologies.model.scenario import Scenario


class RpcdOptions(OptionGroup):
    slots: int | None = Field(None, ge=1, le=10_000, description="The deadline, in slots.")
    slot_s: float | None = Field(None, ge=SMALLEST, le=LARGEST, description="A slot's length.")
    interference: Literal["none", "other-nodes", "all"] = Field(
        "none", description="Which links disturb a link."
    )
    coding: bool = Field(True, description="Whether multicast uses network coding.")
    coding_overhead: float = Field(
        0.0, ge=0, le=LARGEST, description="Extra air time of a coded message."
    )
    max_link_power_w: float | None = Field(
        None, ge=SMALLEST, le=LARGEST, description="The limit on one link's power."
    )


class RpcdDescription(ProblemDescription):
    name = "rpcd"
    summary = "messages delivered by a deadline at least power"
    methods = ("admm", "paper", "dual")
    options = (RpcdOptions, MarginOptions)
    required_options = ("slots", "slot_s")
    required_flow_keys = ("size_mbit",)
    flow_rates = False
    multicast = True
    plans_ahead = True

    default_for_kinds = ("rings",)
    default_flow_count: int = 2
    most_hops = 12  # every further hop is another slot of variables at every node

    def faults(self, network: "Network") -> Iterator[Fault]:
        """Too many slots for the links, and neighbours that are pinned to the same colour."""
        from topologies.model.link_count import too_many_variables

        yield from too_many_variables(network, "slots", RpcdOptions.of(network).slots or 1)
        for position, node in enumerate(network.nodes):
            if node.colour is None:
                continue
            for other in map(network.index.__getitem__, network.neighbours(node.id)):
                if other < position and node.colour == network.nodes[other].colour:
                    pair = f"{quote(network.ids[other])} and {quote(node.id)}"
                    cause = f"{pair} are linked, so they cannot both have colour {node.colour}"
                    yield Fault(("nodes", position, "colour"), cause)

    def random_network(self, nodes: int, flows: int | None, seed: int) -> "Scenario":
        from hopwave.problems.rpcd.networks import rpcd_mesh

        return rpcd_mesh(nodes, flows or self.default_flow_count, seed)

    def ring_network(self, sizes: Sequence[int], flows: int | None, seed: int) -> "Scenario":
        from hopwave.problems.rpcd.networks import rings

        return rings(sizes, flows, seed)

    def complete_generated(self, draft: Draft, paths: list[list[str]], random: "Generator") -> None:
        from hopwave.problems.rpcd.traffic import add_messages

        add_messages(draft, paths, random)

    def size_imported_flows(self, draft: Draft, network: "Network") -> str:
        from hopwave.problems.rpcd.traffic import add_deadline

        size_mbit = add_deadline(draft, network)
        for flow in draft["flows"]:
            flow["size_mbit"] = size_mbit
        return f"message(s) of {size_mbit:g} Mbit, due in {draft['protocol']['slots']} slots,"


DESCRIPTION = RpcdDescription()
