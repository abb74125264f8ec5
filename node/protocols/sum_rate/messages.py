"""What the ends of a link tell each other, and what nodes pass on."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Sent = Annotated[int, "when it was sent"]
Epoch = Annotated[int, "the round of the last change to the network that the sender knows of"]


class FlowWeight(NamedTuple):
    """From a link's sender, until its receiver answers."""

    round: Sent
    epoch: Epoch
    weight: Annotated[float, "the weight of the link's flow"]


class Measured(NamedTuple):
    """From a link's receiver, in every turn: what was on the air in the round before."""

    round: Sent
    epoch: Epoch
    signal_w: Annotated[Floats, "the link's signal in each mini-slot"]
    interference_w: Annotated[Floats, "its interference and the noise in each mini-slot"]
    noise_w: Annotated[float, "the noise alone"]


class Bulletins(NamedTuple):
    """The links' bulletins that a neighbour is not known to have."""

    round: Sent
    epoch: Epoch
    hears: Annotated[tuple[int, ...], "the links whose bulletins the sender writes, or hears"]
    holds: Annotated[dict[int, int], "for each other link, the round of the bulletin that it has"]
    entries: Annotated[
        tuple[tuple[int, Floats], ...], "each link's number, and the fields of its bulletin"
    ]


class Weight(NamedTuple):
    """Where nodes measure: from a link's sender, until its receiver has it."""

    round: Sent
    rank: Annotated[int, "the sender's, which with the receiver names the link's tones"]
    weight: Annotated[float, "the weight of the link's flow"]


class Feedback(NamedTuple):
    """Where nodes measure: from a link's receiver, in every turn."""

    round: Sent
    probe_w: Annotated[float, "the link's signal at full power"]
    noise_w: Annotated[float, "the noise alone"]
    interference_w: Annotated[Floats, "its interference and the noise in each other slot"]
    overheard: Annotated[
        tuple[NDArray[np.int64], Floats] | None,
        "under `relayed`, the links whose pilots the receiver hears, and their figures",
    ]
