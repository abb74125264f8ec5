"""Time sharing by carrier sense, between components that interfere but have no link.

The components' ids form a binary tree, lowest bit first. At each level a component sends at full
power in its own branch's mini-slot, and listens in the other branch's. It so hears every other
component at exactly one level. Where that is too loud it keeps to its own half of the frame, and
sends a busy tone to make the other side do so too. No weight or time passes between them.
"""

from collections.abc import Collection

LEVELS = 10  # components whose ids agree in so many bits do not hear each other
MINI_SLOTS = 2 << LEVELS  # all that `branch` gives are below this


def branch(component: int, level: int) -> int:
    """The mini-slot, and the busy tone, of a component's own side at a level."""
    return (2 << level) + component % (2 << level)


def other_branch(component: int, level: int) -> int:
    return branch(component, level) ^ 1 << level


def window(component: int, heard: Collection[int], split: Collection[int]) -> tuple[float, float]:
    """A component's span of the frame, from the levels with any power and those it must split at.

    It also splits at each earlier level that it hears, since its rival there may have to.
    """
    start, length, last = 0.0, 1.0, max(split, default=-1)
    for level in sorted({*heard, *split}):
        if level <= last:
            length /= 2
            start += length * (component >> level & 1)
    return start, start + length
