"""Whether a scenario's radio, propagation and antennas are complete, and fit its protocol."""

from collections.abc import Iterator

from topologies.model.description import DESCRIPTIONS, description_of
from topologies.model.diagnostics import Fault, listing, quote
from topologies.model.radio import Radio
from topologies.model.scenario import Scenario
from topologies.model.standards import STANDARDS

_LAWS_WITHOUT_GROUND = ("log-distance", "free-space")
_HIGHEST_GHZ = 300  # under every band that is usually named in MHz


def faults_in_radios(scenario: Scenario) -> Iterator[Fault]:
    """The faults of the `radio` section, and of the nodes' heights and antennas."""
    yield from _standard_faults(scenario.radio)
    yield from _table_faults(scenario)
    yield from _propagation_faults(scenario)
    yield from _antenna_faults(scenario)


def _standard_faults(radio: Radio) -> Iterator[Fault]:
    if radio.standard is None:
        if radio.streams > 1:
            yield Fault(("radio", "streams"), "only a `standard` has streams; name one")
        return
    standard = STANDARDS[radio.standard]
    if radio.bandwidth_mhz not in standard.widths_mhz and "rates" not in radio.model_fields_set:
        widths = listing(standard.widths_mhz, "or")
        cause = f"{radio.standard} is {widths} MHz wide, not {radio.bandwidth_mhz:g}"
        yield Fault(("radio", "bandwidth_mhz"), f"{cause}; for another width, list `rates`")
    if radio.streams > standard.most_streams:
        cause = f"must be at most {standard.most_streams} for {radio.standard}, not {radio.streams}"
        yield Fault(("radio", "streams"), cause)


def _table_faults(scenario: Scenario) -> Iterator[Fault]:
    radio, name = scenario.radio, scenario.protocol.name
    key = "rates" if "rates" in radio.model_fields_set else "standard"
    if radio.rates == [] and key == "rates":
        yield Fault(("radio", key), "the table is empty; give a rate, or leave the key out")
    if radio.rates and not description_of(name).rate_tables:
        able = listing((other for other, d in DESCRIPTIONS.items() if d.rate_tables), "or")
        without = "rates" if radio.standard is None else "standard and rates"
        cause = f"{name} cannot honour a rate table; use {able}, or a radio without {without}"
        yield Fault(("radio", key), cause)


def _propagation_faults(scenario: Scenario) -> Iterator[Fault]:
    radio = scenario.radio
    if radio.propagation == "log-distance":
        missing = [k for k in ("gain_at_1m", "path_loss_exponent") if getattr(radio, k) is None]
        if len(missing) == 1:
            yield Fault(("radio",), f"{missing[0]} is missing; the path loss needs it")
        elif missing and not scenario.gains:
            others = "list `gains`, or name a `propagation` such as free-space"
            yield Fault(("radio",), f"{listing(missing)} are missing; give them, or {others}")
    elif radio.frequency_ghz is None:
        yield Fault(("radio",), f"frequency_ghz is missing; {radio.propagation} needs it")
    if (radio.frequency_ghz or 0) > _HIGHEST_GHZ:
        cause = (
            f"must be at most {_HIGHEST_GHZ}, not {radio.frequency_ghz:g}; it is in GHz, not MHz"
        )
        yield Fault(("radio", "frequency_ghz"), cause)
    if radio.propagation in _LAWS_WITHOUT_GROUND:
        return
    for position, node in enumerate(scenario.nodes):
        if node.x is not None and (node.height_m or 0) <= 0:
            cause = f"{radio.propagation} needs a height_m above 0 for node {quote(node.id)}"
            yield Fault(("nodes", position), cause)


def _antenna_faults(scenario: Scenario) -> Iterator[Fault]:
    for position, node in enumerate(scenario.nodes):
        if node.azimuth_deg is not None and node.beamwidth_deg is None:
            cause = f"node {quote(node.id)} has an azimuth_deg, and needs a beamwidth_deg too"
            yield Fault(("nodes", position), f"{cause}; 360 is all round")
        elif node.azimuth_deg is None and (node.beamwidth_deg or 360) < 360:
            cause = f"node {quote(node.id)} has a beamwidth_deg, and needs an azimuth_deg too"
            yield Fault(("nodes", position), cause)
