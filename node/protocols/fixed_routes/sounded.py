"""A protocol on fixed routes whose links do not interfere, so that each needs only its own SNR."""

from abc import abstractmethod
from typing import Any

from node.config import NodeConfig
from node.protocol import EVERY_SLOT, Turn
from node.protocols.fixed_routes.routed import RoutedProtocol
from node.protocols.fixed_routes.sounding import Sounding


class SoundedProtocol(RoutedProtocol):
    """`sounding` is None on a channel that neither drifts nor errs."""

    trial_slots = EVERY_SLOT  # it transmits only to sound its links

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.sounding = Sounding() if config.gains_drift or config.noisy_readings else None
        self._last_epochs: dict[str, Any] = {}

    @abstractmethod
    def answer(self) -> dict[str, Any]:
        """The report of this epoch; empty until it has one."""

    def listen(self, turn: Turn) -> None:
        if self.sounding:
            self.sounding.listen(turn, self.config)

    def reconfigure(self, config: NodeConfig) -> None:
        if self.sounding:
            self.sounding.reconfigure(self.config, config)
        super().reconfigure(config)

    def forget(self, turn: Turn) -> None:
        """As nodes move, most links that come or go change no route: the last answer serves on."""
        if self.config.gains_drift:
            self._last_epochs = self.report()

    def report(self) -> dict[str, Any]:
        return self.answer() or self._last_epochs
