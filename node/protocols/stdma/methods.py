"""How probing finds the powers of a group, and what frame it fills."""

from typing import Literal, NamedTuple

MOST_POWER_STEPS = 300  # the most times that a link may change its power in one trial
SLACK = 1 + 1e-6  # for rounding in the readings
CLOSE_AIM = 1.0002  # a larger margin converges sooner, but rejects barely feasible groups
FULL_POWER = float("inf")


class NegotiationMethod(NamedTuple):
    start: float = CLOSE_AIM  # a newcomer's first power, as a multiple of what it needs alone
    aim: float | None = CLOSE_AIM  # power control aims at this times the target; None turns it off
    miss: Literal["veto", "zero"] = "veto"  # what becomes of a link under its target
    horizon: int | None = None  # the length of a rolling frame (section 4.4)

    @property
    def adjusts_shares(self) -> bool:
        """Whether slots have lengths of their own, instead of the thesis's equal slots."""
        return self.horizon is None

    @property
    def measures_rates(self) -> bool:
        """Whether probing has no powers to control, so that one trial shows every link's rate."""
        return self.aim is None
