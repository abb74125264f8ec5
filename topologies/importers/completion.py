"""From a survey to a scenario that runs, with an account of how."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from topologies.errors import InputError
from topologies.importers.gateways import served_pairs
from topologies.importers.plan_radio import note_radio, settle_radio
from topologies.importers.planning import doubts_about, plan_draft
from topologies.importers.records import folded
from topologies.importers.roles import GATEWAY, settle_roles
from topologies.importers.selection import SelectedNetwork
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import WIFI, Counts, SiteSurvey
from topologies.io.coercion import build
from topologies.io.loading import scenario_from_dict
from topologies.io.overrides import shadowed_overrides
from topologies.model.description import Draft
from topologies.model.diagnostics import counted, listing, quote, suggestion
from topologies.model.network import Link, Network
from topologies.model.scenario import Radio, Scenario
from topologies.model.units import other_form, to_db, to_dbm

_DEFAULT_FLOW_COUNT = 6
_LOW_POWER_W = 1e-3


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
    stated = settings.radio
    linear = {key if key in Radio.model_fields else other_form(key) for key in stated}
    try:
        radio = build(Radio, {k: v for k, v in WIFI.items() if k not in linear} | stated)
    except InputError as error:
        raise InputError(f"--set radio: {error}") from None
    values = radio.model_dump(exclude_none=True)
    own = {key: value for key, value in values.items() if key in linear}
    survey = SiteSurvey(source, settings, radio=own, is_a_model=not from_file)
    if radio.standard == "802.15.4":
        survey.typical_radio["max_power_w"] = _LOW_POWER_W
    return survey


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
    settle_roles(survey)
    if survey.is_plan:
        settle_radio(survey)
    elif survey.equipment:
        columns = listing(map(quote, survey.equipment))
        survey.warnings.append(
            f"the antennas and frequencies in {columns} are unused, and the gains are not theirs; "
            "--standard uses them, as in --standard 802.11n"
        )
    protocol = {"name": settings.protocol, **description.import_options()}
    if description.band_option and survey.band_gains:
        protocol[description.band_option] = len(survey.band_gains)
    if is_planned := survey.is_plan and description.time_shared:
        draft = {"name": name, **plan_draft(survey, protocol | description.plan_options(), whole)}
        rest = {k: v for k, v in settings.overrides.items() if not k.startswith("nodes")}
        settings = replace(settings, overrides=rest)
    else:
        selected = SelectedNetwork(survey, settings, whole).to_dict()
        draft = {"name": name, **selected, "protocol": protocol}
    _note_radio(survey, draft["nodes"])
    network = Network(_built(survey, draft, settings, complete=False))
    add_flows(draft, network, survey, settings)
    warnings = description.complete_import(draft, network, survey)
    if "processing_gain" in draft["radio"] and "processing_gain" not in survey.radio:
        draft["radio"]["assumed_processing_gain"] = draft["radio"]["processing_gain"]
    scenario = _built(survey, draft, settings, complete=True)
    if survey.is_plan:
        note_radio(survey, scenario)
        warnings += shadowed_overrides(scenario, survey.settings.overrides)
    finished = Network(scenario)
    if is_planned:
        warnings += doubts_about(finished, survey)
    pairs = len({frozenset(link) for link in finished.links})
    one_way = 2 * pairs - len(finished.links)
    kept = f"{len(scenario.nodes)} nodes and " + counted(f"{pairs} link(s)")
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
    chosen = settings.description.imported_pairs(network, count)
    has_gateways = any(site.role == GATEWAY for site in survey.sites.values())
    if is_served := chosen is None and (has_gateways or bool(network.scenario.gateways)):
        chosen = _from_gateways(network, survey, settings.flows)
    hint = " (--gateway ID gives every site a flow)" if survey.is_plan else ""
    pairs, words = chosen or (
        [(hub, target) for target in _spread(network, hub, count)],
        f"from the best-connected node, {hub}, to nodes near and far{hint}",
    )
    draft["flows"] = [
        {"id": target if is_served else f"f{number}", "source": source, "destination": target}
        for number, (source, target) in enumerate(pairs, start=1)
    ]
    flows = f"{len(draft['flows'])} {settings.description.size_imported_flows(draft, network)}"
    survey.assume(f"{flows} {words}")


def _from_gateways(
    network: Network, survey: SiteSurvey, count: int | None
) -> tuple[list[Link], str]:
    if not (gateways := network.scenario.gateways):
        raise survey.error(f"no gateway is left{survey.what_was_dropped()}")
    if not (pairs := served_pairs(network)):
        lines = "".join(f"\n{line}" for line in survey.warnings)
        raise survey.error(f"the gateways reach no household, so there is no flow to plan{lines}")
    whom = "one to each household"
    if count is not None and count < len(pairs):
        whom = f"to {count} of the {len(pairs)} households"
        pairs = [pairs[len(pairs) * share // count] for share in range(count)]
    served = Counter(source for source, _ in pairs)
    if len(gateways) == 1:
        return pairs, f"from the gateway, {survey.name_of(gateways[0])}: {whom}"
    shares = listing((f"{served[i]} from {survey.name_of(i)}" for i in gateways), most=8)
    return pairs, f"from the gateways, {whom} from the one of least airtime: {shares}"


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
    radio = WIFI | survey.typical_radio
    words = {
        "bandwidth_mhz": f"a band of {radio['bandwidth_mhz']:g} MHz",
        "max_power_w": f"{to_dbm(radio['max_power_w']):.0f} dBm of power",
        "noise_w": f"{to_dbm(radio['noise_w']):.0f} dBm of noise",
        "sinr_target": f"an SINR target of {to_db(radio['sinr_target']):.0f} dB",
    }
    for key in ("max_power_w", "noise_w"):  # which a node may have of its own
        lacking = sum(node.get(key) is None and other_form(key) not in node for node in nodes)
        if not lacking:
            del words[key]
        elif lacking < len(nodes):
            words[key] += " at " + counted(f"the {lacking} node(s) with none given")
    assumed = survey.typical_radio.keys() - survey.radio.keys()
    if unstated := [text for key, text in words.items() if key in assumed]:
        survey.assume(f"{', '.join(unstated)} (see --set radio.KEY=VALUE)")
