"""What power control and routing on sub-bands asks of a scenario."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import Field

from hopwave.problems.gradient.description import GradientDescription
from topologies.model.description import OptionGroup, no_such_band
from topologies.model.diagnostics import Fault, quote

if TYPE_CHECKING:
    from topologies.model.network import Network


class SubbandOptions(OptionGroup):
    bands: int | None = Field(
        None, ge=1, le=64, description="Sub-bands; unset, the least that the largest degree needs."
    )


def bands_needed(largest_degree: int) -> int:
    """The least Q with C(Q, floor(Q/2)) above the largest degree."""
    bands = 1
    while math.comb(bands, bands // 2) <= largest_degree:
        bands += 1
    return bands


class SubbandDescription(GradientDescription):
    name = "subband"
    summary = "the same, on sub-bands that the nodes choose"
    methods = ("fast", "paper", "fewest-hops")
    options = (*GradientDescription.options, SubbandOptions)
    band_option = "bands"

    generated_bandwidth_mhz = 20
    generated_load = (0.8, 0.95)  # the generator's allocation is far more cautious for sub-bands

    def band_count(self, network: "Network") -> int:
        return SubbandOptions.of(network).bands or bands_needed(network.largest_degree)

    def link_bands(self, network: "Network") -> list[int]:
        return network.possible_bands  # not its own, since their count may follow from the links

    def faults(self, network: "Network") -> Iterator[Fault]:
        """Too few bands, and pinned sets that break the rules."""
        bands = network.bands
        if bands < 2 and network.links:
            yield Fault(("protocol", "bands"), "subband needs at least 2 bands")
            return
        pinned = {n.id: set(n.subbands) for n in network.nodes if n.subbands is not None}
        for position, node in enumerate(network.nodes):
            if node.subbands is None:
                continue
            keys, own = ("nodes", position, "subbands"), pinned[node.id]
            twins = [n for n in network.neighbours(node.id) if pinned.get(n) == own]
            if max(own, default=0) >= bands:
                yield Fault(keys, no_such_band(max(own), bands))
            elif len(own) != len(node.subbands) or len(own) != bands // 2:
                yield Fault(keys, f"must list {bands // 2} different bands, half of the {bands}")
            elif twins and network.index[twins[0]] < position:
                twin = f"its neighbour {quote(twins[0])}"
                yield Fault(keys, f"{twin} has the same, which leaves their link no band")


DESCRIPTION = SubbandDescription()
