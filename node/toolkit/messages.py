"""The toolkit's own messages. All but `Ack` and `Ping` are repeated until acknowledged."""

from typing import Annotated, Any, NamedTuple

Epoch = Annotated[int, "the round in which this start of the program began"]
Step = Annotated[int, "the program's step, which is the same at every node"]

Met = Annotated[tuple[str, ...], "the nodes step - 1 hops away, over links in either direction"]
Root = Annotated[
    tuple[int, int, str, int] | None,
    "the best root so far: its tree's height, its rank, its id, and the hops to it",
]
Parent = Annotated[str | None, "the sender's neighbour toward that root"]
Busy = Annotated[int, "the last step in which any node is known to have had news"]
Last = Annotated[bool, "the search is over everywhere"]


class TreeNews(NamedTuple):
    """What a node learned in the last step of the search for a spanning tree."""

    epoch: Epoch
    step: Step
    met: Met
    root: Root
    parent: Parent
    busy: Busy
    last: Last


class Up(NamedTuple):
    """Convergecast: a subtree's part of a total, on its way to the root."""

    epoch: Epoch
    step: Step
    topic: Annotated[str, "what is being totalled"]
    value: Annotated[Any, "the total over the sender's subtree"]


class Down(NamedTuple):
    """Broadcast: a total, on its way from the root to every node."""

    epoch: Epoch
    step: Step
    topic: Annotated[str, "what was totalled"]
    value: Annotated[Any, "the total over the whole tree"]


class Note(NamedTuple):
    """A value for one neighbour alone."""

    epoch: Epoch
    step: Step
    topic: Annotated[str, "what it is about"]
    value: Annotated[Any, "the value"]


class Ack(NamedTuple):
    """Acknowledges messages, or answers a `Ping`."""

    epoch: Epoch
    steps: Annotated[tuple[int, ...], "the steps of the messages that arrived"]
    round: Annotated[int, "when it was sent, from which the receiver learns the delay"]


class Ping(NamedTuple):
    """Asks a silent neighbour whether it is alive."""

    unanswered: Annotated[int, "how many were sent before it without an answer"]
