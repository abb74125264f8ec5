"""The optimum of a tiny network, from the rules written out in full. It shares no solver code."""

from itertools import combinations, combinations_with_replacement, product

import cvxpy as cp
import numpy as np


def subsets(items):
    return [chosen for size in range(1, len(items) + 1) for chosen in combinations(items, size)]


def can_send_together(network, links, band=0, targets=None):
    ends = [network.index[end] for link in links for end in link]
    if len(set(ends)) < len(ends):
        return False
    senders, receivers = ends[::2], ends[1::2]
    gain = network.gain(band)[np.ix_(senders, receivers)].T
    target = np.array(targets or [network.radio.sinr_target])
    own, noise = np.diag(np.diag(gain)), network.noise_w[receivers] / network.bands
    balance, limits = own - target[:, None] * (gain - own), network.max_power_w[senders]
    if network.options.power == "fixed":
        return (balance @ limits >= target * noise).all()
    powers = np.linalg.solve(balance, target * noise)
    return ((powers > 0) & (powers <= limits)).all()


def all_groups(network, band=0):
    """Each is a tuple of (a link's place, its SINR target, its rate)."""
    radio = network.radio
    shannon = [(radio.sinr_target, radio.bandwidth_mhz * np.log2(1 + radio.sinr_target))]
    table = [(rate.sinr, rate.rate_mbps) for rate in radio.rates or ()] or shannon

    def fits(group):
        links = [network.links[place] for place, _, _ in group]
        return can_send_together(network, links, band, [target for _, target, _ in group])

    groups = [()]
    for place in range(len(network.links)):
        grown = [(*group, (place, *row)) for group in groups for row in table]
        groups += filter(fits, grown)
    return groups


def all_slots(network):
    """The rates that each offers to the links."""
    groups = [all_groups(network, band) for band in range(network.bands)]
    alike = all(each == groups[0] for each in groups)
    choices = combinations_with_replacement(groups[0], len(groups)) if alike else product(*groups)
    radios = [node.radios or network.options.radios or np.inf for node in network.nodes]
    touches = np.array([[node_id in link for link in network.links] for node_id in network.ids])
    slots = []
    for choice in choices:
        places = [place for group in choice for place, _, _ in group]
        if (touches[:, places].sum(axis=1) <= radios).all():
            rates = [rate / network.bands for group in choice for _, _, rate in group]
            slots.append(np.bincount(places, rates, len(network.links)))
    return np.unique(slots, axis=0)


def radio_rules(network, loads):
    width, index = network.radio.bandwidth_mhz / network.bands, network.index
    senders, receivers = np.array([[index[a], index[b]] for a, b in network.links]).T
    snr = network.gain()[senders, receivers] * network.max_power_w[senders]
    snr /= network.noise_w[receivers]
    if network.options.name == "flow-control":
        powers = cp.Variable(len(snr), nonneg=True)
        return [
            loads <= width * cp.log1p(cp.multiply(snr, powers)) / np.log(2),
            *(cp.sum(powers[senders == node]) <= 1 for node in set(senders)),
        ]
    if network.options.name == "mud":
        shares = cp.Variable(len(network.ids), nonneg=True)
        return [cp.sum(shares) <= 1] + [
            cp.sum(loads[list(some)]) <= shares[node] * width * np.log2(1 + snr[list(some)].sum())
            for node in set(receivers)
            for some in subsets(np.flatnonzero(receivers == node))
        ]
    slots = all_slots(network)
    shares = cp.Variable(len(slots), nonneg=True)
    return [cp.sum(shares) <= 1, loads <= shares @ slots]


def optimum(network, metric):
    rates = cp.Variable(len(network.flows), nonneg=True)
    carried = cp.Variable((len(network.flows), len(network.links)), nonneg=True)
    leaves = np.array([[(n == a) - (n == b) for a, b in network.links] for n in network.ids])
    rules = radio_rules(network, cp.sum(carried, axis=0))
    for k, flow in enumerate(network.flows):
        if network.options.routing == "free":
            ends = np.array([(n == flow.source) - (n == flow.destination) for n in network.ids])
            rules.append(leaves[1:] @ carried[k] == rates[k] * ends[1:])
        else:
            path = network.path(flow)
            on_path = [a in path[:-1] and path[path.index(a) + 1] == b for a, b in network.links]
            rules.append(carried[k] == rates[k] * np.array(on_path, dtype=float))
    alpha = network.options.alpha
    utilities = cp.log(rates) if alpha == 1 else cp.power(rates, 1 - alpha) / (1 - alpha)
    goals = {
        "utility": np.array([flow.weight for flow in network.flows]) @ utilities,
        "max-min": cp.min(rates),
        "throughput": cp.sum(rates),
    }
    return cp.Problem(cp.Maximize(goals[metric]), rules).solve(solver=cp.CLARABEL)
