"""What neighbours that share a flow tell each other in each step."""

from typing import Annotated, NamedTuple

from node.toolkit.messages import Epoch, Step

PartialSum = tuple[float, ...]
"""Over a stretch of a route: ln of the sum of its prices, and then the maxima of other values."""

Tallies = Annotated[
    dict[str, PartialSum],
    "by flow, over the sender's side of its route: ln of the sum of the prices, "
    "the last iteration's largest ln(load / capacity), and under method paper "
    "-ln of the least capacity at full power",
]


class Prices(NamedTuple):
    """Partial sums of route prices, passed between two neighbours that share a flow."""

    epoch: Epoch
    step: Step
    tallies: Tallies
    noise_w: Annotated[float | None, "the sender's noise, in the first step only"]


class SoundedPrices(NamedTuple):
    """Takes the place of `prices` where gains drift or readings err."""

    epoch: Epoch
    step: Step
    tallies: Tallies
    snr: Annotated[float, "at full power and less a margin, of the link to the sender; else 0"]
