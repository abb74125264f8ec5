"""When a run may stop, and when it is recorded. No clock is read, so every mode agrees."""

import math
from collections.abc import Sequence

from node.protocol import State

CHECK_EVERY = 10
_STUCK_GRACE_ROUNDS = 200  # a far node learns late that an event has cured its overload
_DENSE_ROUNDS = 40
_EVEN_SNAPSHOTS = 100
_NODES_RECORDED_DENSELY = 50


class StoppingRule:
    """Reads the nodes' own states, and nothing else."""

    def __init__(self) -> None:
        self._settled_rounds = 0
        self._states: Sequence[int] = [0] * len(State)

    def observe(self, states: Sequence[int]) -> None:
        """Take one round's count of nodes in each state."""
        unsettled = states[State.RUNNING] or states[State.STUCK]
        self._settled_rounds = 0 if unsettled else self._settled_rounds + 1
        self._states = states

    def claimed_state(self, round_number: int, last_change: int, *, final: bool) -> State | None:
        """The state that the nodes claim as a whole, if it is one that can end the run."""
        if round_number % CHECK_EVERY and not final:
            return None
        if last_change and round_number - last_change < CHECK_EVERY:
            return None  # they may not have noticed the change yet
        if self._states[State.STUCK]:
            cure_may_be_coming = last_change and round_number - last_change < _STUCK_GRACE_ROUNDS
            return None if cure_may_be_coming else State.STUCK
        if self._settled_rounds and not self._states[State.SETTLED]:
            return State.FINISHED
        return State.SETTLED if self._settled_rounds >= CHECK_EVERY else None


def is_recorded(rounds_since_change: int, nodes: int) -> bool:
    """Whether to take a snapshot: each round after a change, then at doubling intervals."""
    age = max(1, rounds_since_change // _DENSE_ROUNDS)
    stride = 2 ** int(math.log2(age)) * math.ceil(nodes / _NODES_RECORDED_DENSELY)
    return rounds_since_change % stride == 0 or rounds_since_change == 1


def is_recorded_evenly(round_number: int, rounds: int, nodes: int) -> bool:
    """In a run that never settles, the late rounds say as much as the early ones."""
    stride = math.ceil(rounds / _EVEN_SNAPSHOTS) * math.ceil(nodes / _NODES_RECORDED_DENSELY)
    return round_number % stride == 0
