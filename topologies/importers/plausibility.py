"""Figures of a plan's sites that can be, but are more likely slips."""

from collections.abc import Iterable, Iterator

from topologies.importers.survey import SiteSurvey
from topologies.model.diagnostics import listing
from topologies.model.network import Link, Network
from topologies.model.units import to_dbm
from topologies.radio.antennas import ALL_ROUND_DEG
from topologies.radio.budget import link_budget

_TALLEST_M = 400.0  # few masts or roofs are higher, but much land is
_STRONGEST_DBM = 33.0  # Wi-Fi transmitters end near 30 dBm, and their EIRP starts there
_OFF_THE_BEAM_DB = 12.0  # the pattern's loss a whole beamwidth from the azimuth


def doubtful_figures(network: Network, survey: SiteSurvey) -> Iterator[str]:
    """Warnings of an altitude taken for a height, and of an EIRP or watts taken for a power."""
    heights = {node.id: node.height_m or 0.0 for node in network.nodes}
    if tall := [f"{survey.name_of(i)} ({m:,.0f} m)" for i, m in heights.items() if m > _TALLEST_M]:
        yield f"a height is above the ground, not the sea; check {listing(tall, most=4)}"
    powers = dict(zip(network.ids, map(to_dbm, network.max_power_w), strict=True))
    strong = [f"{survey.name_of(i)} ({p:.0f} dBm)" for i, p in powers.items() if p > _STRONGEST_DBM]
    if strong and network.radio.standard is not None:
        yield (
            f"few {network.radio.standard} radios put out over {_STRONGEST_DBM:g} dBm; check the "
            f"unit, and that it is no EIRP, at {listing(strong, most=4)}"
        )


def misaimed_antennas(network: Network, survey: SiteSurvey, used: Iterable[Link]) -> Iterator[str]:
    """A warning of the antennas that face away from the other end of a link in use."""
    aimed = {n.id: n for n in network.nodes if (n.beamwidth_deg or ALL_ROUND_DEG) < ALL_ROUND_DEG}
    found = []
    for own, other in dict.fromkeys(ends for link in used for ends in (link, link[::-1])):
        far_end = network.nodes[network.index[other]]
        if (node := aimed.get(own)) is None or (node.x, node.y) == (far_end.x, far_end.y):
            continue
        towards_dbi = link_budget(network, (own, other)).sender_antenna_dbi
        lost_db = 0.0 if towards_dbi is None else (node.antenna_gain_dbi or 0.0) - towards_dbi
        if lost_db > _OFF_THE_BEAM_DB:
            names = survey.name_of(own), survey.name_of(other)
            found.append(f"{names[0]} loses {lost_db:.0f} dB towards {names[1]}")
    if found:
        yield f"a link in use is outside a beam, so check the azimuth: {listing(found, most=8)}"
