"""What sets the methods apart: how candidates are chosen, and how their powers are found."""

from typing import Literal, NamedTuple


class NegotiationMethod(NamedTuple):
    candidates: Literal["bids", "do-ut-des", "rts-cts", "two-hop", "carrier-sense"]
    admission: Literal["probing", "one by one", "together"]
    start: float  # a newcomer's first power, as a multiple of what it needs alone
    aim: float | None = None  # power control aims at this times the target; None turns it off
    guard: float = 1.0  # a receiver asks for more power below this times the target
    ramp: bool = False  # a newcomer grows by `aim` in each mini-slot until it meets the target
    miss: Literal["veto", "zero", "shannon"] = "veto"  # what becomes of a link under its target
    horizon: int | None = None  # the length of a rolling frame (section 4.4)

    @property
    def adjusts_shares(self) -> bool:
        """Whether slots have lengths of their own, instead of the thesis's equal slots."""
        return self.admission == "probing" and self.horizon is None

    @property
    def measures_rates(self) -> bool:
        """Whether probing has no powers to control, so that one trial shows every link's rate."""
        return self.admission == "probing" and self.aim is None

    @property
    def descends(self) -> bool:
        """Whether a slow trial is run again from full power."""
        return self.admission == "probing"


MOST_POWER_STEPS = 300  # the most times that a link may change its power in one trial
SLACK = 1 + 1e-6  # for rounding in the readings
CLOSE_AIM = 1.0002  # a larger margin converges sooner, but rejects barely feasible groups
ALP_STEP = 1.1  # δ in (4.6)
ACCESS_MARGIN = 10.0  # ε in the nominal power of section 4.2.2
FULL_POWER = float("inf")

METHODS = {
    "probing": NegotiationMethod("bids", "probing", CLOSE_AIM, CLOSE_AIM),
    "dpc-alp": NegotiationMethod(
        "do-ut-des", "one by one", 0.1, ALP_STEP, ALP_STEP**0.5, ramp=True
    ),
    "rts-cts": NegotiationMethod("rts-cts", "together", 1 + ACCESS_MARGIN, miss="zero"),
    "wimax": NegotiationMethod("two-hop", "together", FULL_POWER, miss="shannon"),
    "contention-graph": NegotiationMethod(
        "carrier-sense", "together", CLOSE_AIM, CLOSE_AIM, miss="zero"
    ),
}
