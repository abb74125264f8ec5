"""What a file says about a network, before anything is chosen or assumed."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import networkx as nx

from topologies.errors import InputError
from topologies.importers.account import Dropped
from topologies.importers.records import Columns, Record
from topologies.importers.reports import LinkReports
from topologies.importers.settings import ImportSettings
from topologies.importers.words import is_inactive, is_planned, is_wired
from topologies.model.diagnostics import shorten
from topologies.model.limits import MAX_EXPORTED_NODES, MAX_GAINS, MAX_LINKS, SMALLEST, too_many
from topologies.model.network import Link
from topologies.model.scenario import Node

# 20 dBm, and a noise floor of -95 dBm.
WIFI = {"bandwidth_mhz": 20.0, "noise_w": 3.16e-13, "max_power_w": 0.1, "sinr_target": 10.0}
LEAST_QUALITY = 0.1  # below it, olsrd calls a link broken
HIGHEST_PATH_GAIN = 0.01  # -20 dB: free space at 2.4 GHz loses that much in 10 cm


class Site(NamedTuple):
    """A node. `place` is (east, north): in degrees if the survey says so, else in metres."""

    id: str
    label: str | None = None
    place: tuple[float, float] | None = None
    max_power_w: float | None = None
    noise_w: float | None = None
    height_m: float | None = None
    antenna_gain_dbi: float | None = None
    azimuth_deg: float | None = None
    beamwidth_deg: float | None = None
    role: str | None = None
    frequencies_ghz: tuple[float, ...] = ()
    width_mhz: float | None = None
    streams: int | None = None

    def as_node(self, point: complex | None) -> dict[str, Any]:
        """Its entry in a scenario's `nodes`, at these metres east and north."""
        node = {key: value for key, value in self._asdict().items() if key in Node.model_fields}
        return node if point is None else node | {"x": point.real, "y": point.imag}


class Counts(NamedTuple):
    """What the file holds. A link is a pair of different, listed nodes, alive and by radio."""

    nodes: int
    located: int
    links: int
    largest: int  # nodes in the largest component of those links


