"""Why no powers give every link a capacity, and a processing gain that has been shown to work."""

import copy
import math

from hopwave.problems.gradient.description import GradientOptions
from hopwave.problems.gradient.link_bands import LinkBands
from topologies.model.network import Network
from topologies.model.power_feasibility import (
    balanced_powers,
    least_powers,
    least_processing_gain,
)
from topologies.model.units import to_db

_MARGINS = (10, 100, 1e4, 1e6)  # over the least processing gain, at which links carry nothing
_TRIAL_STEPS = 30
_DEAF_SNR = 0.01  # despread; a link then offers under 1.5% of a bit per hertz


def no_powers_work(link_bands: LinkBands) -> str | None:
    """The proof that these link-bands cannot all have a capacity above 0, if there is one."""
    network = link_bands.network
    if not link_bands.gain.all():
        return (
            f"link {link_bands.name(int(link_bands.gain.argmin()))} has no gain, and so no capacity"
        )
    if GradientOptions.of(network).capacity == "shannon":
        return None
    if least_powers(network, network.radio.processing_gain, link_bands.active) is not None:
        return None
    snr = link_bands.lone_snr
    if network.radio.processing_gain * snr.min() <= 1:
        cause = too_weak(link_bands, int(snr.argmin()))
    else:
        share = balanced_powers(network, link_bands.active) / network.max_power_w[link_bands.sender]
        cause = (
            "the links disturb each other too much to be on at once, and "
            f"{_described(link_bands, int(share.argmax()))} needs the most power"
        )
    least = least_processing_gain(network, link_bands.active)
    return (
        f"{cause}. No powers give every link a capacity above 0 at processing gain "
        f"{network.radio.processing_gain:g}: the least processing gain would be "
        f"{_rounded_up(least, 4):.10g} ({to_db(least):.1f} dB){cure(link_bands)}"
    )


def deaf_link(network: Network) -> list[str]:
    """The sentence for a link that `shannon` lets pass, though it can carry next to nothing."""
    if GradientOptions.of(network).capacity != "shannon" or not network.links:
        return []
    everywhere = LinkBands(network)
    link_band = weakest_link_band(everywhere)
    despread_snr = network.radio.processing_gain * everywhere.lone_snr[link_band]
    if not 0 < despread_snr < _DEAF_SNR:
        return []
    return [
        f"The {too_weak(everywhere, link_band)}, so it offers at most "
        f"{_rounded_up(everywhere.nat_mbps * despread_snr, 2):g} Mbit/s a band. Such a link can "
        "outweigh all others in the cost, and keep the nodes from settling."
    ]


def weakest_link_band(everywhere: LinkBands) -> int:
    """Of every link on every band: the best band of the link whose best is worst."""
    bands = everywhere.network.bands
    snr = everywhere.lone_snr.reshape(-1, bands)
    link = int(snr.max(axis=1).argmin())
    return link * bands + int(snr[link].argmax())


def too_weak(link_bands: LinkBands, link_band: int) -> str:
    return (
        f"{_described(link_bands, link_band)} is too weak: alone and at full power its SNR is "
        f"{to_db(link_bands.lone_snr[link_band]):.1f} dB"
    )


def cure(link_bands: LinkBands) -> str:
    """The clause that names a processing gain at which a valid allocation was found, or none."""
    from hopwave.problems.gradient.demand import Commodities
    from hopwave.problems.gradient.price_search import PriceSearch

    network = link_bands.network
    least = least_processing_gain(network, link_bands.active)
    for margin in _MARGINS if math.isfinite(least) else ():
        gain = _rounded_up(margin * least, 1)
        trial = PriceSearch(Commodities(link_bands.on(_with_processing_gain(network, gain))))
        trial.run(_TRIAL_STEPS, gap=1.0)
        if trial.best is not None:
            return f"; radio.processing_gain {gain:g} would carry the flows"
    return ""


def _with_processing_gain(network: Network, gain: float) -> Network:
    changed = copy.copy(network)  # which keeps its links and gains
    changed.radio = network.radio.model_copy(update={"processing_gain": gain})
    return changed


def _described(link_bands: LinkBands, link_band: int) -> str:
    metres = link_bands.network.distance_m(link_bands.keys[link_band][:2])
    name = f"link {link_bands.name(link_band)}"
    if metres is None:
        return name
    return f"{name} ({metres / 1000:,.1f} km)" if metres >= 1000 else f"{name} ({metres:.0f} m)"


def _rounded_up(value: float, digits: int) -> float:
    digit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return math.ceil(value / digit) * digit
