"""A limit on solving that counts work, not time, so that a busy machine gives the same answer."""

from dataclasses import dataclass


@dataclass
class Effort:
    """What is left to spend, in units of very roughly a second of one core."""

    left: float

    @property
    def spent(self) -> bool:
        return self.left <= 0

    def spend(self, units: float) -> None:
        self.left -= units
