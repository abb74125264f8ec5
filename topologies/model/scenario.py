"""A scenario, as its file states it. `topologies.model.network` turns one into numbers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from topologies.model.description import DESCRIPTIONS, ProblemDescription
from topologies.model.options import BaseOptions, options_model
from topologies.model.radio import Radio as Radio
from topologies.model.scene import Gain as Gain
from topologies.model.scene import Node as Node
from topologies.model.scene import NotNegative, Scene
from topologies.model.section import Positive as Positive
from topologies.model.section import Section
from topologies.model.variation import Channel, Metres, Mobility

if TYPE_CHECKING:  # At run time `install_problems` defines it, which completes `Scenario`.
    Options = BaseOptions

FORMAT = 1


class Origin(Section):
    """Where x = y = 0 is on the globe."""

    latitude: float = Field(ge=-90, le=90, description="Degrees north.")
    longitude: float = Field(ge=-180, le=180, description="Degrees east.")


class Flow(Section):
    """Traffic from one node, or a message that has a deadline."""

    id: str = Field(description="Any text, unique among the flows.")
    source: str = Field(description="The node where it starts.")
    destination: str | None = Field(None, description="The node where it ends.")
    destinations: list[str] | None = Field(None, description="A multicast's receivers.")
    rate_mbps: NotNegative | None = Field(
        None, description="Its demand, where flows state one; if elastic, the most it takes."
    )
    elastic: bool = Field(False, description="Whether it may be admitted below rate_mbps.")
    weight: Positive = Field(1.0, description="Its weight in the objective.")
    path: list[str] | None = Field(
        None, description="Its fixed route, from source to destination; unset, the fewest hops."
    )
    size_mbit: Positive | None = Field(None, description="Under a deadline, the message's size.")

    @property
    def targets(self) -> list[str]:
        """Its destinations, whichever key names them."""
        return [self.destination] if self.destination is not None else self.destinations or []


class SetRate(Section):
    """A flow's new rate."""

    flow: str = Field(description="The flow's id.")
    rate_mbps: NotNegative = Field(description="Its new demand.")


class MoveNode(Section):
    """A node's new position."""

    id: str = Field(description="The node's id.")
    x: Metres = Field(description="Metres east.")
    y: Metres = Field(description="Metres north.")


EVENT_KINDS = ("fail_node", "join_node", "set_rate", "move_node")


class Event(Section):
    """One change, made just before the nodes' turns in `round`."""

    round: int = Field(ge=0, description="The emulator's round.")
    fail_node: str | None = Field(None, description="The node that stops.")
    join_node: str | None = Field(None, description="The node that starts afresh.")
    set_rate: SetRate | None = None
    move_node: MoveNode | None = None

    @property
    def kind(self) -> str:
        """Which of `EVENT_KINDS` this is."""
        return next(kind for kind in EVENT_KINDS if getattr(self, kind) is not None)


class Scenario(Section):
    """A network, its traffic, the protocol and what happens during the run."""

    format: Literal[1] = Field(1, description="The version of this file format.")
    name: str = Field("scenario", description="Shown in reports, and in the run folder's name.")
    radio: Radio
    origin: Origin | None = Field(None, description="Places an export on a map; runs ignore it.")
    nodes: list[Node]
    links: list[tuple[str, str]] | None = Field(
        None, description="Pairs linked both ways; with no links listed, all pairs in reach."
    )
    one_way_links: list[tuple[str, str]] | None = Field(
        None, description="Pairs linked only from the first to the second."
    )
    gains: list[Gain] = Field([])
    flows: list[Flow] = Field([])
    protocol: "Options" = Field(default_factory=lambda: Options.model_validate({}))
    events: list[Event] = Field([])
    channel: Channel | None = None
    mobility: Mobility | None = None

    @property
    def scene(self) -> Scene:
        return Scene(self.radio, self.nodes, self.gains, self.channel, self.mobility)

    @property
    def links_change(self) -> bool:
        """Whether links come and go as nodes move. Listed links never do."""
        return self.links is None and self.one_way_links is None and bool(self.scene.moving)

    def seeded(self, seed: int) -> "Scenario":
        """With this as the seed of its channel and movement, unless it states one."""
        channel = self.channel or (
            self.mobility and self.mobility.model and Channel.model_validate({})
        )
        if not channel or channel.seed is not None:
            return self
        return self.model_copy(update={"channel": channel.model_copy(update={"seed": seed})})

    @property
    def gateways(self) -> list[str]:
        """The ids of the nodes whose role is that."""
        return [node.id for node in self.nodes if node.role == "gateway"]

    def to_dict(self) -> dict[str, Any]:
        """Plain data that loads back as an equal scenario."""
        stated = self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
        return {"format": self.format, **stated}


def install_problems(problems: Sequence[ProblemDescription], module: str) -> type[BaseOptions]:
    """Make these the built-in problems, once, and return the class from `options_model`."""
    DESCRIPTIONS.update({problem.name: problem for problem in problems})
    model = globals()["Options"] = options_model(problems, module)
    Scenario.model_rebuild()
    return model
