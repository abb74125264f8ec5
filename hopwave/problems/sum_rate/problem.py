"""The highest weighted sum rate of one-hop flows that are all on the air at once."""

import contextlib
import math
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from hopwave.problems.problem import (
    POWER_TOLERANCE,
    Allocation,
    AuditError,
    Problem,
    Reports,
    Solution,
)
from hopwave.problems.sum_rate.audit import audit, powers_of
from hopwave.problems.sum_rate.branching import branch_and_bound
from hopwave.problems.sum_rate.description import DESCRIPTION, SumRateOptions
from hopwave.problems.sum_rate.local_search import search
from hopwave.problems.sum_rate.model import FlowLinks, InterferingLinks, ScaledLinks
from hopwave.problems.sum_rate.signalling import greatest_price_scale, is_reciprocal, relied_on
from hopwave.problems.time_limit import seconds_left
from topologies.errors import InputError
from topologies.model.network import Network

MOST_STARTS = 24  # by default

# In the units of `branch_and_bound`.
SOLVE_WORK = 1.5e9
REFERENCE_WORK = 1e8


class SumRateProblem(Problem):
    """One slot and one band. It is not convex."""

    description = DESCRIPTION
    maximise = True
    objective_label = "weighted sum rate, Mbit/s"
    link_model = InterferingLinks

    def constants(self, network: Network) -> dict[str, Any]:
        """Each is an option, and its default is what whoever deploys the nodes would know."""
        links = FlowLinks(Network(network.scenario))  # with the nodes that join later
        options = SumRateOptions.of(network)
        path = options.price_path or ("reciprocal" if is_reciprocal(links) else "relayed")
        starts = options.starts or min(len(links.links) + 4, MOST_STARTS)
        side_by_side = starts if network.options.chosen_method == "multi-start" else 1
        greatest = greatest_price_scale(links, side_by_side)
        # A round figure, which tells a node nothing of another's noise, limit or weight.
        scale = options.price_scale or 10.0 ** math.floor(math.log10(greatest))
        if path == "reciprocal" and scale > greatest * (1 + POWER_TOLERANCE):
            raise InputError(
                f"protocol.price_scale: at {scale:g}, a receiver's pilots could take over half of "
                f"its power limit; the most here is {greatest:.7g}"
            )
        return {"price_path": path, "starts": starts, "price_scale": scale}

    def assumptions(self, network: Network) -> list[str]:
        senders = {flow.source for flow in network.flows}
        if senders.isdisjoint(flow.targets[0] for flow in network.flows):
            return []
        return ["A node that both sends and receives does not disturb itself."]

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        """A sender reports `powers` by receiver, and the `price_path` if it uses prices.

        One that measures adds the receivers toward which it is `silent`, and its kind of `pilots`.
        """
        links = FlowLinks(network)
        powers = {
            (sender, receiver): power
            for sender in network.ids
            for receiver, power in reports.get(sender, {}).get("powers", {}).items()
        }
        allocation = links.allocation(powers)
        for sender, receiver in powers:
            if receiver not in network.index:
                allocation.trouble = f"{sender} has not noticed that {receiver} is down"
        for sender, receiver in links.links:
            is_silent = receiver in reports.get(sender, {}).get("silent", ())
            if (sender, receiver) not in powers and not is_silent:
                allocation.trouble = f"{sender} has chosen no power toward {receiver}"
        if priced := next((report for report in reports.values() if "price_path" in report), None):
            allocation.assumptions = relied_on(links, priced["price_path"], priced.get("pilots"))
        return allocation

    def derive(self, network: Network, allocation: Allocation) -> None:
        """A flow for which no rate is stated carries what its link offers."""
        links = FlowLinks(network)
        try:
            power_w = powers_of(links, allocation)
        except AuditError:
            return
        offered = links.allocation(dict(zip(links.links, power_w.tolist(), strict=True)))
        sent = {(t["from"], t["to"]): t for t in allocation.slots[0]["transmissions"]}
        stated = {flow["id"] for flow in allocation.flows}
        stated |= {route.get("flow") for route in allocation.routes}
        for flow, link in zip(links.flows, links.links, strict=True):
            if link in sent and sent[link]["rate_mbps"]:
                stated.add(flow.id)
        allocation.flows += [flow for flow in offered.flows if flow["id"] not in stated]
        for route in offered.routes:
            if route["flow"] not in stated:
                allocation.routes.append(route)
                sent[route["from"], route["to"]]["rate_mbps"] = route["rate_mbps"]

    def audit(self, network: Network, allocation: Allocation) -> float:
        return audit(FlowLinks(network), allocation)

    def solve(self, network: Network, method: str | None = None) -> Solution:
        """With a time limit, the search goes on for all of it."""
        return _solve(network, SOLVE_WORK if math.isinf(seconds_left()) else math.inf)

    def reference(self, network: Network, found: Allocation) -> Solution:
        return _solve(network, REFERENCE_WORK, found)

    def bound(self, network: Network, found: Allocation | None) -> float:
        """The first box's, which holds all powers."""
        links = ScaledLinks(FlowLinks(network))
        return branch_and_bound(links, np.zeros(links.count), 0).bound if links.count else 0.0


def _solve(network: Network, work: float, found: Allocation | None = None) -> Solution:
    links, known = FlowLinks(network), None
    if not links.links:
        return Solution("converged", links.allocation({}), 0.0)
    with contextlib.suppress(AuditError):  # a run may have ended on no valid answer
        known = powers_of(links, found) / links.limit_w if found else None
    scaled = ScaledLinks(links)
    with threadpool_limits(1):  # its sums can depend on the number of threads
        proof = branch_and_bound(scaled, search(scaled, known), work)
    powers = dict(zip(links.links, (proof.power * links.limit_w).tolist(), strict=True))
    return Solution("converged", links.allocation(powers), proof.bound, exact=proof.complete)


PROBLEM = SumRateProblem()
