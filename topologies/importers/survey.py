"""What a file says about a network, before anything is chosen or assumed."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx

from topologies.errors import InputError
from topologies.model.limits import MAX_EXPORTED_NODES, MAX_GAINS, MAX_LINKS, too_many
from topologies.model.network import Link

# 20 dBm, and a noise floor of -95 dBm.
WIFI = {"bandwidth_mhz": 20.0, "noise_w": 3.16e-13, "max_power_w": 0.1, "sinr_target": 10.0}


class Site(NamedTuple):
    """A node. `place` is (east, north): in degrees if the survey says so, else in metres."""

    id: str
    label: str | None = None
    place: tuple[float, float] | None = None
    max_power_w: float | None = None
    noise_w: float | None = None
    height_m: float | None = None


class Counts(NamedTuple):
    """What the file holds. A link is a pair of different, listed nodes with a radio record."""

    nodes: int
    located: int
    links: int
    largest: int  # nodes in the largest component of those links


@dataclass
class SiteSurvey:
    """Readers fill this in, and note in it whatever they leave out or assume."""

    source: str
    format: str = ""
    sites: dict[str, Site] = field(default_factory=dict)
    in_degrees: bool = False
    lists_links: bool = True  # if not, links follow from the positions or the gains
    quality: dict[Link, float | None] = field(default_factory=dict)  # 0 to 1, of each radio link
    quality_from: str = "as the file gives it"
    gains: dict[Link, float] = field(default_factory=dict)  # measured
    band_gains: list[dict[Link, float]] = field(default_factory=list)  # the same, for each band
    radio: dict[str, float] = field(default_factory=dict)  # keys that the user or the file sets
    typical_radio: dict[str, float] = field(default_factory=lambda: dict(WIFI))  # the others
    dropped: Counter[str] = field(default_factory=Counter)
    assumed: list[str] = field(default_factory=list)
    exported: nx.Graph | None = None  # in place of the above, a graph that holds its scenario

    @property
    def power_w(self) -> float:
        return self.radio.get("max_power_w", self.typical_radio["max_power_w"])

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {cause}")

    def assume(self, what: str) -> None:
        if what not in self.assumed:
            self.assumed.append(what)

    def add_site(self, site: Site) -> None:
        if site.id in self.sites:
            self.dropped["node record(s) whose id a later one uses again"] += 1
        self.sites[site.id] = site
        if len(self.sites) > MAX_EXPORTED_NODES:
            raise self.error(too_many("nodes in this file", MAX_EXPORTED_NODES))

    def add_link(
        self,
        ends: Link,
        quality: float | None = None,
        back: float | None = None,
        *,
        one_way: bool = False,
        kind: str | None = None,
        status: str | None = None,
        broken: bool = False,
    ) -> bool:
        """Note a radio record, unless it is no link. Of several, the best quality counts."""
        if ends[0] not in self.sites or ends[1] not in self.sites:
            self.dropped["link record(s) to a node that the file does not list"] += 1
            return False
        if ends[0] == ends[1]:
            self.dropped["link record(s) from a node to itself"] += 1
            return False
        self._keep_best(ends, quality)
        if not one_way:
            self._keep_best((ends[1], ends[0]), quality if back is None else back)
        if len(self.quality) > 2 * MAX_LINKS:
            raise self.error(too_many("links", MAX_LINKS))
        return True

    def add_gain(self, link: Link, gain: float) -> None:
        self.gains[link] = gain
        if len(self.gains) > MAX_GAINS:
            raise self.error(too_many("gains", MAX_GAINS))

    def drop(self, what: str, name: str | Link | None = None, count: int = 1) -> None:
        """Count something that is left out, and name it in the account."""
        self.dropped[what] += count

    def drop_wired(self, kind: str) -> None:
        self.dropped[f"link record(s) of type {kind[:24]!r}, which is not radio"] += 1

    def counts(self) -> Counts:
        located = sum(site.place is not None for site in self.sites.values())
        pairs = len({frozenset(link) for link in self.quality})
        return Counts(
            len(self.sites), located, pairs, len(largest_component(self.sites, self.quality))
        )

    def _keep_best(self, link: Link, quality: float | None) -> None:
        known = self.quality.get(link)
        self.quality[link] = known if quality is None else max(quality, known or 0.0)


def largest_component(ids: Iterable[str], links: Iterable[Link]) -> list[str]:
    """The largest connected set of these nodes, in their order; among equals, the first."""
    graph = nx.Graph()
    graph.add_nodes_from(ids)
    graph.add_edges_from((a, b) for a, b in links if a in graph and b in graph)
    largest: set[str] = max(nx.connected_components(graph), key=len, default=set())
    return [node_id for node_id in graph if node_id in largest]
