"""The messages of `stdma` and `ofdma`.

A link is named by its index in `ComponentView.links`, and a trial by its number. With a rate table,
trials name modes in place of links (see `modes`). The names of these classes and their fields
appear in users' logs.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from node.toolkit.messages import Epoch, Step

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Slot = tuple[tuple[int, int], ...]
"""For each subcarrier in use, its number and the trial whose group of links sends on it."""
TrialStart = tuple[int, int, tuple[int, ...], int | None]
"""A trial to start: an item of `Beat.called`."""


class Beat(NamedTuple):
    """The leader's broadcast down the tree, which starts an iteration of the search."""

    epoch: Epoch
    step: Step
    prices: Annotated[Singles | None, "every link's price under these shares"] = None
    shares: Annotated[Singles | None, "each slot's share of the frame"] = None
    dropped: Annotated[tuple[int, ...], "the indices of the slots that leave the frame"] = ()
    added: Annotated[tuple[Slot, ...], "new slots, each as pairs of subcarrier and trial"] = ()
    called: Annotated[
        tuple[TrialStart, ...],
        "power trials to start: number, subcarrier, links, and a trial whose powers to start from. "
        "With a table of R rates, link k at rate i is written kR + i, counting from 0",
    ] = ()
    descending: Annotated[tuple[int, ...], "those of them in which powers fall from the limit"] = ()
    passed: Annotated[tuple[int, ...], "the trials found feasible, whose powers are kept"] = ()
    failed: Annotated[tuple[int, ...], "the trials found infeasible, or too slow"] = ()
    negotiations: Annotated[int, "how many start in this iteration"] = 0
    review: Annotated[bool, "whether to evaluate this iteration's schedule"] = False
    overloads: Annotated[Singles | None, "each link's load / capacity in that schedule"] = None
    keep: Annotated[bool, "whether the schedule last evaluated is the best so far"] = False
    last: Annotated[bool, "whether the search is over"] = False


class Echo(NamedTuple):
    """The convergecast that answers a `Beat`, for the links received in the sender's subtree."""

    epoch: Epoch
    step: Step
    prices: Annotated[Singles | None, "the links' new prices"]
    claims: Annotated[Singles | None, "in a new negotiation of an equal slot, their priorities"]
    vetoed: Annotated[tuple[int, ...], "the trials in which a link cannot reach the SINR target"]
    unsettled: Annotated[tuple[int, ...], "the trials in which a power may still change"]
    slow: Annotated[tuple[int, ...], "the trials in which a power has long been rising"]
    missed: Annotated[
        tuple[tuple[int, int], ...],
        "trial and link, where a link transmits but gets no rate. With a table: where it misses "
        "its rate, written as in `called` with the lowest rate that it misses",
    ]
    overloads: Annotated[Singles | None, "in an evaluation, each link's load / capacity"]
    utility: Annotated[float | None, "an iteration later, the sources' sum of weight times ln rate"]
    shortfall: Annotated[float | None, "and how much of it they gave up to fit the capacities"]


class Power(NamedTuple):
    """A receiver asks its sender for another power. The next reading shows whether it arrived."""

    epoch: Epoch
    powers: Annotated[tuple[tuple[int, float], ...], "pairs of trial and watts"]
