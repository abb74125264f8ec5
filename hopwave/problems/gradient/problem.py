"""Joint power control, routing and admission at least cost (Xi and Yeh)."""

from dataclasses import replace
from typing import Any

import numpy as np

from hopwave.problems.gradient.assemble import assemble
from hopwave.problems.gradient.audit import audit, check_nodes
from hopwave.problems.gradient.description import DESCRIPTION, GradientOptions
from hopwave.problems.gradient.link_bands import (
    LARGE_PROGRAM,
    LARGEST_PROGRAM,
    LinkBands,
    SpreadSpectrumLinks,
)
from hopwave.problems.gradient.obstacles import deaf_link, no_powers_work
from hopwave.problems.problem import Allocation, AuditError, Problem, Reports, Solution
from topologies.errors import InputError
from topologies.model.network import Network
from topologies.model.units import to_db

_MOST_NODES_FLOODED = 150
_LARGEST_SEARCH = 3_000  # a run waits only some seconds for what is only a local optimum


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
        return [*invented_processing_gain(network), *deaf_link(network)]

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
        if network.options.method == "paper" and network.scenario.links_change:
            raise InputError(
                "mobility: method paper sizes its steps for one set of links, and cannot take "
                "links that come and go; list the scenario's `links`, or use method fast"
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
        return no_powers_work(self._link_bands(network))

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        return assemble(network, reports)

    def audit(self, network: Network, allocation: Allocation) -> float:
        check_nodes(network, allocation)
        return audit(self._link_bands(network, allocation), allocation)

    def solve(self, network: Network, method: str | None = None) -> Solution:
        if reason := self.obstacle(network):
            return Solution("infeasible", reason=reason)
        link_bands, choice = self._link_bands(network), self._band_choice(network)
        if link_bands.program_size > LARGEST_PROGRAM and not _is_convex(network):
            raise InputError(
                f"{len(network.ids)} nodes with {len(network.flows)} flows are too many to search "
                "centrally with this cost and capacity; `hopwave run` still finds and audits an "
                "allocation"
            )
        solution = _solve(link_bands, choice, fewest_hops=method is not None)
        if choice or method is not None:  # its bound is not one on the whole problem
            return replace(solution, bound=None, exact=False)
        return solution

    def bound(self, network: Network, found: Allocation | None) -> float | None:
        if not _is_convex(network) or (found is None and self._band_choice(network)):
            return None
        from hopwave.problems.gradient.price_search import bound_from

        return bound_from(self._link_bands(network, found), found)

    def moving_optimum(
        self, network: Network, found: Allocation, is_valid: bool, before: Solution | None
    ) -> Solution | None:
        """Steps on the prices, from the nodes' answer if it is valid, mostly prove the optimum."""
        from hopwave.problems.gradient.solver import solve_from

        if is_valid and _is_convex(network):
            link_bands = self._link_bands(network, found)
            if link_bands.program_size <= LARGEST_PROGRAM and (
                solution := solve_from(link_bands, found)
            ):
                return solution
        return self.reference(network, found)

    def reference(self, network: Network, found: Allocation) -> Solution | None:
        if reason := self.obstacle(network):
            return Solution("infeasible", reason=reason)
        choice = self._band_choice(network)
        try:
            link_bands = self._link_bands(network, found if choice else None)
        except AuditError:
            return None
        size, convex = link_bands.program_size, _is_convex(network)
        if size <= (LARGE_PROGRAM if convex else _LARGEST_SEARCH):
            return _solve(link_bands, choice)
        if size > LARGE_PROGRAM and GradientOptions.of(network).capacity == "shannon":
            return None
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

    if reason := no_powers_work(link_bands):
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


def _is_convex(network: Network) -> bool:
    options = GradientOptions.of(network)
    return (options.cost, options.capacity) == ("delay", "high-snr")


def _unequal_pair(network: Network) -> tuple[str, str] | None:
    """Two nodes whose gain depends on the direction."""
    for gain in (network.gain(bands[0]) for bands in network.band_groups):
        for sender, receiver in np.argwhere(~np.isclose(gain, gain.T, rtol=1e-3, atol=0))[:1]:
            return network.ids[sender], network.ids[receiver]
    return None


PROBLEM = GradientProblem()
