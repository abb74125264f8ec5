"""Refuses a scenario whose links would fill the memory, before they do."""

from collections.abc import Iterator

from topologies.model.diagnostics import Fault
from topologies.model.limits import MAX_LINK_VARIABLES, MAX_LINKS, too_many
from topologies.model.network import Network
from topologies.model.scenario import Scenario


def too_many_in_reach(scenario: Scenario) -> Fault | None:
    """For a scenario that lists no links. They are counted by the rule that would derive them."""
    if len(scenario.nodes) ** 2 <= MAX_LINKS:
        return None
    unlisted = Network(scenario.model_copy(update={"gains": []}))  # those have their own limit
    if len(unlisted.pairs_in_reach(stop_past=MAX_LINKS)) <= MAX_LINKS:
        return None
    what, option = "links in reach", unlisted.description.band_option
    if unlisted.description.narrowband_links and unlisted.bands > 1:
        what += f" on one of the {unlisted.bands} {option}"
    return Fault(("nodes",), f"{too_many(what, MAX_LINKS)}; list `links`")


def too_many_variables(network: Network, option: str, count: int) -> Iterator[Fault]:
    """For an option, such as a count of bands, that gives every link `count` powers of its own."""
    links = len(network.links)
    if links * count > MAX_LINK_VARIABLES:
        cause = (
            f"{links:,} links times {count:,} {option} is more than {MAX_LINK_VARIABLES:,}, "
            f"which is the limit; use at most {MAX_LINK_VARIABLES // links:,} {option}, "
            "or list fewer `links`"
        )
        yield Fault(("protocol", option), cause)
