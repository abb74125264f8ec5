"""Pilot tones. A tone's number holds its kind and one value."""

from enum import IntEnum

from node.protocol import Turn
from node.radio import Pilot

RANKS = 1 << 20


class Tone(IntEnum):
    OPENING = 0  # a component's links in use and its lowest rank, for places in the first frame
    CARRIER = 1  # under `contention-graph`: a link's bid, or that it has the slot
    PACKET = 2  # under `rts-cts`: a node's RTS or CTS, from which others estimate their gain
    DISTRESS = 3  # a link's seniority and its sender's rank


def pilot(power_w: float, kind: Tone, value: int) -> Pilot:
    return Pilot(power_w, 0, value * len(Tone) + kind)


def heard(turn: Turn, kind: Tone) -> dict[int, float]:
    """The watts of each value of one kind."""
    kinds = len(Tone)
    return {tone // kinds: w for (_, tone), w in turn.pilots.items() if tone % kinds == kind}
