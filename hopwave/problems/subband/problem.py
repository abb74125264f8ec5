"""Xi and Yeh's problem on sub-bands, of which each node chooses half to send on."""

from hopwave.problems.gradient.description import GradientOptions
from hopwave.problems.gradient.link_bands import LinkBands
from hopwave.problems.gradient.obstacles import cure, too_weak, weakest_link_band
from hopwave.problems.gradient.problem import GradientProblem
from hopwave.problems.problem import Allocation, Entry, Reports, Solution
from hopwave.problems.subband.description import DESCRIPTION
from hopwave.problems.subband.sets import Sets, all_pinned, check_bands, choose_sets, stated_sets
from topologies.model.network import Network


class ChosenLinkBands(LinkBands):
    """A link is active on its sender's sub-bands that are not its receiver's."""

    def __init__(self, network: Network, sets: Sets) -> None:
        self._sets = sets
        super().__init__(network)

    def _bands_of(self, sender: str, receiver: str) -> list[int]:
        return sorted({*self._sets[sender]} - {*self._sets[receiver]})

    @property
    def most_bands(self) -> int:
        return self.network.bands // 2

    def node_entry(self, node_id: str) -> Entry:
        return {"id": node_id, "subbands": sorted(self._sets[node_id])}


class SubbandProblem(GradientProblem):
    """Each node's set of sub-bands is part of the answer, unless the scenario pins it."""

    description = DESCRIPTION

    def _link_bands(self, network: Network, found: Allocation | None = None) -> LinkBands:
        sets = choose_sets(network) if found is None else stated_sets(network, found)
        return ChosenLinkBands(network, sets)

    def _band_choice(self, network: Network) -> str | None:
        return None if all_pinned(network) else "with the sub-bands chosen"

    def check(self, network: Network, *, running: bool) -> None:
        super().check(network, running=running)
        check_bands(network)

    def obstacle(self, network: Network) -> str | None:
        return super().obstacle(network) if all_pinned(network) else _hopeless_link(network)

    def optimum_of(self, network: Network, found: Allocation | None) -> str | None:
        if all_pinned(network):
            return None
        return f"the sub-bands that the {'solver' if found is None else 'nodes'} chose"

    def alternative(self, network: Network, found: Allocation) -> Solution | None:
        if all_pinned(network):
            return None
        own = [{"id": node_id, "subbands": own} for node_id, own in choose_sets(network).items()]
        return self.reference(network, Allocation(nodes=own))

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        """A node also reports `subbands`, its set, which is None until it has chosen."""
        allocation = super().assemble(network, reports)
        for entry in allocation.nodes:
            entry["subbands"] = sorted(reports.get(entry["id"], {}).get("subbands") or ())
        return allocation


def _hopeless_link(network: Network) -> str | None:
    """A link that fails on every band even alone, so that no choice of sub-bands can work."""
    everywhere, gain = LinkBands(network), network.radio.processing_gain
    if not len(everywhere):
        return None
    weakest = weakest_link_band(everywhere)
    if not (snr := everywhere.lone_snr[weakest]):
        return "link {} -> {} has no gain, and so no capacity".format(*everywhere.keys[weakest][:2])
    if GradientOptions.of(network).capacity == "shannon" or gain * snr > 1:
        return None
    cause = too_weak(everywhere, weakest)
    advice = cure(ChosenLinkBands(network, choose_sets(network)))
    return f"{cause}, so no band gives it a capacity at processing gain {gain:g}{advice}"


PROBLEM = SubbandProblem()
