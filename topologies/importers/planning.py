"""From a survey to a scenario that runs, with an account of how."""

from typing import Any, NamedTuple

from topologies.errors import InputError
from topologies.importers.layout import Layout
from topologies.importers.settings import Settings
from topologies.importers.survey import WIFI, Counts, Survey
from topologies.importers.traffic import add_traffic, choose_processing_gain, protocol_section
from topologies.io.coercion import build
from topologies.io.loading import scenario_from_dict
from topologies.model.diagnostics import counted
from topologies.model.network import Network
from topologies.model.scenario import Radio, Scenario
from topologies.model.units import other_form, to_db, to_dbm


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
            f"{links} radio links, {largest} nodes in the largest component"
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


def new_survey(source: str, settings: Settings) -> Survey:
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
    return Survey(source, radio={key: value for key, value in values.items() if key in linear})


def plan(survey: Survey, settings: Settings, name: str, *, whole: bool = False) -> Imported:
    """With `whole`, every node is kept, and not just the largest component."""
    counts = survey.counts()
    try:
        build(Radio, survey.typical_radio | survey.radio)
    except InputError as error:
        raise survey.error(str(error)) from None
    layout = Layout(survey, settings, whole)
    data: dict[str, Any] = {"name": name, **layout.to_dict()}
    data["protocol"] = protocol_section(survey, settings)
    _note_radio(survey)
    network = Network(_built(survey, data, settings, complete=False))
    add_traffic(data, network, survey, settings)
    warnings: list[str] = []
    if settings.protocol in ("gradient", "subband"):
        data["radio"]["processing_gain"], warnings = choose_processing_gain(network, survey)
    scenario = _built(survey, data, settings, complete=True)
    one_way = len(scenario.one_way_links or ())
    kept = f"{len(scenario.nodes)} nodes and " + counted(
        f"{len(scenario.links or ()) + one_way} link(s)"
    )
    kept += f", {one_way} of them one-way" if one_way else ""
    dropped = [counted(f"{count} {what}") for what, count in survey.dropped.items() if count]
    assumed = [counted(line) for line in survey.assumed]
    return Imported(scenario, survey.format, counts, kept, dropped, assumed, warnings)


def _built(survey: Survey, data: dict[str, Any], settings: Settings, complete: bool) -> Scenario:
    rest = {k: v for k, v in settings.overrides.items() if k.partition(".")[0] != "radio"}
    try:
        return scenario_from_dict(data, rest) if complete else build(Scenario, data)
    except InputError as error:
        if str(error).startswith("--set"):
            raise
        raise survey.error(f"it makes no valid scenario: {error}") from None


def _note_radio(survey: Survey) -> None:
    radio = survey.typical_radio
    words = {
        "bandwidth_mhz": f"a band of {radio['bandwidth_mhz']:g} MHz",
        "max_power_w": f"{to_dbm(radio['max_power_w']):.0f} dBm of power",
        "noise_w": f"{to_dbm(radio['noise_w']):.0f} dBm of noise",
        "sinr_target": f"an SINR target of {to_db(radio['sinr_target']):.0f} dB",
    }
    if unstated := [text for key, text in words.items() if key not in survey.radio]:
        survey.assume(f"{', '.join(unstated)} (see --set radio.KEY=VALUE)")
