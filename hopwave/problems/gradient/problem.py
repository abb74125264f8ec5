"""Joint power control, routing and admission at least cost (Xi and Yeh)."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from hopwave.problems.gradient.assemble import assemble
from hopwave.problems.gradient.audit import audit, check_nodes
from hopwave.problems.gradient.description import DESCRIPTION, GradientOptions
from hopwave.problems.gradient.link_bands import LinkBands, SpreadSpectrumLinks
from hopwave.problems.problem import Allocation, AuditError, Problem, Reports, Solution
from topologies.errors import InputError
from topologies.model.network import Network
from topologies.model.power_feasibility import least_powers, least_processing_gain
from topologies.model.units import to_db

_MOST_NODES_FLOODED = 150
# In `_work`'s units.
_MOST_SEARCH_WORK = 3_000  # a run waits only some seconds for what is only a local optimum
_MOST_REFERENCE_WORK = 100_000  # about a minute
_MOST_WORK = 500_000  # about twenty minutes


class GradientProblem(Problem):
    """Every link is active on the one band. A subclass may let the nodes choose among bands."""

    description = DESCRIPTION
    objective_label = "cost"
    link_model = SpreadSpectrumLinks
    solve_methods = ("fewest-hops",)

    def _link_bands(self, network: Network, found: Allocation | None = None) -> LinkBands:
        """The active link-bands: those that an allocation states, or the solver's own choice."""
        return LinkBands(network)

    def _band_choice(self, network: Network) -> str | None:
        """If the scenario leaves the bands open, the words that tie a failure to their choice."""
        return None

    def objective_name(self, network: Network) -> str:
        return f"{GradientOptions.of(network).cost} cost"

    def assumptions(self, network: Network) -> list[str]:
        return invented_processing_gain(network)

    def check(self, network: Network, *, running: bool) -> None:
        name = network.options.name
        for flow in network.scenario.flows:
            if flow.rate_mbps is None:
                raise InputError(f"flow {flow.id}: {name} needs its rate_mbps")
            if len(flow.targets) != 1:
                raise InputError(f"flow {flow.id}: {name} needs exactly one destination")
        if not running:
            return
        pilots = GradientOptions.of(network).prices == "pilot"
        if network.options.method == "paper" and (pilots or GradientOptions.of(network).price_hops):
            raise InputError(
                f"protocol.{'prices' if pilots else 'price_hops'}: method paper floods every price "
                "to every node; use method fast"
            )
        if pilots and (pair := _unequal_pair(network)):
            raise InputError(
                f"protocol.prices: pilots need equal gains both ways, and those between {pair[0]} "
                f"and {pair[1]} differ; use prices: flood"
            )

    def constants(self, network: Network) -> dict[str, Any]:
        options = GradientOptions.of(network)
        if options.prices is not None:
            return {}
        small = len(network.scenario.nodes) <= _MOST_NODES_FLOODED
        may_use_pilots = not (options.price_hops or _unequal_pair(network))
        if may_use_pilots and not small and network.options.method != "paper":
            return {"prices": "pilot"}
        return {"prices": "flood", "reciprocal": may_use_pilots}  # pilots then bridge a cut

    def obstacle(self, network: Network) -> str | None:
        return _no_powers_work(self._link_bands(network))

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        return assemble(network, reports)

    def audit(self, network: Network, allocation: Allocation) -> float:
        check_nodes(network, allocation)
        return audit(self._link_bands(network, allocation), allocation)

    def solve(self, network: Network, method: str | None = None) -> Solution:
        if reason := self.obstacle(network):
            return Solution("infeasible", reason=reason)
        link_bands, choice = self._link_bands(network), self._band_choice(network)
        if _work(link_bands) > _MOST_WORK:
            raise InputError(
                f"{len(network.ids)} nodes with {len(network.flows)} flows are too many to solve "
                "centrally; `hopwave run` still finds and audits an allocation"
            )
        solution = _solve(link_bands, choice, fewest_hops=method is not None)
        if choice or method is not None:  # its bound is not one on the whole problem
            return replace(solution, bound=None, exact=False)
        return solution

    def reference(self, network: Network, found: Allocation) -> Solution | None:
        if reason := self.obstacle(network):
            return Solution("infeasible", reason=reason)
        choice = self._band_choice(network)
        try:
            link_bands = self._link_bands(network, found if choice else None)
        except AuditError:
            return None
        work = _work(link_bands)
        if work > _MOST_REFERENCE_WORK:
            return None
        convex = (GradientOptions.of(network).cost, GradientOptions.of(network).capacity) == (
            "delay",
            "high-snr",
        )
        if convex or work <= _MOST_SEARCH_WORK:
            return _solve(link_bands, choice)
        try:  # there is no optimum to give, but a failed run may still have a proof behind it
            self.audit(network, found)
        except AuditError:
            proof = _solve(link_bands, choice, only_proof=True)
            return proof if proof.status == "infeasible" else None
        return None


