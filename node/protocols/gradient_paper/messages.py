"""What the nodes tell each other. Each message repeats a whole state, so any may be lost."""

from typing import Annotated, Any, NamedTuple

ByBand = float | dict[int, float]
"""A number for each band that has one. Where the network has one band, it is the bare number."""

Sensed = ByBand | tuple[ByBand, ByBand]
"""The noise and other nodes' interference; where gains are measured, also the sender's power."""


def pack(values: dict[int, float], bands: int) -> ByBand:
    return values if bands > 1 else values.get(0, 0)


def on_band(values: ByBand, band: int) -> float:
    return values.get(band, 0.0) if isinstance(values, dict) else values


class Survey(NamedTuple):
    """Flooded to agree on a starting point. Sent until the neighbour has started."""

    floors: Annotated[
        dict[str, Sensed],
        "by sender to this node, in W: the noise and other nodes' interference, and where gains"
        " are measured all that arrives from the sender",
    ]
    census: Annotated[
        dict[str, tuple[Any, ...]],
        "the topology so far, by node: its in-neighbours, its out-neighbours (strongest first),"
        " its flows (id, destination, rate, elastic), and where they are needed its links on each"
        " band, and its pilot's tone and power",
    ]
    costs: Annotated[dict[str, tuple[float, ...]], "by node: its cost at each candidate start"]


class Update(NamedTuple):
    """One node's state after an iteration."""

    round: Annotated[int, "when it was sent"]
    incoming: Annotated[
        dict[str, tuple[Sensed, ByBand]],
        "by sender to this node: the same as in `floors`, and that link's term of the interference"
        " price MSG",
    ]
    outgoing: Annotated[
        dict[str, tuple[ByBand, tuple[float, ...]]],
        "by receiver: the link's dD/dC C' SINR, and each flow's rate on it",
    ]
    marginals: Annotated[
        tuple[tuple[Any, ...], ...],
        "by flow: dD/dr, the least dD/dr of any path, the most hops in use, and the blocking tag;"
        " where gains are measured, also its last pass's number, dD/dr and tag",
    ]
    bulletins: Annotated[
        dict[str, tuple[int, ByBand, float, float, float]],
        "flooded, by node: its round, interference price MSG, greatest curvature A, cost, and"
        " optimality residual",
    ]
