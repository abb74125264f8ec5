"""A schedule over slots and subcarriers (Soldati's thesis, chapter 6), found by probing."""

from node.protocols.stdma.methods import NegotiationMethod
from node.protocols.stdma.protocol import Stdma


class Ofdma(Stdma):
    """`stdma`'s probing on every subcarrier, within each node's radios."""

    @property
    def method(self) -> NegotiationMethod:
        return NegotiationMethod()

    @property
    def radios(self) -> int:
        config = self.config
        radios: int = config.settings["radios"] or config.options["radios"] or config.bands
        return radios
