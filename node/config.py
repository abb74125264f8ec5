"""All that a node is told. Everything else it learns from messages and from its radio."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray


class OwnFlow(NamedTuple):
    """A flow that starts at this node. `path` is set only where the scenario states one."""

    id: str
    destinations: tuple[str, ...]
    rate_mbps: float | None
    elastic: bool
    weight: float
    path: tuple[str, ...] | None
    size_mbit: float | None

    @property
    def destination(self) -> str:
        return self.destinations[0]


@dataclass(frozen=True, eq=False)
class NodeConfig:
    """One node's own configuration.

    The neighbour lists name every node that a link could join, alive or not. Where nodes move, its
    radio keeps them up to date. `gains` never holds anything that drifts: no fading, no shadowing
    that changes, and 0 for a pair with an end that moves.
    """

    id: str
    rank: int  # its place in the scenario's `nodes`, for tie-breaks
    seed: int  # of its own random generator
    max_power_w: float
    noise_w: float  # over the whole band
    neighbours: tuple[str, ...]  # whom it may send messages to, in rank order
    out_neighbours: tuple[str, ...]  # links from this node
    in_neighbours: tuple[str, ...]  # links to this node
    flows: tuple[OwnFlow, ...]
    reached: tuple[str, ...]  # the nodes to which it has a gain above 0, and its out-neighbours
    gains: NDArray[np.float64]  # [band, k]: its own gain to reached[k]
    bandwidth_mhz: float
    bands: int  # equal slices of the band; each has noise_w / bands
    processing_gain: float
    sinr_target: float
    options: dict[str, Any]  # the scenario's `protocol` section, with defaults filled in
    settings: dict[str, Any]  # its own `subbands`, `radios`, `colour` and `buffer_mbit`, or None
    rates: tuple[tuple[float, float], ...] = ()  # (least SINR, Mbit/s over the whole band), rising
    gains_drift: bool = False  # the true gains keep changing, so it must measure them
    noisy_readings: bool = False  # readings and pilots have a measurement error
    radio_control: bool = False  # messages are lost by their link's SNR, and pilots meet noise
    control_kbps: float | None = None  # the most that its messages get on each link

    @cached_property
    def gain_column(self) -> dict[str, int]:
        """Where each node of `reached` stands in `gains`."""
        return {node_id: column for column, node_id in enumerate(self.reached)}

    def gain_to(self, node_id: str, band: int = 0) -> float:
        """This node's own gain to another."""
        column = self.gain_column.get(str(node_id))
        return 0.0 if column is None else float(self.gains[band, column])

    def to_wire(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_wire(cls, data: dict[str, Any]) -> Self:
        return cls(**{**data, "flows": tuple(OwnFlow(*flow) for flow in data["flows"])})
