"""Capacities as concave CVXPY expressions in the logarithms of the powers."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from hopwave.problems.gradient.description import GradientOptions
from hopwave.problems.gradient.link_bands import LinkBands
from topologies.model.network import Floats
from topologies.model.power_feasibility import Indices


def summing(groups: Indices, count: int, weights: Floats | None = None) -> sparse.csr_matrix:
    """The matrix that adds a vector's entries into their groups."""
    weights = np.ones(len(groups)) if weights is None else weights
    return sparse.csr_matrix((weights, (groups, np.arange(len(groups)))), (count, len(groups)))


class CapacityModel:
    """`capacity`, in nats, under `constraints`: exact for `high-snr`, and for `shannon` a lower
    bound that is tight at `around_w`.

    Each variable is the logarithm of a power over its value at `around_w`, so that gains of any
    size give numbers near 1. Sums are nested, which takes one exponential cone per pair of nodes
    and not one per pair of links: a sender's total, all that a receiver hears from nodes that do
    not send to it, and a link-band's interference.
    """

    def __init__(self, link_bands: LinkBands, around_w: Floats) -> None:
        network, bands, every = (
            link_bands.network,
            link_bands.network.bands,
            np.arange(len(link_bands)),
        )
        senders, sender = np.unique(
            link_bands.sender * bands + link_bands.band, return_inverse=True
        )
        hearers, hearer = np.unique(
            link_bands.receiver * bands + link_bands.band, return_inverse=True
        )
        sent = np.bincount(sender, around_w)
        heard = sent * np.array(
            [
                network.gain(key % bands)[senders // bands, key // bands]
                * (senders % bands == key % bands)
                for key in hearers.tolist()
            ]
        )
        outsiders = heard.copy()
        outsiders[hearer, sender] = 0.0
        noise = network.noise_w[hearers // bands] / bands
        background = outsiders.sum(axis=1) + noise
        interference = link_bands.interference_w(around_w)

        # Where each kind of variable starts; the last one is the constant 0.
        totals, backgrounds, interferences, zero = np.cumsum(
            [len(every), len(senders), len(hearers), len(every)]
        )
        victim, outsider = np.nonzero(outsiders)
        terms = [  # (part, whole, the part's share of the whole at `around_w`)
            (every, totals + sender, around_w / sent[sender]),
            (
                totals + outsider,
                backgrounds + victim,
                outsiders[victim, outsider] / background[victim],
            ),
            (
                np.full(len(hearers), zero),
                backgrounds + np.arange(len(hearers)),
                noise / background,
            ),
            (backgrounds + hearer, interferences + every, background[hearer] / interference),
        ]
        own, other = _pairs_within(hearer)
        share = heard[hearer[own], sender[other]] / interference[own]
        terms.append((totals + sender[other], interferences + own, share))
        own, other = _pairs_within(sender)
        share = link_bands.gain[own] * around_w[other] / interference[own]
        terms.append((other, interferences + own, share))
        part, whole, share = map(np.concatenate, zip(*terms, strict=True))

        level = cp.Variable(zero + 1)
        node = senders // bands
        of_limit = summing(node, len(network.ids), sent / network.max_power_w[node])
        self.constraints = [
            level[zero] == 0,
            summing(whole - totals, zero - totals, share) @ cp.exp(level[part] - level[whole]) <= 1,
            of_limit @ cp.exp(level[totals:backgrounds]) <= 1,
        ]
        sinr = link_bands.despread_sinr(around_w)
        slope = (
            sinr / (1 + sinr)
            if GradientOptions.of(network).capacity == "shannon"
            else np.ones(len(sinr))
        )
        self.capacity = link_bands.capacity_mbps(around_w) / link_bands.nat_mbps + cp.multiply(
            slope, level[:totals] - level[interferences:zero]
        )
        self._link_bands, self._around_w, self._level = link_bands, around_w, level

    def power_w(self) -> Floats:
        """The solved powers, put exactly within the limits."""
        link_bands = self._link_bands
        power: Floats = self._around_w * np.exp(
            self._level.value[: len(link_bands)].clip(-200, 200)
        )
        used = link_bands.node_power(power) / link_bands.network.max_power_w
        # Raising every power alike helps every link-band, so some node belongs at its limit.
        power /= np.maximum(used, min(used.max(), 1.0))[link_bands.sender]
        return power


def _pairs_within(groups: Indices) -> tuple[Indices, Indices]:
    """Every ordered pair of different positions in one group."""
    member = summing(groups, int(groups.max()) + 1)
    first, second = (member.T @ member).nonzero()
    return first[first != second], second[first != second]
