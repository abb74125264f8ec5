"""From a survey to a scenario that runs, with an account of how."""

from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx

from topologies.errors import InputError
from topologies.importers.records import folded
from topologies.importers.selection import SelectedNetwork
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import WIFI, Counts, SiteSurvey
from topologies.io.coercion import build
from topologies.io.loading import scenario_from_dict
from topologies.model.description import Draft
from topologies.model.diagnostics import counted, listing, quote, suggestion
from topologies.model.network import Network
from topologies.model.scenario import Radio, Scenario
from topologies.model.units import other_form, to_db, to_dbm

_DEFAULT_FLOW_COUNT = 6


class Imported(NamedTuple):
    """A scenario made from a real network's file, and what was done to make it."""

    scenario: Scenario
    format: str
    counts: Counts
    kept: str
    dropped: list[str]
    assumed: list[str]
    warnings: list[str]

    def summary(self) -> list[str]:
        """What was read, kept, dropped and assumed, a line each."""
        nodes, located, links, largest = self.counts
        read = f"{self.format}: {nodes} nodes, {located} with coordinates, "
        read += (
            f"{links} live radio links, {largest} nodes in the largest component"
            if links
            else "no links listed"
        )
        sections = {
            "read": [read],
            "kept": [self.kept],
            "dropped": self.dropped or ["nothing"],
            "assumed": self.assumed,
            "warning": self.warnings,
        }
        return [f"{title + ':':9}{line}" for title, lines in sections.items() for line in lines]


def new_survey(source: str, settings: ImportSettings, *, from_file: bool = False) -> SiteSurvey:
    """An empty survey that holds the radio's keys that the user set, since gains depend on them."""
    stated = {k[6:]: v for k, v in settings.overrides.items() if k.startswith("radio.")}
    if isinstance(settings.overrides.get("radio"), dict):
        stated = settings.overrides["radio"] | stated
    linear = {key if key in Radio.model_fields else other_form(key) for key in stated}
    try:
        radio = build(Radio, {k: v for k, v in WIFI.items() if k not in linear} | stated)
    except InputError as error:
        raise InputError(f"--set radio: {error}") from None
    values = radio.model_dump(exclude_none=True)
    own = {key: value for key, value in values.items() if key in linear}
    return SiteSurvey(source, settings, radio=own, is_a_model=not from_file)


def complete_scenario(
    survey: SiteSurvey, settings: ImportSettings, name: str, *, whole: bool = False
) -> Imported:
    """With `whole`, every node is kept, and not just the largest component."""
    counts = survey.counts()
    _check_columns(survey)
    try:
        build(Radio, survey.typical_radio | survey.radio)
    except InputError as error:
        raise survey.error(str(error)) from None
    description = settings.description
    draft: Draft = {"name": name, **SelectedNetwork(survey, settings, whole).to_dict()}
    draft["protocol"] = {"name": settings.protocol, **description.import_options()}
    if description.band_option and survey.band_gains:
        draft["protocol"][description.band_option] = len(survey.band_gains)
    _note_radio(survey, draft["nodes"])
    network = Network(_built(survey, draft, settings, complete=False))
    add_flows(draft, network, survey, settings)
    warnings = description.complete_import(draft, network, survey)
    if "processing_gain" in draft["radio"] and "processing_gain" not in survey.radio:
        draft["radio"]["assumed_processing_gain"] = draft["radio"]["processing_gain"]
    scenario = _built(survey, draft, settings, complete=True)
    one_way = len(scenario.one_way_links or ())
    kept = f"{len(scenario.nodes)} nodes and " + counted(
        f"{len(scenario.links or ()) + one_way} link(s)"
    )
    kept += f", {one_way} of them one-way" if one_way else ""
    return account_of(scenario, survey, counts, kept, warnings)


def account_of(
    scenario: Scenario, survey: SiteSurvey, counts: Counts, kept: str, warnings: list[str]
) -> Imported:
    dropped = [*survey.dropped.lines(), *_unused_columns(survey)]
    assumed = [counted(line) for line in survey.assumed]
    warnings = [*survey.warnings, *warnings]
    return Imported(scenario, survey.format, counts, kept, dropped, assumed, warnings)


def _check_columns(survey: SiteSurvey) -> None:
    seen = survey.node_columns.spellings | survey.link_columns.spellings
    for column in survey.settings.columns.values():
        if folded(column) not in seen:
            hint = suggestion(column, seen.values())
            raise survey.error(f"--column: there is no column {quote(column)}{hint}")


def _unused_columns(survey: SiteSurvey) -> Iterator[str]:
    for whose, columns in (("node", survey.node_columns), ("link", survey.link_columns)):
        if unused := columns.unused():
            what = counted(f"{len(unused)} unused {whose} column(s)")
            yield f"{what}: {listing(map(quote, unused), most=500)} (see --column NAME=COLUMN)"


def add_flows(draft: Draft, network: Network, survey: SiteSurvey, settings: ImportSettings) -> None:
    if not isinstance(settings.flows, int | None):
        draft["flows"] = settings.flows
        return
    hub = max(network.ids, key=network.graph.out_degree)
    count = settings.flows or settings.description.default_flow_count or _DEFAULT_FLOW_COUNT
    pairs, words = settings.description.imported_pairs(network, count) or (
        [(hub, target) for target in _spread(network, hub, count)],
        f"from the best-connected node, {hub}, to nodes near and far",
    )
    draft["flows"] = [
        {"id": f"f{number}", "source": source, "destination": target}
        for number, (source, target) in enumerate(pairs, start=1)
    ]
    flows = f"{len(draft['flows'])} {settings.description.size_imported_flows(draft, network)}"
    survey.assume(f"{flows} {words}")


def _spread(network: Network, hub: str, count: int) -> list[str]:
    """Nodes evenly spaced in the order of their hops from the hub, the farthest among them."""
    hops = nx.single_source_shortest_path_length(network.graph, hub)
    others = sorted((n for n in network.ids if hops.get(n)), key=hops.__getitem__)
    count = min(count, len(others))
    return [others[len(others) * share // count - 1] for share in range(1, count + 1)]


def _built(survey: SiteSurvey, draft: Draft, settings: ImportSettings, complete: bool) -> Scenario:
    rest = {k: v for k, v in settings.overrides.items() if k.partition(".")[0] != "radio"}
    try:
        return scenario_from_dict(draft, rest) if complete else build(Scenario, draft)
    except InputError as error:
        if str(error).startswith("--set"):
            raise
        raise survey.error(f"it makes no valid scenario: {error}") from None


def _note_radio(survey: SiteSurvey, nodes: list[Draft]) -> None:
    radio = survey.typical_radio
    words = {
        "bandwidth_mhz": f"a band of {radio['bandwidth_mhz']:g} MHz",
        "max_power_w": f"{to_dbm(radio['max_power_w']):.0f} dBm of power",
        "noise_w": f"{to_dbm(radio['noise_w']):.0f} dBm of noise",
        "sinr_target": f"an SINR target of {to_db(radio['sinr_target']):.0f} dB",
    }
    for key in ("max_power_w", "noise_w"):  # which a node may have of its own
        lacking = sum(node.get(key) is None for node in nodes)
        if not lacking:
            del words[key]
        elif lacking < len(nodes):
            words[key] += " at " + counted(f"the {lacking} node(s) with none given")
    if unstated := [text for key, text in words.items() if key not in survey.radio]:
        survey.assume(f"{', '.join(unstated)} (see --set radio.KEY=VALUE)")
