"""The rates and the processing gain of generated and imported scenarios."""

import math

import numpy as np

from hopwave.scenarios import Scenario
from topologies.generators.traffic import link_loads
from topologies.importers.survey import SiteSurvey
from topologies.model.description import DESCRIPTIONS, Draft
from topologies.model.network import Floats, Network
from topologies.model.power_feasibility import ActiveLinks, least_processing_gain, on_one_band
from topologies.model.rounding import round_down, round_up
from topologies.model.units import to_db

_GENERATED_MARGIN, _IMPORTED_MARGIN = 8, 10  # the processing gain, over the least that works
_REAL_PROCESSING_GAIN = 1000  # a long spreading code; Wi-Fi's has 11 chips
_ELASTIC_SHARE = 0.3
_FITTING_STEPS = 80


def add_rates(
    draft: Draft, paths: list[list[str]], load: tuple[float, float], random: np.random.Generator
) -> None:
    """Inelastic rates at a share, within `load`, of what one explicit allocation carries."""
    radio, network = draft["radio"], Network(Scenario.model_validate(draft))
    gain = max(256, 2 ** math.ceil(math.log2(_GENERATED_MARGIN * least_processing_gain(network))))
    radio["processing_gain"] = gain
    if not paths:
        return
    inelastic = len(paths) - round(_ELASTIC_SHARE * len(paths))
    shares = random.uniform(0.4, 1.0, inelastic)
    # With Q bands, every link gets at least one, and a Q-th of the one-band powers gives it at
    # least its one-band SINR there. So the rates fit whichever bands the nodes choose.
    nat_mbps = radio["bandwidth_mhz"] / (network.bands * math.log(2))
    fits_mbps = nat_mbps * _multiple_that_fits(network, gain, link_loads(network, paths, shares))
    rates = shares * fits_mbps * random.uniform(*load)
    for flow, rate in zip(draft["flows"], rates, strict=False):
        flow["rate_mbps"] = round_down(rate)
    for flow in draft["flows"][inelastic:]:
        flow["rate_mbps"] = round(radio["bandwidth_mhz"] * random.uniform(3, 8))
        flow.update(elastic=True, weight=round(random.uniform(0.2, 1.0), 2))


def _multiple_that_fits(network: Network, processing_gain: float, loads: Floats) -> float:
    """A multiple of the loads that ln(K SINR) covers on every link, at powers within the limits.

    Foschini and Miljanic's iteration chases SINR targets that rise while they are met. Only what
    the powers really give counts, so the answer holds wherever the iteration stops.
    """
    links, busy = on_one_band(network), loads > 0
    gains = links.gains(network)
    power, aim, best = 1 / gains, 0.0, 0.0
    for _ in range(_FITTING_STEPS):
        power /= (np.bincount(links.sender, power, len(network.ids)) / network.max_power_w).max()
        interference = links.heard_w(network, power) - gains * power
        capacity = np.log(processing_gain * gains * power / interference)
        if (capacity > 0).all():
            best = max(best, float((capacity[busy] / loads[busy]).min()))
        spare = capacity - aim * loads
        aim = max(0.0, aim + 0.3 * (spare.min() - 0.2) / loads.max())
        power *= np.exp(0.7 * (aim * loads - capacity))
    return best


def choose_processing_gain(network: Network, survey: SiteSurvey) -> tuple[float, list[str]]:
    """A processing gain with room above the least that works, and any warning about it."""
    least = least_processing_gain(network, _active_links(network))
    if not math.isfinite(least):
        raise survey.error("a link has no gain on any band, so no processing gain can work")
    chosen = max(1.0, round_up(_IMPORTED_MARGIN * least))
    if "processing_gain" in survey.radio:
        chosen = survey.radio["processing_gain"]
    elif _IMPORTED_MARGIN * least < 1:
        survey.assume("a processing gain of 1 (0 dB), since all links can be on at once with none")
    else:
        survey.assume(
            f"a processing gain of {chosen:,.0f} ({to_db(chosen):.0f} dB), about "
            f"{_IMPORTED_MARGIN} times the least at which all links can be on at once "
            f"({least:,.4g})"
        )
    if chosen <= least:
        return chosen, [f"no powers can work below a processing gain of {least:,.4g}"]
    if chosen > _REAL_PROCESSING_GAIN:
        nearer = next(name for name, other in DESCRIPTIONS.items() if other.time_shared)
        return chosen, [
            f"a processing gain of {to_db(chosen):.0f} dB is beyond any real radio of this kind; "
            f"--protocol {nearer}, in which links take turns, is the nearer model"
        ]
    return chosen, []


def _active_links(network: Network) -> ActiveLinks:
    """Every link on every band where it has a gain: what works then works for any sub-bands."""
    links = on_one_band(network)
    if not any(entry.band is not None for entry in network.scenario.gains):
        return links
    bands = network.bands
    band = np.repeat(np.arange(bands), len(links.sender))
    every = ActiveLinks(np.tile(links.sender, bands), np.tile(links.receiver, bands), band, bands)
    heard = every.gains(network) > 0
    return ActiveLinks(every.sender[heard], every.receiver[heard], band[heard], bands)
