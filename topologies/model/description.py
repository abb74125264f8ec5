"""What a problem asks of a scenario, and how scenarios are generated and imported for it.

This package names no problem. `hopwave.scenarios` hands their descriptions down, through
`topologies.model.scenario.install_problems`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, cast

from topologies.model.diagnostics import Fault
from topologies.model.section import Section

if TYPE_CHECKING:
    from numpy.random import Generator

    from topologies.importers.survey import SiteSurvey
    from topologies.model.network import Link, Network
    from topologies.model.scenario import Scenario

Draft = dict[str, Any]
"""A scenario as plain data, while a generator or an importer fills it in."""


class OptionGroup(Section):
    """Keys of the `protocol` section, which inherits from the groups of every problem."""

    @classmethod
    def of(cls, network: "Network") -> Self:
        """The network's options, with this group's types."""
        return cast(Self, network.options)


class ProblemDescription:
    """The defaults suit a problem on one band whose flows state no amount.

    Every description is imported before any scenario is read, so it imports numpy, networkx and
    its generators only inside the methods that need them, and never its solver.
    """

    name: str
    summary: str
    methods: tuple[str, ...] = ()  # the default first
    names_default_method = True  # in results, where the scenario states no `method`
    options: tuple[type[OptionGroup], ...] = ()

    @property
    def option_keys(self) -> list[str]:
        return [key for group in self.options for key in group.model_fields]

    # What a scenario must hold.

    required_options: tuple[str, ...] = ()
    required_flow_keys: tuple[str, ...] = ()
    needs_flows = True
    flow_rates = True  # its results give each flow a rate
    multicast = False
    rate_tables = False  # its links offer the rates of `radio.rates`, where there are any
    fading_counts = False  # its audit and its optimum see fading, which others' leave out
    plans_ahead = False  # its answer is for times to come, so it takes no channel that changes

    def faults(self, network: "Network") -> Iterable[Fault]:
        """Its own checks, of a scenario whose ids, gains and options are known to be sound."""
        return ()

    # Bands, links and routes.

    band_option: str | None = None  # the option that counts its bands, if it has several
    time_shared = False  # links take turns, and one that misses `sinr_target` alone gets none
    narrowband_links = False  # a link may meet `sinr_target` against the noise of one band alone

    def band_count(self, network: "Network") -> int:
        """How many equal slices the band is cut into."""
        return (self.band_option and getattr(network.options, self.band_option)) or 1

    def link_bands(self, network: "Network") -> list[int]:
        """With no links listed, a link is a pair that reaches `sinr_target` on one of these."""
        return [group[0] for group in network.band_groups]

    def has_fixed_routes(self, network: "Network") -> bool:
        """Whether a flow must keep to its `path`."""
        return False

    def routes_by_airtime(self, network: "Network") -> bool:
        """Whether a flow with no `path` takes the one of least airtime, and not of fewest hops."""
        return False

    # Generated scenarios.

    default_for_kinds: tuple[str, ...] = ()  # the kinds of layout that get it when none is named
    default_flow_count: int | None = None  # also of an import; None leaves it to the caller
    most_hops = 50  # between the ends of a generated flow

    own_kinds: tuple[str, ...] = ()  # kinds of layout that are for it alone

    def own_network(self, kind: str, nodes: int | None, flows: int | None, seed: int) -> "Scenario":
        """A scenario of one of `own_kinds`. The counts are those that the user gave."""
        raise NotImplementedError

    def random_network(self, nodes: int, flows: int | None, seed: int) -> "Scenario | None":
        """Its own scenario of the kind `random`, in place of the general layout."""
        return None

    def ring_network(self, sizes: Sequence[int], flows: int | None, seed: int) -> "Scenario | None":
        """Its own scenario of the kind `rings`, in place of the general layout."""
        return None

    def complete_generated(self, draft: Draft, paths: list[list[str]], random: "Generator") -> None:
        """Add amounts and options to a general layout, so that it has a valid allocation.

        `paths` holds a route of fewest hops for each flow.
        """

    # Imported scenarios.

    def import_options(self) -> Mapping[str, Any]:
        """The options that an imported scenario starts with."""
        return {}

    def plan_options(self) -> dict[str, Any]:
        """Further options, where an import's links follow from the sites' own radios."""
        return {}

    def imported_pairs(self, network: "Network", count: int) -> tuple[list["Link"], str] | None:
        """Its own choice of up to `count` flows' ends, with words for the summary."""
        return None

    def size_imported_flows(self, draft: Draft, network: "Network") -> str:
        """Give the flows that the importer chose their amounts. Returns words for the summary."""
        return "flow(s)"

    def complete_import(self, draft: Draft, network: "Network", survey: "SiteSurvey") -> list[str]:
        """Add whatever else it needs to run, whoever chose the flows. Returns any warnings."""
        return []


class _UserProblem(ProblemDescription):
    """For a user's protocol that names no built-in problem: any flows will do."""

    needs_flows = False
    multicast = True
    rate_tables = True

    def band_count(self, network: "Network") -> int:
        return next(iter(stated_band_counts(network.options).values()), 1)


DESCRIPTIONS: dict[str, ProblemDescription] = {}
"""The built-in problems by name, the default first."""


def description_of(name: str) -> ProblemDescription:
    """The description for a scenario's `protocol.name`, built in or not."""
    return DESCRIPTIONS.get(name) or _UserProblem()


def stated_band_counts(options: Section) -> dict[str, int]:
    """Each option that counts some problem's bands and is set, with its value."""
    keys = (problem.band_option for problem in DESCRIPTIONS.values() if problem.band_option)
    return {key: count for key in keys if (count := getattr(options, key)) is not None}


def default_protocol() -> str:
    return next(iter(DESCRIPTIONS))


def no_such_band(band: int, bands: int) -> str:
    return f"there is no band {band}: the {bands} bands count from 0 to {bands - 1}"
