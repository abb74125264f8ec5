"""What a network's gains assume, and where its law of path loss is used outside its range."""

from collections.abc import Iterator

import numpy as np

from topologies.model.diagnostics import counted, quote
from topologies.model.network import Network
from topologies.model.radio import Radio
from topologies.model.standards import STANDARDS
from topologies.radio.channel import path_loss_of
from topologies.radio.propagation import PhysicalLaw


def channel_assumptions(network: Network) -> list[str]:
    """Sentences for a result: the physical law in use, and `channel_warnings`."""
    law = path_loss_of(network.radio)
    if not isinstance(law, PhysicalLaw):
        return [*variation_assumptions(network), *channel_warnings(network)]
    which = "Gains that are not listed" if network.scenario.gains else "Gains"
    stated = f"{which} follow {law}: no hill, building or tree of this place is known."
    return [stated, *variation_assumptions(network), *channel_warnings(network)]


def variation_assumptions(network: Network) -> Iterator[str]:
    """Which moment and which draw of a random channel the gains are, and what links follow."""
    scenario, scene = network.scenario, network.scenario.scene
    counts_fading = scene.fading and network.description.fading_counts
    is_random = (
        scene.shadowing
        or counts_fading
        or (scene.moving and scenario.mobility and scenario.mobility.model)
    )
    draw = f" of the channel drawn with seed {scene.seed}" if is_random else ""
    if scene.shadowing_drifts or scene.moving or counts_fading:
        yield f"The allocation is for the gains at {network.time_s:g} s{draw}."
    elif is_random:
        yield f"The gains are those{draw}."
    if scene.fading and not counts_fading:
        yield "Nodes measure the fading, but the audit and the optimum leave it out."
    if scene.moving and not scenario.links_change:
        yield "The listed links stay however far the nodes move; without `links`, they come and go."


def radio_warnings(radio: Radio) -> Iterator[str]:
    """A sentence for each of the radio's keys that plays no part, or does not fit another."""
    law = path_loss_of(radio)
    if radio.standard is not None and "rates" not in radio.model_fields_set:
        low, high = STANDARDS[radio.standard].band_ghz
        if not low <= (radio.frequency_ghz or low) <= high:
            yield (
                f"The rates are {radio.standard}'s from {low:g} to {high:g} GHz, and radios at "
                f"{radio.frequency_ghz:g} GHz may have others; see radio.rates."
            )
    if not radio.line_of_sight and not radio.propagation.startswith("3gpp"):
        yield f"line_of_sight plays no part in {radio.propagation}; only the 3GPP laws have it."
    if isinstance(law, PhysicalLaw):
        low, high = law.frequencies_ghz
        if not low <= law.frequency_ghz <= high:
            yield f"{law.name} holds from {low:g} to {high:g} GHz, not at {law.frequency_ghz:g}."
        if radio.gain_at_1m is not None or radio.path_loss_exponent is not None:
            yield f"gain_at_1m and path_loss_exponent play no part in {law.name}."


def channel_warnings(network: Network) -> Iterator[str]:
    """A sentence for each way in which the links' gains are not to be trusted."""
    yield from radio_warnings(network.radio)
    law = path_loss_of(network.radio)
    is_physical = isinstance(law, PhysicalLaw)
    if not is_physical and not any(node.antenna_gain_dbi for node in network.nodes):
        return
    listed = {(e.sender, e.receiver) for e in network.scenario.gains if e.band is None}
    if law is None:
        yield "The antennas play no part, since a listed gain includes them."
        return
    unlisted = (link for link in network.links if link not in listed)
    pairs = list(dict.fromkeys((min(link), max(link)) for link in unlisted))
    senders, receivers = ([network.index[pair[end]] for pair in pairs] for end in (0, 1))
    query = network.channel.query(senders, receivers)
    doubts = [(network.link_gains(pairs) > 1, "a gain above 0 dB, which antennas cannot have")]
    if isinstance(law, PhysicalLaw):
        doubts += [
            (out, f"{why}, outside the range of {law.name}") for out, why in law.outside(query)
        ]
    for is_doubtful, why in doubts:
        if (found := np.flatnonzero(is_doubtful)).size:
            a, b = map(quote, pairs[found[0]])
            count = counted(f"{found.size} linked pair(s)")
            example = f"{a} and {b}, has" if found.size == 1 else f"such as {a} and {b}, have"
            yield f"{count}, {example} {why}."
