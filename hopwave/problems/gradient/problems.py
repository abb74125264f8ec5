"""The problems of Xi and Yeh's two papers: on one band, and on sub-bands."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from hopwave.problems.gradient import subbands
from hopwave.problems.gradient.assemble import assemble
from hopwave.problems.gradient.audit import audit, stated_sets
from hopwave.problems.gradient.channels import Channels
from hopwave.problems.problem import Allocation, AuditError, Problem, Reports, Solution
from topologies.errors import InputError
from topologies.model.network import Network
from topologies.model.power_feasibility import least_powers, least_processing_gain

_MOST_NODES_FLOODED = 150
# In `_work`'s units.
_MOST_SEARCH_WORK = 3_000  # a run waits only some seconds for what is only a local optimum
_MOST_REFERENCE_WORK = 100_000  # about a minute
_MOST_WORK = 500_000  # about twenty minutes


class _JointControl(Problem):
    """Joint power control, routing and admission."""

    solve_methods = ("fewest-hops",)
    has_subbands: ClassVar[bool]

    @abstractmethod
    def _stated_channels(self, network: Network) -> Channels | None:
        """The active channels, if the scenario leaves no choice of them."""

    def check(self, network: Network, *, running: bool) -> None:
        name = network.options.name
        for flow in network.scenario.flows:
            if flow.rate_mbps is None:
                raise InputError(f"flow {flow.id}: {name} needs its rate_mbps")
            if len(flow.targets) != 1:
                raise InputError(f"flow {flow.id}: {name} needs exactly one destination")
        if not running:
            return
        pilots = network.options.prices == "pilot"
        if network.options.method == "paper" and (pilots or network.options.price_hops):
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
        options = network.options
        if options.prices is not None:
            return {}
        small = len(network.scenario.nodes) <= _MOST_NODES_FLOODED
        may_use_pilots = not (options.price_hops or _unequal_pair(network))
        if may_use_pilots and not small and options.method != "paper":
            return {"prices": "pilot"}
        return {"prices": "flood", "reciprocal": may_use_pilots}  # pilots then bridge a cut

    def obstacle(self, network: Network) -> str | None:
        channels = self._stated_channels(network)
        return _hopeless_link(network) if channels is None else _no_powers_work(channels)

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        allocation = assemble(network, reports)
        for reason in {report.get("gave_up") for report in reports.values()} - {None}:
            allocation.trouble = "; ".join(filter(None, (reason, allocation.trouble)))
        return allocation

    def audit(self, network: Network, allocation: Allocation) -> float:
        return audit(network, allocation, subbands=self.has_subbands)

    def solve(self, network: Network, method: str | None = None) -> Solution:
        if method not in (None, *self.solve_methods):
            raise InputError(f"--method: {method} is not a baseline here; there is fewest-hops")
        if reason := self.obstacle(network):
            return Solution("infeasible", reason=reason)
        channels = self._stated_channels(network)
        chosen = channels is None
        if channels is None:
            channels = Channels(network, subbands.choose_sets(network))
        if _work(channels) > _MOST_WORK:
            raise InputError(
                f"{len(network.ids)} nodes with {len(network.flows)} flows are too many to solve "
                "centrally; `hopwave run` still finds and audits an allocation"
            )
        solution = _solve(channels, chosen=chosen, fewest_hops=method is not None)
        if chosen or method is not None:  # its bound is not one on the whole problem
            return replace(solution, bound=None, exact=False)
        return solution

    def reference(self, network: Network, found: Allocation) -> Solution | None:
        if reason := self.obstacle(network):
            return Solution("infeasible", reason=reason)
        channels = self._stated_channels(network)
        chosen = channels is None
        try:
            if channels is None:
                channels = Channels(network, stated_sets(network, found))
        except AuditError:
            return None
        work = _work(channels)
        if work > _MOST_REFERENCE_WORK:
            return None
        convex = (network.options.cost, network.options.capacity) == ("delay", "high-snr")
        if convex or work <= _MOST_SEARCH_WORK:
            return _solve(channels, chosen=chosen)
        try:  # there is no optimum to give, but a failed run may still have a proof behind it
            self.audit(network, found)
        except AuditError:
            proof = _solve(channels, chosen=chosen, only_proof=True)
            return proof if proof.status == "infeasible" else None
        return None


class GradientProblem(_JointControl):
    """Every link is active on the one band."""

    has_subbands = False

    def _stated_channels(self, network: Network) -> Channels:
        return Channels(network)


class SubbandProblem(_JointControl):
    """A link is active on its sender's sub-bands that are not its receiver's."""

    has_subbands = True

    def check(self, network: Network, *, running: bool) -> None:
        super().check(network, running=running)
        subbands.check_bands(network)

    def _stated_channels(self, network: Network) -> Channels | None:
        if not subbands.all_pinned(network):
            return None
        return Channels(network, subbands.choose_sets(network))


def _solve(
    channels: Channels, *, chosen: bool, fewest_hops: bool = False, only_proof: bool = False
) -> Solution:
    """Failing on `chosen` sub-bands, or on fixed routes, does not prove the problem infeasible."""
    from hopwave.problems.gradient import solver

    if reason := _no_powers_work(channels):
        solution = Solution("infeasible", reason=reason)
    elif only_proof:
        solution = solver.refute(channels)
    else:
        solution = solver.solve(channels, fewest_hops=fewest_hops)
    if solution.status != "infeasible" or not (chosen or fewest_hops):
        return solution
    if proof := solver.overload_without_interference(channels.network):
        return Solution("infeasible", reason=proof)
    choices = ["on routes of fewest hops"] * fewest_hops + ["with the sub-bands chosen"] * chosen
    return Solution("not-converged", reason=f"{' and '.join(choices)}, {solution.reason}")


def _work(channels: Channels) -> int:
    """The size of the convex program: its pairs of interfering nodes, and its flow variables."""
    network = channels.network
    work = 2 * len(channels) * len({flow.targets[0] for flow in network.flows})
    siblings = np.bincount(channels.sender * network.bands + channels.band)
    work += 2 * int(siblings @ siblings)
    for band in np.unique(channels.band):
        on = channels.band == band
        pairs = np.ix_(np.unique(channels.sender[on]), np.unique(channels.receiver[on]))
        work += int(np.count_nonzero(network.gain(int(band))[pairs]))
    return work


def _no_powers_work(channels: Channels) -> str | None:
    network, gain = channels.network, channels.network.radio.processing_gain
    if not channels.gain.all():
        return f"link {channels.name(int(channels.gain.argmin()))} has no gain, and so no capacity"
    if network.options.capacity == "shannon":
        return None
    if least_powers(network, gain, channels.active) is not None:
        return None
    return _needs_gain(gain, least_processing_gain(network, channels.active), "every link")


def _hopeless_link(network: Network) -> str | None:
    """A link that fails on every band even alone, so that no choice of sub-bands can work."""
    if not network.links:
        return None
    everywhere, gain = Channels(network, all_bands=True), network.radio.processing_gain
    alone = everywhere.gain * network.max_power_w[everywhere.sender] / everywhere.noise_w
    best = alone.reshape(-1, network.bands).max(axis=1)
    link = "link {} -> {}".format(*network.links[int(best.argmin())])
    if best.min() == 0:
        return f"{link} has no gain, and so no capacity"
    if network.options.capacity == "shannon" or gain * best.min() > 1:
        return None
    return _needs_gain(gain, 1 / best.min(), f"{link}, even alone,")


def _needs_gain(gain: float, least: float, subject: str) -> str:
    digit = 10.0 ** (math.floor(math.log10(least)) - 3)
    return (
        f"no powers give {subject} a capacity above 0 at processing gain {gain:g}: the least "
        f"processing gain would be {math.ceil(least / digit) * digit:.10g} "
        f"({10 * math.log10(least):.1f} dB); raise radio.processing_gain or use capacity: shannon"
    )


def _unequal_pair(network: Network) -> tuple[str, str] | None:
    """Two nodes whose gain depends on the direction."""
    for gain in {id(gain): gain for gain in map(network.gain, range(network.bands))}.values():
        for sender, receiver in np.argwhere(~np.isclose(gain, gain.T, rtol=1e-3, atol=0))[:1]:
            return network.ids[sender], network.ids[receiver]
    return None
