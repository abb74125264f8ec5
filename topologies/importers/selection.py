"""Chooses the nodes and links of a survey to keep, and gives them gains and a radio."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np

from topologies.importers import nearness
from topologies.importers.screening import (
    DOUBTFUL_M,
    LONGEST_LINK_M,
    drop_servers,
    drop_stray_positions,
    points_of,
)
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey, components, largest_component
from topologies.model import geometry
from topologies.model.diagnostics import listing
from topologies.model.limits import MAX_LINKS, MAX_NODES, too_many
from topologies.model.network import Link
from topologies.model.units import from_db, to_db, to_dbm
from topologies.radio.propagation import LogDistance

_FREE_SPACE_AT_1M = 1e-4  # at 2.4 GHz, between isotropic antennas
_FREE_SPACE_EXPONENT = 2.0
_MARGIN_DB = 6.0  # of the worst link over sinr_target, so that it bears some interference
_QUALITY_SPAN_DB = 14.0  # from quality 0 to quality 1
_NEAREST = 2
_LEAST_LOCATED_SHARE = 0.1


def measured_gains(survey: SiteSurvey) -> dict[Link, float]:
    gains = dict(survey.gains)
    for a, b in survey.quality:
        if (a, b) not in gains and (b, a) in survey.gains:
            gains[a, b] = survey.gains[b, a]
            survey.assume("a link measured in one direction has the same gain in the other")
    return gains


def _in_order(ids: Sequence[str], links: Iterable[Link]) -> list[Link]:
    """Those between these nodes."""
    rank = {node_id: position for position, node_id in enumerate(ids)}
    among = (link for link in links if link[0] in rank and link[1] in rank)
    return sorted(among, key=lambda link: (rank[link[0]], rank[link[1]]))


def link_lists(ids: Sequence[str], directed: Iterable[Link]) -> dict[str, list[Link] | None]:
    """A scenario's `links` and `one_way_links`."""
    links = {link: position for position, link in enumerate(_in_order(ids, directed))}
    return {
        "links": [(a, b) for a, b in links if links[a, b] < links.get((b, a), -1)],
        "one_way_links": [(a, b) for a, b in links if (b, a) not in links] or None,
    }


def gain_entries(
    survey: SiteSurvey, ids: Sequence[str], gains: Mapping[Link, float]
) -> list[dict[str, Any]] | None:
    """A scenario's `gains`, with those that the survey has for each band."""
    entries = [{"from": a, "to": b, "gain": gains[a, b]} for a, b in _in_order(ids, gains)]
    for band, layer in enumerate(survey.band_gains):
        pairs = _in_order(ids, (link for link in layer if link in gains))
        entries += [{"from": a, "to": b, "gain": layer[a, b], "band": band} for a, b in pairs]
    return entries or None


