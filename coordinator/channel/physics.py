"""Powers in, signal and interference out. It knows no protocol.

Sums use einsum rather than BLAS, whose result can depend on its number of threads.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from node.runtime.frames import PilotRow, ReadingRow, ToneRow, TransmissionRow

Floats = NDArray[np.float64]


class Errors(Protocol):
    """See `topologies.radio.measurement`."""

    sigma_db: float

    def of_readings(
        self, round_number: int, senders: Any, receivers: Any, *plane: Any
    ) -> Floats: ...

    def of_pilots(self, round_number: int, band: int, tone: int) -> Floats: ...

    def with_noise(
        self, arriving_w: Floats, noise_w: Floats, round_number: int, band: int, tone: int
    ) -> Floats: ...


class ChannelPhysics:
    """The gains between all nodes, and the noise at each. Nodes are numbered as in `ids`."""

    def __init__(
        self, ids: Sequence[str], noise_w: Floats, layers: Floats, layer_of_band: Sequence[int]
    ) -> None:
        """`layers[k, j, i]` is the gain from i to j on the bands whose layer is k."""
        self.ids = ids
        self.number = {node_id: number for number, node_id in enumerate(ids)}
        self._band_noise_w = noise_w / len(layer_of_band)
        self._layers = layers
        self._layer_of_band = layer_of_band
        self.errors: Errors | None = None
        self.pilot_limit_w: Floats | None = None  # each node's; set where pilots meet noise

    def readings(
        self, on_air: Mapping[int, Sequence[TransmissionRow]], round_number: int = 0
    ) -> dict[int, list[ReadingRow]]:
        """By receiver, a reading of each transmission; `on_air` is by sender."""
        planes: dict[tuple[int, int], int] = {}  # a plane is one band in one slot
        number, count = self.number, len(self.ids)
        rows = [
            (sender, number[receiver], power_w, band, slot)
            for sender in sorted(on_air)
            for receiver, power_w, band, slot in on_air[sender]
        ]
        if not rows:
            return {}
        senders, receivers, powers, bands, slots = zip(*rows, strict=True)
        plane_list = [planes.setdefault(key, len(planes)) for key in zip(bands, slots, strict=True)]
        plane_layer = [self._layer_of_band[band] for band, _ in planes]
        sender, receiver, plane = np.array((senders, receivers, plane_list))
        power, layer = np.array(powers), np.array(plane_layer)[plane]

        cells = np.bincount(plane * count + sender, power, len(planes) * count)
        sent = cells.astype(float, copy=False).reshape(-1, count)
        if len(rows) < sent.size:  # many sparse planes: work out only the receivers in use
            total = np.einsum("ti,ti->t", self._layers[layer, receiver], sent[plane])
        else:
            arriving = [self._arriving(k, row) for k, row in zip(plane_layer, sent, strict=True)]
            total = np.array(arriving)[plane, receiver]
        gain, sender_total = self._layers[layer, receiver, sender], sent[plane, sender]
        others = np.maximum(total - gain * sender_total, 0.0)
        measured = np.array((gain * power, gain * (sender_total - power), others))
        if self.errors and self.errors.sigma_db:
            keys = bands, [slot % 2**63 for slot in slots]
            measured *= self.errors.of_readings(round_number, sender, receiver, *keys)
        readings = zip(
            [self.ids[k] for k in senders],
            bands,
            slots,
            *measured.tolist(),
            self._band_noise_w[receiver].tolist(),
            strict=True,
        )
        heard: dict[int, list[ReadingRow]] = {}
        for listener, reading in zip(receivers, readings, strict=True):
            heard.setdefault(listener, []).append(reading)
        return heard

    def pilots(
        self, on_air: Mapping[int, Sequence[PilotRow]], round_number: int = 0
    ) -> dict[int, list[ToneRow]]:
        """By receiver, the power of each tone that it hears; `on_air` is by sender."""
        tones: dict[tuple[int, int], Floats] = {}
        for sender, pilots in on_air.items():
            for power_w, band, tone in pilots:
                if (band, tone) not in tones:
                    tones[band, tone] = np.zeros(len(self.ids))
                tones[band, tone][sender] += power_w
        heard: dict[int, list[ToneRow]] = {}
        for band, tone in sorted(tones):
            arriving = self._tone(tones[band, tone], round_number, band, tone)
            for listener, power_w in enumerate(arriving.tolist()):
                if power_w:
                    heard.setdefault(listener, []).append((band, tone, power_w))
        return heard

    def _tone(self, sent: Floats, round_number: int, band: int, tone: int) -> Floats:
        layer, errors, when = self._layer_of_band[band], self.errors, (round_number, band, tone)
        if errors and self.pilot_limit_w is not None:
            arriving = self._arriving(layer, np.minimum(sent, self.pilot_limit_w))
            arriving = errors.with_noise(arriving, self._band_noise_w, *when)
        else:
            arriving = self._arriving(layer, sent)
        return arriving * errors.of_pilots(*when) if errors and errors.sigma_db else arriving

    def _arriving(self, layer: int, sent: Floats) -> Floats:
        arriving: Floats = np.einsum("ji,i->j", self._layers[layer], sent)
        return arriving
