"""What one slot may hold in each problem, judged from raw powers and gains."""

from collections import Counter, defaultdict

import numpy as np

from hopwave.problems.problem import POWER_TOLERANCE, RATE_TOLERANCE, AuditError
from hopwave.problems.scheduling.audit import OnAir, link_name
from topologies.model.network import Floats, Network


def orthogonal_links(network: Network, on_air: list[OnAir]) -> None:
    """`flow-control`: links do not disturb each other, and share their sender's power."""
    spent = np.zeros(len(network.ids))
    for sent, snr in zip(on_air, _snrs(network, on_air), strict=True):
        spent[sent.sender] += sent.power_w
        _check_rate(network, sent, _shannon(network, snr), "Shannon capacity")
    for node_id, power, limit in zip(network.ids, spent, network.max_power_w, strict=True):
        if power > limit * (1 + POWER_TOLERANCE):
            raise AuditError(
                f"power limit: the links of {node_id} send {power:.9g} W together, "
                f"above its limit of {limit:.9g} W"
            )


def one_receiver(network: Network, on_air: list[OnAir]) -> None:
    """`mud`: one node receives, within the capacity of every subset of its senders."""
    receivers = [network.ids[place] for place in sorted({sent.receiver for sent in on_air})]
    if len(receivers) > 1:
        raise AuditError(f"one receiver: {' and '.join(receivers)} receive together")
    rates, snrs = np.array([sent.rate_mbps for sent in on_air]), _snrs(network, on_air)
    # Capacity is concave in a subset's power, so the worst subset is a prefix in this order.
    order = np.argsort(-np.divide(rates, snrs, out=np.full_like(rates, np.inf), where=snrs > 0))
    sums = zip(rates[order].cumsum(), snrs[order].cumsum(), strict=True)
    for count, (rate, snr) in enumerate(sums, start=1):
        if rate > _shannon(network, snr) * (1 + RATE_TOLERANCE):
            senders = ", ".join(network.ids[on_air[place].sender] for place in order[:count])
            raise AuditError(
                f"subset capacity: {receivers[0]} takes {rate:.6g} Mbit/s from {senders}, "
                f"but can decode {_shannon(network, snr):.6g}"
            )


def one_group(network: Network, on_air: list[OnAir]) -> None:
    """`stdma`: one group of links."""
    if network.options.power == "fixed":
        for sent in on_air:
            limit = network.max_power_w[sent.sender]
            if sent.power_w < limit * (1 - POWER_TOLERANCE):
                raise AuditError(
                    f"fixed power: {link_name(network, sent)} sends {sent.power_w:.9g} W, "
                    f"not its limit of {limit:.9g} W"
                )
    _check_group(network, on_air, falls_back=network.options.method == "wimax")


def group_per_subcarrier(network: Network, on_air: list[OnAir]) -> None:
    """`ofdma`: a group on each subcarrier, within each node's radios."""
    groups: dict[int, list[OnAir]] = defaultdict(list)
    for sent in on_air:
        groups[sent.band].append(sent)
    for group in groups.values():
        _check_group(network, group, falls_back=False)
    for place, used in _appearances(on_air).items():
        radios = network.nodes[place].radios or network.options.radios
        if radios is not None and used > radios:
            raise AuditError(
                f"radios: {network.ids[place]} is on {used} subcarriers, but has {radios} radios"
            )


def _check_group(network: Network, group: list[OnAir], *, falls_back: bool) -> None:
    if not group:
        return
    band, target = group[0].band, network.radio.sinr_target
    for place, count in _appearances(group).items():
        if count > 1:
            raise AuditError(
                f"no node twice: {network.ids[place]} is in {count} links on band {band}"
            )
    senders, receivers = [sent.sender for sent in group], [sent.receiver for sent in group]
    powers = np.array([sent.power_w for sent in group])
    heard = network.gain(band)[np.ix_(senders, receivers)] * powers[:, None]
    signals = heard.diagonal().copy()
    np.fill_diagonal(heard, 0.0)
    sinrs = signals / (heard.sum(axis=0) + network.noise_w[receivers] / network.bands)
    for sent, sinr in zip(group, sinrs, strict=True):
        if sinr >= target * (1 - RATE_TOLERANCE):
            _check_rate(network, sent, _shannon(network, target), "target rate")
        elif falls_back:
            _check_rate(network, sent, _shannon(network, sinr), "Shannon capacity")
        elif sent.rate_mbps:
            raise AuditError(
                f"SINR target: {link_name(network, sent)} states {sent.rate_mbps:.6g} Mbit/s on "
                f"band {band}, but its SINR of {sinr:.6g} misses the target of {target:.6g}"
            )


def _appearances(on_air: list[OnAir]) -> Counter[int]:
    return Counter(place for sent in on_air for place in (sent.sender, sent.receiver))


def _snrs(network: Network, on_air: list[OnAir]) -> Floats:
    gain, noise = network.gain(), network.noise_w
    return np.array([gain[s.sender, s.receiver] * s.power_w / noise[s.receiver] for s in on_air])


def _shannon(network: Network, sinr: float) -> float:
    return float(network.radio.bandwidth_mhz / network.bands * np.log1p(sinr) / np.log(2))


def _check_rate(network: Network, sent: OnAir, most: float, rule: str) -> None:
    if sent.rate_mbps > most * (1 + RATE_TOLERANCE):
        raise AuditError(
            f"{rule}: {link_name(network, sent)} states {sent.rate_mbps:.6g} Mbit/s on band "
            f"{sent.band}, but can offer {most:.6g}"
        )
