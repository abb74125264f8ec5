"""A limit on solving that counts work, not time, so that a busy machine gives the same answer."""

from dataclasses import dataclass

from hopwave.problems.time_limit import out_of_time


@dataclass
class Effort:
    """What is left to spend, in units of very roughly a second of one core."""

    left: float

    @property
    def spent(self) -> bool:
        return self.left <= 0 or out_of_time()

    def spend(self, units: float) -> None:
        self.left -= units