class SelectedNetwork:
    """The part of a survey that becomes a scenario. With `whole`, that is all of it."""

    def __init__(self, survey: SiteSurvey, settings: ImportSettings, whole: bool = False) -> None:
        self._survey, self._settings = survey, settings
        if len(survey.sites) < 2:
            raise survey.error(
                f"a network needs two nodes, and this {survey.format} has {len(survey.sites)}"
                + self._survey.what_was_dropped()
            )
        if settings.per_band and not survey.band_gains:
            raise survey.error(
                "--per-band needs gains for each of up to 64 bands, as a k7 trace has"
            )
        if settings.range_m is not None and (survey.lists_links or survey.gains):
            raise survey.error("--range is for a list of positions; this file gives its links")
        self.radio = survey.typical_radio | survey.radio
        self._has_law = self.radio.get("propagation", "log-distance") != "log-distance"
        self._strays: set[str] = set()
        if not (whole or survey.is_a_model):
            drop_servers(survey)
            self._strays = drop_stray_positions(survey)
        self._gains = measured_gains(survey)
        self._points = points_of(survey, survey.sites)
        self.links = self._usable_links()
        self._by_position = self._uses_positions(whole)
        self.ids = list(survey.sites) if whole else self._largest_component()
        kept = set(self.ids)
        self.links = {
            link: quality for link, quality in self.links.items() if kept.issuperset(link)
        }
        if not self.links:
            raise survey.error(self._why_no_links())
        if len(self.ids) > MAX_NODES:
            raise survey.error(too_many("connected nodes", MAX_NODES))
        self._points = points_of(survey, self.ids)
        self._gains = {link: gain for link, gain in self._gains.items() if kept.issuperset(link)}
        self._choose_gains()

    def to_dict(self) -> dict[str, Any]:
        """The scenario's `radio`, `nodes`, links and `gains`."""
        sites = self._survey.sites
        return {
            "radio": self.radio,
            "origin": self._origin(),
            "nodes": [sites[node_id].as_node(self._points.get(node_id)) for node_id in self.ids],
            **link_lists(self.ids, self.links),
            "gains": gain_entries(self._survey, self.ids, self._gains),
        }

    def _origin(self) -> dict[str, float] | None:
        if not (self._points and self._survey.in_degrees):
            return None
        places = [complex(*place) for i in self._points if (place := self._survey.sites[i].place)]
        middle = geometry.middle_of(np.array(places))
        return {"latitude": middle.imag, "longitude": middle.real}

    def _snr_per_gain(self, link: Link) -> float:
        sender, receiver = (self._survey.sites[end] for end in link)
        power = sender.max_power_w or self.radio["max_power_w"]
        return float(power / (receiver.noise_w or self.radio["noise_w"]))

    def _reaches(self, link: Link) -> bool:
        """Whether a measured link meets the target alone, on its best band."""
        layers = self._survey.band_gains
        gain = max(
            (layer.get(link, self._gains[link]) for layer in layers), default=self._gains[link]
        )
        return bool(gain * self._snr_per_gain(link) * self._slices >= self.radio["sinr_target"])

    @cached_property
    def _slices(self) -> int:
        """Into how many bands the noise is cut, where a link needs only one of them."""
        description = self._settings.description
        if not (description.narrowband_links and (option := description.band_option)):
            return 1
        usual = len(self._survey.band_gains) or description.import_options().get(option, 1)
        stated = self._settings.overrides.get(f"protocol.{option}")
        return int(stated if isinstance(stated, int) and stated > 0 else usual)

    def _usable_links(self) -> dict[Link, float | None]:
        survey = self._survey
        if not survey.lists_links and self._gains:
            survey.assume("a link is a pair that reaches sinr_target alone at full power")
            return dict.fromkeys(filter(self._reaches, self._gains))
        if not survey.lists_links:
            return self._not_too_long(self._links_by_distance())
        links = dict(survey.quality)
        if self._settings.description.time_shared:
            weak = [link for link in links if link in self._gains and not self._reaches(link)]
            what = "directed link(s) too weak for sinr_target, which only interfere"
            for link in weak:
                survey.drop(what, link, option="a lower --set radio.sinr_target_db")
                del links[link]
        return self._not_too_long(links)

    def _not_too_long(self, links: dict[Link, float | None]) -> dict[Link, float | None]:
        survey = self._survey
        if not survey.in_degrees or self._settings.gains == "quality":
            return links
        what = f"link(s) of over {LONGEST_LINK_M // 1000} km, which no radio spans"
        for a, b in [link for link in links if self._length(link) > LONGEST_LINK_M]:
            if (a, b) in links and survey.drop_unless("outliers", what, (a, b)):
                del links[a, b]
                links.pop((b, a), None)
        return links

    def _length(self, link: Link) -> float:
        a, b = map(self._points.get, link)
        low, high = (self._survey.sites[end].height_m or 0.0 for end in link)
        return 0.0 if a is None or b is None else math.hypot(abs(a - b), high - low)

    def _links_by_distance(self) -> dict[Link, float | None]:
        survey, reach = self._survey, self._settings.range_m
        if self._settings.gains == "quality" or not self._points:
            raise survey.error("there are no links, and no positions to derive them from")
        if len(self._points) > MAX_NODES:
            raise survey.error(too_many("nodes", MAX_NODES))
        ids = list(self._points)
        points = np.array(
            [(p.real, p.imag, survey.sites[i].height_m or 0.0) for i, p in self._points.items()]
        )
        if len(ids) < 2:
            raise survey.error(f"only one node has a position{self._survey.what_was_dropped()}")
        if reach is None:
            pairs = list(
                chain(nearness.nearest_pairs(points, _NEAREST), nearness.spanning_pairs(points))
            )
            survey.assume(
                f"each node is linked to its {_NEAREST} nearest, and the shortest links that join "
                "the rest are added (see --links and --range)"
            )
        else:
            pairs = list(islice(nearness.pairs_within(points, reach), MAX_LINKS + 1))
            if len(pairs) > MAX_LINKS:
                raise survey.error(too_many(f"links within {reach:g} m", MAX_LINKS))
            survey.assume(f"nodes within {reach:g} m of each other are linked")
        return dict.fromkeys(
            link for a, b in pairs for link in ((ids[a], ids[b]), (ids[b], ids[a]))
        )

    def _uses_positions(self, whole: bool) -> bool:
        survey, wanted = self._survey, self._settings.gains
        located = len(largest_component(self._placed(), self.links)) if self._points else 0
        if wanted == "positions" and located < 2:
            raise survey.error("--gains positions needs two linked nodes with positions")
        if wanted is not None:
            return wanted == "positions"
        if self._gains.keys() >= self.links.keys() and "gain_at_1m" not in survey.radio:
            return False
        if whole:
            return len(self._points) == len(survey.sites)
        return located >= max(
            2, _LEAST_LOCATED_SHARE * len(largest_component(survey.sites, self.links))
        )

    def _placed(self) -> list[str]:
        """A wrong position does not take a node's listed links with it."""
        strays = self._strays if self._survey.lists_links else ()
        return [i for i in self._survey.sites if i in self._points or i in strays]

    def _largest_component(self) -> list[str]:
        survey = self._survey
        candidates = self._placed() if self._by_position else list(survey.sites)
        groups = components(candidates, self.links)
        without = "node(s) without a position"
        if (more := len(largest_component(survey.sites, self.links))) > len(groups[0]):
            without += f" (--gains quality needs none, and keeps {more} nodes)"
        for node_id in sorted(survey.sites.keys() - set(candidates)):
            survey.drop(without, node_id)
        others = [group for group in groups[1:] if len(group) > 1]
        kept = set(groups[0])
        if "components" in self._settings.keep:
            kept.update(*others)
        elif others:
            sizes = listing((len(group) for group in others), most=8)
            plural = "s" if others[1:] else ""
            what = f"node(s) in {len(others)} smaller component{plural}, of {sizes}"
            for group in others:
                survey.drop(what, group[0], len(group), option="--keep components")
        for group in groups[1 + len(others) :]:
            survey.drop("node(s) without a live radio link", group[0])
        return [node_id for node_id in candidates if node_id in kept]

    def _why_no_links(self) -> str:
        if self._gains and (self._survey.quality or not self._survey.lists_links):
            noise = f"{to_dbm(self.radio['noise_w']):.0f} dBm"
            return f"no pair reaches sinr_target over {noise} of noise; see --set radio.noise_dbm"
        if self._settings.range_m is not None:
            return f"no two nodes are within {self._settings.range_m:g} m of each other"
        return f"this {self._survey.format} has no live radio link{self._survey.what_was_dropped()}"

    def _choose_gains(self) -> None:
        survey = self._survey
        unmeasured = [link for link in self.links if link not in self._gains]
        if self._by_position:
            self._use_path_loss([link for link in unmeasured if self._strays.isdisjoint(link)])
            unmeasured = [link for link in unmeasured if not self._strays.isdisjoint(link)]
        elif {"gain_at_1m", "path_loss_exponent"} & self.radio.keys() and len(self._points) < len(
            self.ids
        ):
            survey.assume("the path loss applies only between nodes with positions")
        if unmeasured:
            worst_db = to_db(self.radio["sinr_target"]) + _MARGIN_DB
            for link in unmeasured:
                quality = self.links[link]
                snr = from_db(worst_db + _QUALITY_SPAN_DB * (1.0 if quality is None else quality))
                self._gains[link] = float(f"{snr / self._snr_per_gain(link):.4g}")
            how = f"{worst_db + _QUALITY_SPAN_DB:.3g} dB, since the file gives no link quality"
            if any(self.links[link] is not None for link in unmeasured):
                how = f"{worst_db:.3g} dB + {_QUALITY_SPAN_DB:g} dB x its quality"
                how += f" from 0 to 1 ({survey.quality_from})"
            survey.assume(
                f"with no positions to go by, a link's gain gives it an SNR at full power of {how}"
            )
        has_path_loss = self._has_law or "gain_at_1m" in self.radio
        if not has_path_loss and len(self._gains) < len(self.ids) * (len(self.ids) - 1):
            survey.assume("the other pairs have gain 0, so they do not interfere")

    def _use_path_loss(self, links: list[Link]) -> None:
        """Free space. A link too long for that has antennas of its own, aimed along it."""
        survey = self._survey
        if survey.in_degrees:
            survey.assume("positions are projected to metres east and north of their middle")
        if self._has_law:
            return
        exponent = self.radio.setdefault("path_loss_exponent", _FREE_SPACE_EXPONENT)
        if "gain_at_1m" in self.radio:
            return
        self.radio["gain_at_1m"] = _FREE_SPACE_AT_1M
        survey.assume(
            f"gains follow the distance with exponent {exponent:g}, from free space at 2.4 GHz"
        )
        snr, added = from_db(_MARGIN_DB) * self.radio["sinr_target"], {}
        for link in links:
            plain = _FREE_SPACE_AT_1M / LogDistance.loss(self._length(link), exponent)
            if plain < (needed := snr / self._snr_per_gain(link)):
                self._gains[link] = float(f"{needed:.4g}")
                added[link] = to_db(needed / plain)
        if added:
            longest = max(added, key=added.__getitem__)
            survey.assume(
                f"{len({frozenset(link) for link in added})} long link(s) with antennas of up to "
                f"{added[longest]:.0f} dB in all ({survey.name_of(longest)}, "
                f"{self._length(longest):,.0f} m), which put each {_MARGIN_DB:g} dB above "
                "sinr_target and add nothing in other directions"
            )
            if self._length(longest) > DOUBTFUL_M:
                survey.warnings.append(
                    f"{survey.name_of(longest)} is {self._length(longest) / 1000:,.0f} km long; "
                    "check that it is a radio link, and the positions at its ends"
                )
