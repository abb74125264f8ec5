"""What gradient nodes tell each other: at most one message to each neighbour in a round.

A message holds absolute values, not increments, so the newest one replaces any that were lost.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from node.toolkit.tree import Position

Claim = tuple[tuple[int, ...] | None, int, int, int]
"""A node's sub-bands (None until chosen), the round it chose them (0 if the scenario fixes them),
its random priority and its rank."""

Names = tuple[int, int, tuple[str, ...]]
"""A name table's update: how many of the receiver's names the sender holds, the index of the
first name that follows, and the sender's names from that index on."""

Table = NDArray[np.float32]

PowerLevel = tuple[float, float, float]
"""On one band: the largest share of its power limit that a sender uses; what raising every
sender's log power by 1 would save against noise; and its cost at the power multipliers."""

Totals = tuple[int, int, int, float, float, Sequence[PowerLevel]]
"""Of a subtree: the round of its oldest figures, the round of its last change of topology or
traffic, and its nodes, cost, residual and power levels."""

Decision = tuple[int, int, float, Sequence[float]]
"""The root's: the round up to which the network has converged (or 0), its nodes, the factor on
all step sizes, and by band the step in log power that every sender adds."""

Born = Annotated[int, "the sender's first round; a new value means that it has restarted"]
BandClaim = Annotated[
    Claim | None,
    "subband only: the sender's bands, the round it chose them, its random priority and its rank",
]


class Hello(NamedTuple):
    """Sent to a neighbour that has not been heard, or has fallen silent."""

    round: Annotated[int, "when it was sent"]
    born: Born
    claim: BandClaim


class Update(NamedTuple):
    """All that a live neighbour needs from the sender in one round."""

    round: Annotated[int, "when it was sent"]
    born: Born
    claim: BandClaim
    worth: Annotated[
        dict[int, float],
        "by band, the marginal value y of log SINR on the link to the receiver; where readings err"
        " or gains drift, times the share of its interference that is not the sender's own",
    ]
    heard: Annotated[
        dict[int, tuple[float, ...]],
        "by band, as measured on the link from the receiver: noise plus other nodes' interference"
        " in W, the sender's interference price without this link's term, and that term; where"
        " readings err or gains drift, also the W that arrive from the receiver in all",
    ]
    traffic: Annotated[dict[str, float], "by destination, the Mbit/s routed through the receiver"]
    destinations: Annotated[
        Names | None,
        "the row names of `routes`, until acknowledged: how many of the receiver's names the"
        " sender holds, the index of the first new name, and the new names",
    ]
    routes: Annotated[
        Table | None,
        "a row per destination: marginal cost, curvature, hops (negative if the route leads through"
        " the receiver), and the newest round heard from it",
    ]
    origins: Annotated[Names | None, "the row names of `prices`, in the form of `destinations`"]
    prices: Annotated[
        Table | None,
        "flooded, a row per node: its round, its interference price on each band, and with"
        " `price_hops` the hops travelled; where readings err or gains drift, also its power on"
        " each band and, unless gains are equal both ways, its told gains to one other node",
    ]
    position: Annotated[
        Position, "in the spanning tree: the root's rank, the root's newest round, and the depth"
    ]
    tally: Annotated[
        Totals | None,
        "to the parent only, the subtree's totals: the round of its oldest figures, the round of"
        " its last change of topology or traffic, its nodes, cost and residual, and by band the"
        " largest share of a power limit in use and the benefit and cost of raising all powers",
    ]
    verdict: Annotated[
        Decision,
        "the root's decision: the round up to which the network has converged (or 0), its nodes,"
        " the factor on all step sizes, and by band the step in log power that every sender adds",
    ]
