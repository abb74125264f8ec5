"""The least processing gain K at which some powers give every link K SINR > 1.

With `high-snr` capacities even an idle link needs that. Writing T for all that a receiver hears,
noise included, a link needs (K + 1) G P > T. Summed over a node's links this is linear in the
nodes' powers, so one linear system decides whether a given K works.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from topologies.model.network import Floats, Network

Indices = NDArray[np.intp]

_PRECISION = 1e-6  # relative, on K
_BALANCING_STEPS = 300
_FEW_NODES = 200  # up to here a whole matrix is as quick as a sparse one
_SPARSE_SHARE = 0.05


class ActiveLinks(NamedTuple):
    """Links on bands, as positions in `Network.ids`, with the band cut into `bands` slices."""

    sender: Indices
    receiver: Indices
    band: Indices
    bands: int

    def gains(self, network: Network) -> Floats:
        """Each one's own gain."""
        gains = np.zeros(len(self.band))
        for band in np.unique(self.band):
            on = self.band == band
            gains[on] = _matrix(network, band)[self.sender[on], self.receiver[on]]
        return gains

    def heard_w(self, network: Network, power_w: Floats) -> Floats:
        """All that each one's receiver hears on its band: signal, interference and noise."""
        heard = network.noise_w[self.receiver] / self.bands
        for band in np.unique(self.band):
            on = self.band == band
            sent = np.bincount(self.sender[on], power_w[on], len(network.ids))
            heard[on] += (sent @ _matrix(network, band))[self.receiver[on]]
        return heard


def _is_sparse(network: Network) -> bool:
    """Without a path loss, only the listed pairs have a gain."""
    count, listed = len(network.ids), len(network.scenario.gains)
    has_few = count > _FEW_NODES and listed < _SPARSE_SHARE * count**2
    return has_few and not network.radio.has_path_loss


def _matrix(network: Network, band: int) -> Any:
    return network.listed_gain(int(band)) if _is_sparse(network) else network.gain(int(band))


def on_one_band(network: Network) -> ActiveLinks:
    """Every link on the whole band."""
    ends = np.array([[network.index[end] for end in link] for link in network.links], dtype=np.intp)
    sender, receiver = ends.reshape(-1, 2).T
    return ActiveLinks(sender, receiver, np.zeros_like(sender), 1)


def least_processing_gain(network: Network, links: ActiveLinks | None = None) -> float:
    """The K above which powers within the limits can work, to a relative 1e-6.

    By default every link is on one band, which also suffices for any choice of sub-bands with
    equal gains. The answer is 0 without links, and infinite if a link has no gain.
    """
    links = on_one_band(network) if links is None else links
    if not len(links.sender):
        return 0.0
    gains = links.gains(network)
    if not gains.all():
        return math.inf
    power = balanced_powers(network, links)
    noise = network.noise_w[links.receiver] / links.bands
    needed = np.maximum(links.heard_w(network, power) - gains * power, noise) / (gains * power)
    # One node is at its limit, so the answer lies between the best and the worst link's need.
    low, high = float(needed.min()), float(needed.max())
    trial = high / (1 + _PRECISION / 2)  # balancing has nearly always found it
    while high > low * (1 + _PRECISION):
        if least_powers(network, trial, links) is None:
            low = trial
        else:
            high = trial
        trial = math.sqrt(low) * math.sqrt(high)
    return high


def least_powers(network: Network, processing_gain: float, links: ActiveLinks) -> Floats | None:
    """The link powers at which every K SINR is just 1; None if none within the limits reach it."""
    gains = links.gains(network)
    if not gains.all():
        return None
    count = len(network.ids)
    power = np.zeros(len(gains))
    for band in np.unique(links.band):
        on = links.band == band
        if _is_sparse(network):
            power[on] = _sparse_powers(network, links, on, gains[on] * (processing_gain + 1))
            continue
        gain, noise = network.gain(int(band)), network.noise_w / links.bands
        need = np.zeros((count, count))  # [i, j]: what i must send for each watt that j hears
        need[links.sender[on], links.receiver[on]] = 1 / (gains[on] * (processing_gain + 1))
        # In units of the power that beats the noise alone, which keeps near and far nodes alike.
        unit = np.where(need.any(axis=1), need @ noise, 0.0)
        sends = unit > 0
        coupling = (need[sends] @ gain[sends].T) * unit[sends] / unit[sends, None]
        try:
            multiple = np.linalg.solve(np.eye(len(coupling)) - coupling, np.ones(len(coupling)))
        except np.linalg.LinAlgError:
            return None
        if not (multiple > 0).all():  # the spectral radius of `coupling` is 1 or more
            return None
        heard = (multiple * unit[sends]) @ gain[sends] + noise
        power[on] = need[links.sender[on], links.receiver[on]] * heard[links.receiver[on]]
    within = np.bincount(links.sender, power, count) < network.max_power_w
    return power if within.all() else None


def _sparse_powers(
    network: Network, links: ActiveLinks, on: NDArray[np.bool_], scaled_gains: Floats
) -> Floats:
    """The same linear system for one band's links; infinite where it has no positive solution."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    gain, noise = _matrix(network, links.band[on][0]), network.noise_w / links.bands
    need = sparse.csr_array((1 / scaled_gains, (links.sender[on], links.receiver[on])), gain.shape)
    unit = need @ noise
    sends = np.flatnonzero(unit)
    coupling = (need[sends] @ gain[sends].T) * unit[sends] / unit[sends, None]
    try:
        factors = splu(sparse.csc_array(sparse.eye_array(len(sends)) - coupling), "MMD_AT_PLUS_A")
        multiple = factors.solve(np.ones(len(sends)))
    except RuntimeError:  # singular
        multiple = np.zeros(len(sends))
    if not (multiple > 0).all():
        return np.full(len(scaled_gains), np.inf)
    heard: Floats = (multiple * unit[sends]) @ gain[sends] + noise
    return heard[links.receiver[on]] / scaled_gains


def balanced_powers(network: Network, links: ActiveLinks) -> Floats:
    """Powers that tend to one SINR on all links, with the busiest node at its limit."""
    gains = links.gains(network)
    power = np.zeros(len(gains))
    for _ in range(_BALANCING_STEPS):
        previous, power = power, links.heard_w(network, power) / gains
        power /= (np.bincount(links.sender, power, len(network.ids)) / network.max_power_w).max()
        if np.allclose(power, previous, rtol=_PRECISION / 100, atol=0):
            break
    return power
