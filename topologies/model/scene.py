"""The part of a scenario that decides the gains: nodes, radio, channel and movement."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field

from topologies.model.limits import LARGEST
from topologies.model.radio import Radio
from topologies.model.section import Positive, Section
from topologies.model.variation import DEFAULT_SEED, Channel, Fading, Metres, Mobility, Shadowing

NotNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Index = Annotated[int, Field(ge=0, lt=10_000)]
Area = tuple[tuple[float, float], tuple[float, float]]  # two opposite corners


class Node(Section):
    """One wireless node."""

    id: str = Field(description="Any text, unique among the nodes.")
    label: str | None = Field(None, description="A name for people; nothing depends on it.")
    x: Metres | None = Field(None, description="Metres east.")
    y: Metres | None = Field(None, description="Metres north.")
    height_m: Metres | None = Field(None, description="Metres up; unset, 0. Distances count it.")
    antenna_gain_dbi: float | None = Field(
        None, ge=-100, le=100, description="Its antenna's greatest gain; unset, 0."
    )
    azimuth_deg: float | None = Field(
        None, ge=-360, le=360, description="Where its antenna points, clockwise from north."
    )
    beamwidth_deg: float | None = Field(
        None, gt=0, le=360, description="Between the half-power directions; unset, all round."
    )
    role: Literal["gateway", "relay", "household"] | None = Field(
        None, description="What a site is for. Plans and maps show it; runs ignore it."
    )
    max_power_w: Positive | None = Field(None, description="Its own power limit.")
    noise_w: Positive | None = Field(None, description="Its own noise.")
    subbands: list[Index] | None = Field(
        None, description="Where nodes choose bands, pins its choice."
    )
    radios: int | None = Field(
        None, ge=1, description="The subcarriers that it can use in one slot."
    )
    colour: Index | None = Field(
        None, description="Under a deadline, pins the slots in which it sends."
    )
    buffer_mbit: NotNegative | None = Field(
        None, description="Under a deadline, the most that it holds of one message."
    )


class Gain(Section):
    """A directed gain that replaces the path loss; without `band`, on every band."""

    sender: str = Field(alias="from", description="The node that sends.")
    receiver: str = Field(alias="to", description="The node that hears it.")
    gain: NotNegative = Field(description="Received power over transmitted power.")
    band: Index | None = Field(None, description="The one band that this is for, from 0.")


class Scene(NamedTuple):
    """All that the channel model reads. It holds no flow and no protocol."""

    radio: Radio
    nodes: list[Node]
    gains: list[Gain]
    channel: Channel | None
    mobility: Mobility | None

    @property
    def seed(self) -> int:
        stated = self.channel.seed if self.channel else None
        return DEFAULT_SEED if stated is None else stated

    @property
    def shadowing(self) -> Shadowing | None:
        law = self.channel.shadowing if self.channel else None
        return law if law and law.sigma_db else None

    @property
    def fading(self) -> Fading | None:
        return self.channel.fading if self.channel else None

    @property
    def measurement_error_db(self) -> float:
        return self.channel.measurement_error_db if self.channel else 0.0

    @property
    def moving(self) -> frozenset[str]:
        """The ids of the nodes that `mobility` moves."""
        if (mobility := self.mobility) is None:
            return frozenset()
        if mobility.model is None:
            able = frozenset(track.node for track in mobility.tracks or ())
        else:
            has_speed = mobility.speeds_mps[1] > 0
            able = frozenset(node.id for node in self.nodes if has_speed and node.x is not None)
        return able if mobility.nodes is None else able.intersection(mobility.nodes)

    @property
    def area_m(self) -> Area:
        """Where random waypoints lie."""
        if self.mobility and self.mobility.area_m:
            return self.mobility.area_m
        x = [node.x for node in self.nodes if node.x is not None] or [0.0]
        y = [node.y for node in self.nodes if node.y is not None] or [0.0]
        return (min(x), min(y)), (max(x), max(y))

    @property
    def shadowing_drifts(self) -> bool:
        return bool(self.shadowing and (self.shadowing.time_s or self.moving))

    @property
    def keeps_changing(self) -> bool:
        """Whether gains change without any event."""
        return bool(self.shadowing_drifts or self.fading or self.moving)

    def to_wire(self) -> dict[str, Any]:
        return _SceneData.model_construct(**self._asdict()).model_dump(exclude_unset=True)

    @classmethod
    def from_wire(cls, data: dict[str, Any]) -> Self:
        return cls(**dict(_SceneData.model_validate(data)))


class _SceneData(Section):
    radio: Radio
    nodes: list[Node]
    gains: list[Gain]
    channel: Channel | None
    mobility: Mobility | None
