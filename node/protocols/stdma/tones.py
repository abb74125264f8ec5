"""Pilot tones. A tone's number encodes its kind, the component that sends it, and one value."""

from enum import IntEnum

COMPONENTS = 1 << 20
KINDS = 8


class Tone(IntEnum):
    """Between components, which cannot exchange messages."""

    SENDER = 0  # from each sender at full power: their sum bounds the component's interference
    WEIGHT = 1  # the component's total weight, on a logarithmic scale
    ENDS = 2  # the tick at which its time window ends
    OBJECTS = 3  # it cannot tolerate the component named by the value


def tone(kind: Tone, component: int, value: int = 0) -> int:
    return (value * COMPONENTS + component) * KINDS + kind


def decode_tone(number: int) -> tuple[int, int, int]:
    """A tone's kind, component and value."""
    rest, kind = divmod(number, KINDS)
    value, component = divmod(rest, COMPONENTS)
    return kind, component, value
