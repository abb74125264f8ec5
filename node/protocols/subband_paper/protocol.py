"""Xi and Yeh, "Distributed Algorithms for Spectrum Allocation, ...", sections IV and VI.

The nodes choose their sub-bands, and then take one step of each of (30) to (34) in every round.
"""

from typing import Any

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.gradient_paper.iteration import ScaledProjection
from node.protocols.gradient_paper.start import NetworkConstants
from node.protocols.subband_paper.claims import BandChoice, Claim
from node.protocols.subband_paper.updates import SeparateAdmission, control_powers, split_traffic


class PaperSubband(ScaledProjection):
    """The published updates, with scaling matrices derived as in the node-based paper."""

    messages = (*ScaledProjection.messages, Claim)
    routing = SeparateAdmission

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self._choice = BandChoice(config, self.random)
        self._active = False

    def step(self, turn: Turn) -> None:
        self._choice.step(turn)
        if not self._active and (bands_to := self._choice.active_bands()) is not None:
            self.activate(bands_to)
            self._active = True
        if self._active:
            super().step(turn)

    def adjust_radio(self, indicators: dict[int, float], constants: NetworkConstants) -> float:
        """(34) on each link, (30) on each band, and (31)."""
        radio, worst = self.radio, self.model.worst_curvature(constants.cost)
        residual = sum(split_traffic([*hop.values()]) for hop in radio.by_receiver.values())
        residual += sum(transmitter.allocate() for transmitter in radio.by_band.values())
        # The node-based paper's v bounds the curvature in ln ρ, and bands do not interact. In ρ
        # itself the chain rule adds the slope in ln ρ, which is at most one more `worst`.
        scales = {
            q: (constants.senders[q] * constants.links[q] + 1) * worst / 2 for q in indicators
        }
        return residual + control_powers(radio.by_band, self.config.max_power_w, indicators, scales)

    def report(self) -> dict[str, Any]:
        return {**(super().report() if self._active else {}), "subbands": self._choice.bands}