@dataclass
class SiteSurvey:
    """Readers fill this in, and note in it whatever they leave out or assume."""

    source: str
    settings: ImportSettings
    format: str = ""
    sites: dict[str, Site] = field(default_factory=dict)
    aliases: dict[str, dict[str, str]] = field(default_factory=dict)  # by column: name to id
    listed: list[str] = field(default_factory=list)  # the id of each node record, for indices
    left_out: set[str] = field(default_factory=set)  # listed, but not live radios
    senders: dict[str, Record] = field(default_factory=dict)  # nodes that give a transmit power
    in_degrees: bool = False
    lists_links: bool = True  # if not, links follow from the positions or the gains
    reports: LinkReports = field(default_factory=LinkReports)
    quality: dict[Link, float | None] = field(default_factory=dict)  # 0 to 1, of each live link
    quality_from: str = "as the file gives it"
    quality_is_relative: bool = False  # to the best link's, so that a low one may be alive
    gains: dict[Link, float] = field(default_factory=dict)  # measured
    band_gains: list[dict[Link, float]] = field(default_factory=list)  # the same, for each band
    is_a_model: bool = False  # made by a program rather than surveyed, so any gain may be meant
    radio: dict[str, Any] = field(default_factory=dict)  # keys that the user or the file sets
    typical_radio: dict[str, float] = field(default_factory=lambda: dict(WIFI))  # the others
    equipment: list[str] = field(default_factory=list)  # the columns of antennas and frequencies
    uses_equipment: bool = False
    dropped: Dropped = field(default_factory=Dropped)
    assumed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    exported: nx.Graph | None = None  # in place of the above, a graph that holds its scenario

    def __post_init__(self) -> None:
        self.node_columns = Columns(self.settings.renames)
        self.link_columns = Columns(self.settings.renames)

    @property
    def power_w(self) -> float:
        return float(self.radio.get("max_power_w", self.typical_radio["max_power_w"]))

    @property
    def is_plan(self) -> bool:
        """Whether gains follow from the sites' own radios, so that none is fitted."""
        has_law = self.radio.get("propagation", "log-distance") != "log-distance"
        return self.uses_equipment or has_law or bool({"standard", "rates"} & self.radio.keys())

    @property
    def has_links(self) -> bool:
        return bool(self.quality or self.reports)

    @property
    def least_quality(self) -> float:
        if self.settings.least_quality is not None:
            return self.settings.least_quality
        return SMALLEST if self.quality_is_relative else LEAST_QUALITY

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {cause}")

    def assume(self, what: str) -> None:
        if what not in self.assumed:
            self.assumed.append(what)

    def drop(
        self, what: str, name: str | Link | None = None, count: int = 1, option: str | None = None
    ) -> None:
        """Count something that is left out, and name it and the `option` that keeps it."""
        self.dropped.add(what, None if name is None else self.name_of(name), count, option)

    def drop_unless(self, keep: str, what: str, name: str | Link) -> bool:
        """The same, unless `--keep` asks for its kind. Returns whether it is dropped."""
        if keep not in self.settings.keep:
            self.drop(what, name, option=f"--keep {keep}")
        return keep not in self.settings.keep

    def name_of(self, name: str | Link) -> str:
        if not isinstance(name, str):
            return " to ".join(shorten(end, 40) for end in name)
        label = self.sites[name].label if name in self.sites else None
        return shorten(name, 70) + (f" ({shorten(label, 30)})" if label else "")

    def what_was_dropped(self) -> str:
        """For the end of an error."""
        return "".join(f"\ndropped: {line}" for line in self.dropped.lines())

    def remove_sites(self, ids: Collection[str]) -> None:
        """With their links and gains."""
        for node_id in ids:
            del self.sites[node_id]
        self.quality = {k: v for k, v in self.quality.items() if not (k[0] in ids or k[1] in ids)}
        self.gains = {k: v for k, v in self.gains.items() if not (k[0] in ids or k[1] in ids)}

    def add_site(self, site: Site) -> None:
        if site.id in self.sites:
            self.drop("node record(s) whose id a later one uses again", site.id)
        self.sites[site.id] = site
        if len(self.sites) > MAX_EXPORTED_NODES:
            raise self.error(too_many("nodes in this file", MAX_EXPORTED_NODES))

    def is_radio_link(self, ends: Link, *kinds: str | None) -> bool:
        """Whether a record joins two listed nodes by radio. If not, it is noted as dropped."""
        if kind := next((kind for kind in kinds if kind and is_wired(kind)), None):
            what = f"link record(s) of type {kind[:24]!r}, which is not radio"
            if self.drop_unless("wired", what, ends):
                return False
        if not self.left_out.isdisjoint(ends):
            self.drop("link record(s) to a node that is dropped", ends)
        elif ends[0] not in self.sites or ends[1] not in self.sites:
            self.drop("link record(s) to a node that the file does not list", ends)
        elif ends[0] == ends[1]:
            self.drop("link record(s) from a node to itself", ends[0])
        else:
            return True
        return False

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
        """Note a record. Returns whether it is of a radio link, be that dead or alive."""
        if not self.is_radio_link(ends, kind, status):
            return False
        if status and is_inactive(status) and self.drop_inactive(ends, status):
            return True
        self.reports.add(ends, 0.0 if broken else quality, 0.0 if broken else back, one_way)
        if len(self.reports) > 2 * MAX_LINKS:
            raise self.error(too_many("links", MAX_LINKS))
        return True

    def counts_as_built(self, status: str) -> bool:
        """A plan is made to judge what is planned; any other import models what runs today."""
        return self.is_plan and is_planned(status)

    def drop_inactive(self, ends: Link, status: str) -> bool:
        if self.counts_as_built(status):
            self.assume(f"a link whose status is {status[:24]!r} counts as built")
            return False
        return self.drop_unless("inactive", f"link record(s) whose status is {status[:24]!r}", ends)

    def add_gain(self, link: Link, gain: float) -> None:
        self.gains[link] = gain
        if len(self.gains) > MAX_GAINS:
            raise self.error(too_many("gains", MAX_GAINS))

    def settle_links(self) -> None:
        """Once every record is read, move the live links from `reports` to `quality`."""
        least, dead = self.least_quality, {}
        for link, quality in self.reports.qualities():
            if quality is None or quality >= least * (1 - 1e-9):
                self.quality[link] = quality
            elif link[::-1] not in dead:
                dead[link] = quality
        self.reports = LinkReports()
        why = "broken" if least == SMALLEST else f"broken or of a quality under {least:g}"
        for link in dead:
            what = "direction(s) of a live link" if link[::-1] in self.quality else "link(s)"
            self.drop(f"dead {what}, {why}", link, option="--least-quality 0")

    def counts(self) -> Counts:
        self.settle_links()
        located = sum(site.place is not None for site in self.sites.values())
        pairs = len({frozenset(link) for link in self.quality})
        return Counts(
            len(self.sites), located, pairs, len(largest_component(self.sites, self.quality))
        )


def components(ids: Iterable[str], links: Iterable[Link]) -> list[list[str]]:
    """The connected sets of these nodes, each in their order. The largest comes first."""
    graph = nx.Graph()
    graph.add_nodes_from(ids)
    graph.add_edges_from((a, b) for a, b in links if a in graph and b in graph)
    rank = {node_id: position for position, node_id in enumerate(graph)}
    found = (sorted(nodes, key=rank.__getitem__) for nodes in nx.connected_components(graph))
    return sorted(found, key=len, reverse=True)


def largest_component(ids: Iterable[str], links: Iterable[Link]) -> list[str]:
    return next(iter(components(ids, links)), [])
