"""Algorithm 1 of the multicast paper: block co-ordinate descent, each block solved exactly.

Equation numbers are that paper's. By its Lemma 2 the descent ends after one solution of each
subproblem, since the least powers leave no link any capacity to spare.
"""

import numpy as np

from hopwave.problems.margin import MarginOptions
from hopwave.problems.problem import Solution
from hopwave.problems.rpcd import model
from hopwave.problems.rpcd.description import RpcdOptions
from hopwave.problems.rpcd.graph import TimeGraph
from hopwave.problems.rpcd.interference import Coupling
from hopwave.problems.rpcd.program import FEASIBILITY, Program
from hopwave.problems.rpcd.solver import EXACT_GAP
from hopwave.problems.time_limit import out_of_time
from topologies.model.network import Floats

ROUTING_GAP = 1e-8  # the cost of (21) is flat near its least, and that of (22) is not


def descend(graph: TimeGraph) -> Solution:
    """From the paper's start, for a problem that has no structural obstacle."""
    if not len(graph.slot):
        return Solution("converged", graph.allocation([], np.zeros(0)), exact=False)
    start_w, scale_w = full_power(graph)
    # The routing subproblem (21): the least sum of J(p, f), within the capacities R(p).
    program = Program(graph, graph.mbit_per_nat * np.log1p(start_w / scale_w))
    plan = program.minimise(scale_w, ROUTING_GAP)
    if plan is None:
        reason = None if out_of_time() else _no_start(program)
        return Solution("not-converged", reason=reason, exact=False)
    # The power subproblem (22). Its least powers solve p = J(p, f), and are below the start's.
    powers = Coupling(graph).powers(plan.loads, 0.0)
    if powers is None:
        reason = "the descent's routes need more power than can be worked out to within rounding"
        return Solution("not-converged", reason=reason, exact=False)
    allocation = graph.allocation(plan.amounts, powers.watts)
    if (gap := 1 - plan.bound / plan.cost) > EXACT_GAP:
        reason = f"the plan is valid, but the descent's routing is solved only to within {gap:.2%}"
        return Solution("not-converged", allocation, reason=reason, exact=False)
    return Solution("converged", allocation, exact=False)


def full_power(graph: TimeGraph) -> tuple[Floats, Floats]:
    """The start of section 6: each arc's power, and margin * I / G under all those powers.

    "All powers at their maximum" is read as a node's limit shared equally among its links, in each
    of its slots. Links that no message can use in time transmit too.
    """
    network = graph.network
    senders, receivers = np.array([[network.index[n] for n in link] for link in network.links]).T
    power_w = np.minimum(
        network.max_power_w[senders] / np.bincount(senders)[senders],
        RpcdOptions.of(network).max_link_power_w or np.inf,
    )
    colours = np.array([graph.colours[sender] for sender, _ in network.links])
    heard_w = network.noise_w[receivers]
    for colour in np.unique(colours):
        together = colours == colour
        cross = model.cross_gains(network, senders[together], receivers[together])
        heard_w[together] += cross @ power_w[together]
    place = {ends: link for link, ends in enumerate(zip(senders, receivers, strict=True))}
    links = [place[ends] for ends in zip(graph.sender, graph.receiver, strict=True)]
    return power_w[links], MarginOptions.of(network).margin * heard_w[links] / graph.gain


def _no_start(program: Program) -> str:
    reach = program.reach(1e-4)
    carried = "within rounding of all"
    if reach.bound < 1 - FEASIBILITY:
        carried = f"at most {100 * reach.bound:.4g}%"
    return (
        f"the descent has no feasible start: with every link at full power, the links carry "
        f"{carried} of each message by the deadline; other powers may do, so solve without --method"
    )
