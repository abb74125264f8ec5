"""The thesis's column generation for OFDMA (section 6.3), an iteration at a time.

`solve` adds many slots in a step and starts from a relaxation, so its steps and its time say
nothing of the thesis's. Here its three ways to find one slot share one plain loop.
"""

import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hopwave.problems.link_use import radios_of
from hopwave.problems.ofdma.problem import PROBLEM
from hopwave.problems.ofdma.solver import Slots
from hopwave.problems.scheduling.demand import Demand
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.groups import Band
from hopwave.problems.scheduling.integer_program import pack
from hopwave.problems.scheduling.master import Master
from hopwave.problems.scheduling.region import PricedColumns
from hopwave.problems.scheduling.reuse import SpatialReuse
from hopwave.problems.time_limit import out_of_time
from topologies.model.network import Floats, Network

LEAST_GAIN = 1e-6  # of a slot over the schedule, at the master's prices
SETTLED = 1e-5  # the stride of a Newton step at which the master counts as solved
MOST_NEWTON_STEPS = 100


class Trace(NamedTuple):
    """After each iteration, from the opening schedule on."""

    utilities: list[float]
    cpu_s: list[float]
    finished: bool


class DirectSlots(Slots):
    """The mixed-integer program (6.11), for subcarriers that are all alike and one rate."""

    def prove(self, prices: Floats, multipliers: Floats) -> PricedColumns:
        reuse = self._reuse
        network, band = reuse.demand.network, Band(reuse.demand, reuse.modes, 0)
        links, bands = len(band.lone), network.bands
        # (6.9), with each power as a fraction of its limit.
        slack = band.lone + band.coupling.sum(axis=1)
        sinr = np.hstack([np.diag(slack), band.coupling - np.eye(links)]) / band.lone[:, None]
        ends = (band.ends[:, None, :] == np.arange(len(network.ids))[:, None]).any(axis=0)
        at_node = np.hstack([ends, np.zeros(ends.shape)])
        each_band = sparse.eye_array(bands)
        radios = [radios_of(network, node) for node in network.ids]
        rows, limits = zip(
            (sparse.kron(each_band, sinr), np.tile(slack / band.lone - 1, bands)),
            (sparse.kron(each_band, at_node), np.ones(bands * len(radios))),  # (6.7)
            (sparse.csr_array(np.tile(at_node, bands)), radios),  # (6.8)
            strict=True,
        )
        values = np.tile(np.append(prices * reuse.modes.rates, np.zeros(links)), bands)
        powers = np.flatnonzero(np.tile(np.repeat([0, 1], links), bands)).tolist()
        uses, most = sparse.vstack(rows), np.ones(len(values))
        found = pack(values, uses, np.concatenate(limits), most, self._effort, fractional=powers)
        # The solver's tolerances can admit a link that does not fit, which `Band.pack` leaves out.
        chosen = found.amounts.reshape(bands, 2, links)[:, 0]
        groups = [band.pack(np.flatnonzero(row)) for row in chosen if row.any()]
        slot = self._slot([reuse.column(0, group) for group in groups])
        return PricedColumns([slot], slot.value(prices))


def generate(network: Network, slots: type[Slots]) -> Trace:
    """Add the slot that `slots` finds, until it gains nothing or a time limit is reached."""
    start, effort = time.process_time(), Effort(1e6)
    demand = Demand(network, list(network.links), PROBLEM.metric(network))
    region = slots(SpatialReuse(demand, effort), effort)
    master = Master(demand, region.limits, region.opening(), effort)
    utilities, cpu_s = [], []
    while True:
        for _ in range(MOST_NEWTON_STEPS):
            plan = master.step()
            if master.stride < SETTLED:
                break
        utilities.append(demand.metric.objective_at(plan.level))
        cpu_s.append(time.process_time() - start)
        if out_of_time():
            return Trace(utilities, cpu_s, finished=False)
        found = region.prove(master.prices, master.multipliers).columns
        best = max(found, key=lambda slot: slot.value(master.prices))
        gains = best.value(master.prices) > master.multipliers[0] * (1 + LEAST_GAIN)
        if (best in master.columns or not gains) and not out_of_time():
            cpu_s[-1] = time.process_time() - start
            return Trace(utilities, cpu_s, finished=True)
        master.add([best], demand.paths)
