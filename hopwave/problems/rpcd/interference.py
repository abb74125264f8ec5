"""The least powers that carry given loads against each other's interference, and their slopes."""

from typing import NamedTuple

import numpy as np

from hopwave.problems.rpcd import model
from hopwave.problems.rpcd.graph import TimeGraph
from topologies.model.network import Floats

SOFT_LIMIT = 0.995  # of a power limit, where the penalty starts


class Powers(NamedTuple):
    """The outcome of one set of loads."""

    watts: Floats
    value: float  # their sum, and the penalty for coming near a limit
    weights: Floats  # the slope of `value` in each arc's exp(load / B) - 1
    valid: bool  # no limit is passed


class Coupling:
    """Solves p = s (noise + cross p) in every slot at once, where s is an arc's SINR."""

    def __init__(self, graph: TimeGraph) -> None:
        self.graph = graph
        network = graph.network
        _, starts, self._row = np.unique(graph.slot, return_index=True, return_inverse=True)
        self._place = np.arange(len(graph.slot)) - starts[self._row]
        width = int(self._place.max()) + 1
        self._cross = np.zeros((len(starts), width, width))
        for row, arcs in enumerate(np.split(np.arange(len(graph.slot)), starts[1:])):
            gains = model.cross_gains(network, graph.sender[arcs], graph.receiver[arcs])
            # In units of each arc's `unit_power_w`, in which noise is 1.
            gains *= graph.unit_power_w[arcs] / network.noise_w[graph.receiver[arcs], None]
            self._cross[row, : len(arcs), : len(arcs)] = gains

    def powers(self, loads: Floats, penalty_weight: float) -> Powers | None:
        """None where interference makes the loads impossible at any power."""
        graph, at = self.graph, (self._row, self._place)
        sinr = np.zeros(self._cross.shape[:2])
        sinr[at] = np.expm1(loads / graph.mbit_per_nat)
        # Few arcs of a slot are in use, and only those need solving for.
        used = np.argsort(sinr == 0, axis=1, kind="stable")[:, : (sinr > 0).sum(axis=1).max()]
        rows = np.arange(len(sinr))[:, None]
        from_used = np.take_along_axis(self._cross, used[:, None, :], axis=2)
        system = np.eye(used.shape[1]) - sinr[rows, used, None] * from_used[rows, used]
        try:
            inverse = np.linalg.inv(system)
        except np.linalg.LinAlgError:
            return None
        heard = 1 + (from_used @ (inverse @ sinr[rows, used, None]))[..., 0]
        if not (heard >= 1 - 1e-9).all() or not np.isfinite(heard).all():
            return None  # by Perron and Frobenius, no positive solution exists
        watts = graph.unit_power_w * (sinr * heard)[at]
        penalty, slope = self._penalty(watts, penalty_weight)

        # The adjoint system: a watt on one arc costs itself and all that it makes others add.
        direct = np.zeros_like(sinr)
        direct[at] = (1 + slope) * graph.unit_power_w
        caused = (direct[rows, used][:, None, :] @ inverse) * sinr[rows, used][:, None, :]
        full = direct + (caused @ self._cross[rows, used])[:, 0, :]
        valid = bool(graph.overload(watts).max() <= 1)
        return Powers(watts, float(watts.sum() + penalty), (full * heard)[at], valid)

    def _penalty(self, watts: Floats, penalty_weight: float) -> tuple[float, Floats]:
        graph = self.graph
        totals = np.bincount(graph.tail, watts)[graph.tail]
        node_excess = np.maximum(0.0, totals / graph.node_limit_w - SOFT_LIMIT)
        link_excess = np.maximum(0.0, watts / graph.link_limit_w - SOFT_LIMIT)
        arcs_per_node = np.bincount(graph.tail)[graph.tail]
        penalty = (node_excess**2 / arcs_per_node + link_excess**2).sum()
        slope = 2 * (node_excess / graph.node_limit_w + link_excess / graph.link_limit_w)
        return float(penalty_weight * penalty), penalty_weight * slope
