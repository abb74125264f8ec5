"""sum-rate as an environment for learning agents. Only its use needs the `learn` extra."""

from collections.abc import Callable
from importlib.util import find_spec
from numbers import Integral
from typing import TYPE_CHECKING

from hopwave.api import Source
from topologies.errors import InputError

if TYPE_CHECKING:
    from hopwave.problems.sum_rate.learning.environment import SumRateEnv


def parallel_env(scenario: Source | Callable[[int], Source], rounds: int = 100) -> "SumRateEnv":
    """A PettingZoo `ParallelEnv` in which each sender chooses its power, for `rounds` steps.

    `scenario` may be a function of a seed, which then gives each episode its network.
    """
    if not isinstance(rounds, Integral) or isinstance(rounds, bool) or rounds < 1:
        raise InputError(f"rounds must be a whole number of at least 1, not {rounds!r:.40}")
    if find_spec("pettingzoo") is None:
        raise InputError("parallel_env needs PettingZoo: pip install 'hopwave[learn]'")
    from hopwave.problems.sum_rate.learning.environment import SumRateEnv

    return SumRateEnv(scenario, int(rounds))