def invented_processing_gain(network: Network) -> list[str]:
    """The sentence for a result that rests on a processing gain which an import made up."""
    gain = network.radio.processing_gain
    if gain != network.radio.assumed_processing_gain or gain <= 1:
        return []
    return [
        f"The processing gain of {gain:,.12g} ({to_db(gain):.0f} dB) was invented by the import, "
        "so that all links can be on at once. Every capacity and rate rests on it, and a real "
        "radio may carry far less; set radio.processing_gain to your radio's own."
    ]


def _solve(
    link_bands: LinkBands,
    choice: str | None,
    *,
    fewest_hops: bool = False,
    only_proof: bool = False,
) -> Solution:
    """Failing on a `choice` of bands, or on fixed routes, does not prove the problem infeasible."""
    from hopwave.problems.gradient import solver

    if reason := _no_powers_work(link_bands):
        solution = Solution("infeasible", reason=reason)
    elif only_proof:
        solution = solver.refute(link_bands)
    else:
        solution = solver.solve(link_bands, fewest_hops=fewest_hops)
    if solution.status != "infeasible" or not (choice or fewest_hops):
        return solution
    if proof := solver.overload_without_interference(link_bands):
        return Solution("infeasible", reason=proof)
    choices = filter(None, ("on routes of fewest hops" if fewest_hops else None, choice))
    return Solution("not-converged", reason=f"{' and '.join(choices)}, {solution.reason}")


def _work(link_bands: LinkBands) -> int:
    """The size of the convex program: its pairs of interfering nodes, and its flow variables."""
    network = link_bands.network
    work = 2 * len(link_bands) * len({flow.targets[0] for flow in network.flows})
    siblings = np.bincount(link_bands.sender * network.bands + link_bands.band)
    work += 2 * int(siblings @ siblings)
    for band in np.unique(link_bands.band):
        on = link_bands.band == band
        pairs = np.ix_(np.unique(link_bands.sender[on]), np.unique(link_bands.receiver[on]))
        work += int(np.count_nonzero(network.gain(int(band))[pairs]))
    return work


def _no_powers_work(link_bands: LinkBands) -> str | None:
    network, gain = link_bands.network, link_bands.network.radio.processing_gain
    if not link_bands.gain.all():
        return (
            f"link {link_bands.name(int(link_bands.gain.argmin()))} has no gain, and so no capacity"
        )
    if GradientOptions.of(network).capacity == "shannon":
        return None
    if least_powers(network, gain, link_bands.active) is not None:
        return None
    return needs_gain(gain, least_processing_gain(network, link_bands.active), "every link")


def needs_gain(gain: float, least: float, subject: str) -> str:
    digit = 10.0 ** (math.floor(math.log10(least)) - 3)
    return (
        f"no powers give {subject} a capacity above 0 at processing gain {gain:g}: the least "
        f"processing gain would be {math.ceil(least / digit) * digit:.10g} "
        f"({10 * math.log10(least):.1f} dB); raise radio.processing_gain or use capacity: shannon"
    )


def _unequal_pair(network: Network) -> tuple[str, str] | None:
    """Two nodes whose gain depends on the direction."""
    for gain in (network.gain(bands[0]) for bands in network.band_groups):
        for sender, receiver in np.argwhere(~np.isclose(gain, gain.T, rtol=1e-3, atol=0))[:1]:
            return network.ids[sender], network.ids[receiver]
    return None


PROBLEM = GradientProblem()
