"""What spatial-reuse TDMA asks of a scenario."""

from typing import Literal

from pydantic import Field

from hopwave.problems.scheduling.description import SolverOptions, ThesisDescription
from topologies.model.description import OptionGroup

THESIS_METHODS = ("dpc-alp", "rts-cts", "wimax", "contention-graph")


class StdmaOptions(OptionGroup):
    power: Literal["variable", "fixed"] = Field(
        "variable", description="Whether a scheduled link may send below its limit."
    )
    horizon: int | None = Field(
        None, ge=1, description="Slots in a rolling frame; unset, it grows."
    )
    negotiations: int | None = Field(
        None, ge=1, description="Slots that the thesis's methods negotiate; unset, nine a link."
    )
    do_ut_des: Literal["repeated", "once"] = Field(
        "repeated", description="Whether the choice of candidates goes on among the free nodes."
    )
    entry: Literal["by-price", "coin", "together"] = Field(
        "by-price", description="When the candidates of `dpc-alp` start to raise their powers."
    )
    knowledge: Literal["global", "local"] = Field(
        "global", description="Whether `rts-cts` knows of all reservations, or of the neighbours'."
    )
    sensing_range: float | None = Field(
        None,
        ge=1,
        le=1000,
        description="Of `contention-graph`, over the longest link; unset, to twice the noise.",
    )
    tick_rounds: int | None = Field(
        None, ge=1, description="Rounds in a tick of the slot clock; unset, what a message takes."
    )
    own_rules: bool = Field(
        True, description="Whether the thesis's methods draw lots, and guard against hidden links."
    )


class StdmaDescription(ThesisDescription):
    name = "stdma"
    summary = "a spatial-reuse TDMA schedule with fair rates"
    methods = ("probing", *THESIS_METHODS)
    options = (StdmaOptions, SolverOptions)
    time_shared = True
    rate_tables = True


DESCRIPTION = StdmaDescription()
