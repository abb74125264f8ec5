"""The messages of an iteration. Links, senders and receivers are in the order of the census."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from node.protocols.stdma.messages import Floats, Singles
from node.toolkit.messages import Epoch, Step

Shorts = NDArray[np.uint16]

BOUND_STEP_DB = 0.005
LEAST_BOUND_DB = -120.0


class Bounds(NamedTuple):
    """On a noisy or changing channel: what the nodes of the sender's subtree have measured."""

    epoch: Epoch
    step: Step
    loads: Annotated[
        Singles, "the links' loads at the last prices; at first, their flows' sums of weight / hops"
    ]
    utility: Annotated[float, "the sources' sum of weight times ln rate, in the last plan"]
    snrs: Annotated[
        Shorts,
        "if gains drift, by receiver and subcarrier: the most SNR that each sender gives it at "
        "full power, then the least of its own links. In steps of 0.005 dB from -120 dB",
    ]
    foreign: Annotated[
        tuple[tuple[str, int, float], ...],
        "receiver, sensing level, and the most interference from other components over the noise",
    ]
    objections: Annotated[tuple[int, ...], "the sensing levels at which a busy tone is heard"]
    relinked: Annotated[
        tuple[tuple[str, tuple[str, ...]], ...], "the nodes whose links have changed, with them"
    ]


class Plan(NamedTuple):
    """The leader's answer to `Bounds`: the next frame, or only the first fields if it stays."""

    epoch: Epoch
    step: Step
    settled: Annotated[bool, "whether the search is over, on a channel that stands still"]
    objections: Annotated[tuple[int, ...], "the sensing levels at which to send a busy tone"]
    window: Annotated[tuple[float, float], "the component's span of the frame"]
    prices: Annotated[Singles | None, "every link's price"] = None
    overloads: Annotated[Singles | None, "its last load / its capacity in this frame"] = None
    shares: Annotated[Singles | None, "each slot's share of the window"] = None
    slots: Annotated[Shorts | None, "by slot and subcarrier, the group that sends"] = None
    groups: Annotated[Shorts | None, "for each member: group, link, and row of the rates"] = None
    powers: Annotated[Singles | None, "and its power, as a fraction of its limit"] = None


def packed_snrs(snrs: Floats) -> Shorts:
    decibels = 10 * np.log10(np.maximum(snrs, 1e-300))
    steps: Floats = np.rint((decibels - LEAST_BOUND_DB) / BOUND_STEP_DB)
    return np.clip(steps, 0, np.iinfo(np.uint16).max).astype(np.uint16)


def unpacked_snrs(steps: Shorts) -> Floats:
    snrs: Floats = 10 ** ((LEAST_BOUND_DB + BOUND_STEP_DB * steps.astype(float)) / 10)
    return snrs
