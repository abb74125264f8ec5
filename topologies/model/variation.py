"""The `channel` and `mobility` sections of a scenario: what varies while it runs."""

from typing import Annotated, Literal

from pydantic import Field

from topologies.model.limits import FARTHEST_M, LARGEST, LATEST_S
from topologies.model.section import Section

DEFAULT_SEED = 1  # of a run, and so of a channel that states none
DEFAULT_ROUND_MS = 10.0
MOBILITY_WAYS = ("model", "trace", "tracks")
KEYS_OF_A_MODEL = ("speed_mps", "pause_s", "area_m")

Metres = Annotated[float, Field(ge=-FARTHEST_M, le=FARTHEST_M)]
Seconds = Annotated[float, Field(ge=0, le=LATEST_S)]
Speed = Annotated[float, Field(ge=0, le=1e5)]


def time_of(round_number: int, round_ms: float) -> float:
    """A round's emulated time, in seconds."""
    return max(round_number, 0) * round_ms / 1000


class Shadowing(Section):
    """Slow changes of each pair's gain, normal in dB."""

    sigma_db: float = Field(ge=0, le=30, description="Its standard deviation.")
    distance_m: float = Field(
        20.0, ge=1e-3, le=LARGEST, description="An end that moves this far keeps 1/e of it."
    )
    time_s: float | None = Field(
        None, ge=1e-6, le=LARGEST, description="After this long 1/e of it is left; unset, all."
    )


class Fading(Section):
    """Fast changes of each pair's gain, on each band."""

    k_factor: float = Field(
        0.0, ge=0, le=1e6, description="Direct over scattered power; 0 is Rayleigh."
    )
    doppler_hz: float = Field(gt=0, le=1e6, description="The greatest Doppler shift.")


class Channel(Section):
    """What makes the gains, and the nodes' measurements of them, random."""

    seed: int | None = Field(
        None, ge=-(2**63), lt=2**63, description="Also of random movement; unset, the run's."
    )
    shadowing: Shadowing | None = None
    fading: Fading | None = None
    measurement_error_db: float = Field(
        0.0, ge=0, le=30, description="The standard deviation of each measurement's error."
    )


class Track(Section):
    """One node's way: straight from each point to the next, and at rest before and after."""

    node: str = Field(description="The node's id.")
    time_s: list[Seconds] = Field(description="When it is at each point, never falling.")
    x: list[Metres] = Field(description="Metres east, at each time.")
    y: list[Metres] = Field(description="Metres north, at each time.")


class Mobility(Section):
    """How nodes move: by a model, by a trace, or along tracks."""

    model: Literal["random-waypoint"] | None = Field(None, description="Random movement.")
    speed_mps: tuple[Speed, Speed] | Speed | None = Field(
        None, description="The model's least and greatest speed, or its one speed."
    )
    pause_s: Seconds = Field(0.0, description="The model's rest at each waypoint.")
    area_m: tuple[tuple[Metres, Metres], tuple[Metres, Metres]] | None = Field(
        None, description="Two opposite corners of the model's area; unset, of the nodes' own box."
    )
    trace: str | None = Field(
        None, description="A CSV or ns-2 movement file, which loading turns into `tracks`."
    )
    tracks: list[Track] | None = Field(None, description="Each moving node's way.")
    nodes: list[str] | None = Field(None, description="Who moves; unset, all that can.")

    @property
    def speeds_mps(self) -> tuple[float, float]:
        speed = self.speed_mps or 0.0
        return speed if isinstance(speed, tuple) else (speed, speed)
