"""The `plan` of a result whose scenario has a rate table. docs/results.md defines its keys."""

from hopwave.auditing import allocation_in
from hopwave.planning.bottleneck import bottleneck_keys
from hopwave.planning.links import link_entry
from hopwave.planning.sites import site_entries
from hopwave.problems.link_use import busy_shares, link_uses
from hopwave.problems.problem import Allocation, Problem, Solution
from hopwave.result import Result
from topologies.model.network import Network


def add_plan(
    problem: Problem | None,
    result: Result,
    network: Network,
    central: Solution | None = None,
    *,
    of_run: bool = False,
) -> None:
    """Only a built-in problem's audit vouches for rates. `central` lends its prices."""
    if not network.radio.rate_table or problem is None or problem.is_own:
        return
    valid = result.objective is not None
    found = allocation_in(result, network) if valid else Allocation()
    uses = link_uses(network, found)
    limits = problem.limits(network, found, central) if uses else None
    result.extra["plan"] = {
        "sites": site_entries(network, found, busy_shares(network, uses) if valid else {}),
        "links": [link_entry(network, link, use) for link, use in uses.items()],
        **bottleneck_keys(network, limits, of_run=of_run),
    }
