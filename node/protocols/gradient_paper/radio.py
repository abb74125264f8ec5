"""A node's links on all their bands. The node-based paper is the case of one band."""

import math
from collections.abc import Mapping, Sequence

from node.config import NodeConfig
from node.protocols.gradient_paper.link_model import LinkModel
from node.protocols.gradient_paper.messages import Sensed, on_band
from node.protocols.gradient_paper.power import PaperLink, PaperTransmitter
from node.protocols.gradient_paper.routing import FlowRouting
from node.radio import Transmission

_LEAST_GAIN = 1e-100  # a link that is not heard at all still needs a slope


class PaperRadio:
    """Starts at full power, split equally over all links and bands."""

    def __init__(
        self, config: NodeConfig, model: LinkModel, bands_to: Mapping[str, Sequence[int]]
    ) -> None:
        """`bands_to` has the active bands of each link, in the order of `out_neighbours`."""
        self.by_receiver: dict[str, dict[int, PaperLink]] = {name: {} for name in bands_to}
        self.by_band: dict[int, PaperTransmitter] = {}
        active = [band for bands in bands_to.values() for band in bands]
        for band in sorted(set(active)):
            gains = {to: config.gain_to(to, band) for to in bands_to if band in bands_to[to]}
            power_w = config.max_power_w * (len(gains) / len(active))
            self.by_band[band] = transmitter = PaperTransmitter(model, gains, power_w)
            for link in transmitter.links:
                self.by_receiver[link.receiver][band] = link
        self.links = [link for each in self.by_band.values() for link in each.links]

    def transmissions(self) -> list[Transmission]:
        return [
            Transmission(link.receiver, link.share * transmitter.power_w, band)
            for band, transmitter in self.by_band.items()
            for link in transmitter.links
        ]

    def take(self, receiver: str, report: Sensed) -> None:
        """Take what the receiver of a link has measured."""
        floors, signals = report if isinstance(report, tuple) else (report, None)
        for band, link in self.by_receiver[receiver].items():
            link.outside_w = on_band(floors, band)
            if signals is not None:
                link.gain = max(on_band(signals, band) / self.by_band[band].power_w, _LEAST_GAIN)

    def set_powers(self, powers: Mapping[tuple[int, str], float], limit_w: float) -> None:
        """Take each power by band and receiver, scaled down if together they pass the limit."""
        scale = limit_w / max(limit_w, sum(powers.values()))
        for band, transmitter in self.by_band.items():
            total_w = sum(powers[band, link.receiver] for link in transmitter.links)
            transmitter.power_w = scale * total_w
            for link in transmitter.links:
                link.share = powers[band, link.receiver] / total_w

    def measure(self, flows: Sequence[FlowRouting], ceiling: float = math.inf) -> None:
        """Work out the traffic, cost and slopes of each link on each band."""
        for key, links in enumerate(self.by_receiver.values()):
            traffic = sum(flow.traffic * flow.fractions.get(key, 0.0) for flow in flows)
            for link in links.values():
                link.traffic = link.split * traffic
        for transmitter in self.by_band.values():
            transmitter.measure(ceiling)

    def split_by_capacity(self) -> None:
        """Split each link's traffic so that no band is overloaded unless all are."""
        self.measure([])
        for links in self.by_receiver.values():
            total = sum(max(link.capacity, 0.0) for link in links.values())
            for link in links.values():
                link.split = max(link.capacity, 0.0) / total if total else 1 / len(links)
