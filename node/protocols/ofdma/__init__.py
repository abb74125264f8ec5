"""A schedule over slots and subcarriers (Soldati's thesis, chapter 6), found by probing."""

from node.protocols.fixed_routes.routed import RoutedProtocol
from node.protocols.stdma.margins.messages import Bounds, Plan
from node.protocols.stdma.messages import Beat, Echo, Power
from node.protocols.stdma.methods import METHODS, NegotiationMethod
from node.protocols.stdma.protocol import Stdma
from node.toolkit.messages import Down, Note, Up


class Ofdma(Stdma):
    """`stdma`'s probing on every subcarrier, within each node's radios."""

    messages = (*RoutedProtocol.messages, Up, Down, Note, Beat, Echo, Power, Bounds, Plan)

    @property
    def method(self) -> NegotiationMethod:
        return METHODS["probing"]

    @property
    def radios(self) -> int:
        config = self.config
        radios: int = config.settings["radios"] or config.options["radios"] or config.bands
        return radios
