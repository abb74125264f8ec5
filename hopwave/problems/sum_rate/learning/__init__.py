"""sum-rate as an environment for learning agents. Only its use needs the `learn` extra."""

from collections.abc import Callable
from importlib.util import find_spec
from numbers import Integral, Real
from typing import TYPE_CHECKING

from hopwave.api import Source
from topologies.errors import InputError
from topologies.model.variation import DEFAULT_ROUND_MS

if TYPE_CHECKING:
    from hopwave.problems.sum_rate.learning.environment import SumRateEnv


def parallel_env(
    scenario: Source | Callable[[int], Source],
    rounds: int = 100,
    round_ms: float = DEFAULT_ROUND_MS,
) -> "SumRateEnv":
    """A PettingZoo `ParallelEnv` in which each sender chooses its power, for `rounds` steps.

    `scenario` may be a function of a seed, which then gives each episode its network. A channel
    that changes moves on by `round_ms` in each step.
    """
    if not isinstance(rounds, Integral) or isinstance(rounds, bool) or rounds < 1:
        raise InputError(f"rounds must be a whole number of at least 1, not {rounds!r:.40}")
    if (
        not isinstance(round_ms, Real)
        or isinstance(round_ms, bool)
        or not 0 < float(round_ms) < 1e9
    ):
        raise InputError(f"round_ms must be a number above 0 and below 1e9, not {round_ms!r:.40}")
    if find_spec("pettingzoo") is None:
        raise InputError("parallel_env needs PettingZoo: pip install 'hopwave[learn]'")
    from hopwave.problems.sum_rate.learning.environment import SumRateEnv

    return SumRateEnv(scenario, int(rounds), float(round_ms))
