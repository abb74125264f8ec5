"""`method: paper`: the thesis's dual decomposition, with its subgradient step on the prices."""

import math
from collections.abc import Iterator

import numpy as np

from node.protocols.flow_control.iteration import PriceIteration
from node.protocols.flow_control.messages import PartialSum
from node.protocols.flow_control.pricing import Floats
from node.protocols.flow_control.protocol import FlowControl
from node.protocols.flow_control.subgradient import DECAY, SubgradientPrices
from node.toolkit.synchroniser import Synchroniser, Waiting

LONG_STEPS = 200  # a shrinking sequence takes this many to come down to the stable length


class SubgradientIteration(PriceIteration):
    """A route's sums also carry its narrowest link, which bounds (3.10) where all prices are 0."""

    def first_pricing(self, snrs: Floats) -> SubgradientPrices:
        return SubgradientPrices(self.guess(snrs), snrs, self.config.bandwidth_mhz)

    def tallies(self, log_prices: Floats, excess: Floats) -> Iterator[PartialSum]:
        """Spare capacity counts as no excess, so that no flow is reported above its rate."""
        lone_mbps = self.config.bandwidth_mhz * np.log1p(self.snrs) / math.log(2)
        columns = log_prices, np.maximum(excess, 0.0), -np.log(lone_mbps)
        return zip(*(column.tolist() for column in columns), strict=True)

    def source_rates(self, route_sums: Floats) -> Floats:
        return np.asarray(np.minimum(super().source_rates(route_sums), -route_sums[2]))


class PaperFlowControl(FlowControl):
    """All links use one sequence of step lengths."""

    iteration_class = SubgradientIteration
    first_readings = 100  # the first SNRs fix the step lengths, so their margins must be small

    def agree(self, sync: Synchroniser, iteration: PriceIteration) -> Waiting[None]:
        """Unless the scenario states it, the lengths follow from the stiffest link's price."""
        options, pricing = self.config.options, iteration.pricing
        sends = pricing if isinstance(pricing, SubgradientPrices) else None
        length, decay = options["step_length"], DECAY[options["step_sequence"]]
        if length is None:
            own = sends.stable_step(options["alpha"]) if sends else math.inf
            length = (yield from sync.total("step length", own, min)) * LONG_STEPS**decay
        if sends:
            sends.step_length, sends.decay = length, decay
