"""Xi and Yeh, "Node-Based Distributed Optimal Control of Wireless Networks", sections IV and V."""

import math

from node.config import NodeConfig
from node.protocols.gradient_paper.iteration import ScaledProjection
from node.protocols.gradient_paper.start import NetworkConstants


class PaperGradient(ScaledProjection):
    """Routing (RT), power allocation (PA) and power control (PC) with the paper's matrices."""

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.activate(dict.fromkeys(config.out_neighbours, (0,)))

    def adjust_radio(self, indicators: dict[int, float], constants: NetworkConstants) -> float:
        """A step of PA (13), and one of PC (15), from which ln(limit) cancels out."""
        transmitter, indicator, limit_w = (
            self.radio.by_band[0],
            indicators[0],
            self.config.max_power_w,
        )
        residual = transmitter.allocate()
        scale = (
            constants.nodes * constants.links[0] * self.model.worst_curvature(constants.cost) / 2
        )
        power_w = transmitter.power_w
        transmitter.power_w = min(limit_w, power_w * math.exp(min(-indicator / scale, 1.0)))
        return residual + max(indicator, -indicator * math.log(limit_w / power_w))  # from (11)
