"""What spatial-reuse TDMA asks of a scenario."""

from typing import Literal

from pydantic import Field

from hopwave.problems.scheduling.description import SolverOptions, ThesisDescription
from topologies.model.description import OptionGroup


class StdmaOptions(OptionGroup):
    power: Literal["variable", "fixed"] = Field(
        "variable", description="Whether a scheduled link may send below its limit."
    )
    horizon: int | None = Field(
        None, ge=1, description="Slots in a rolling frame; unset, it grows."
    )


class StdmaDescription(ThesisDescription):
    name = "stdma"
    summary = "a spatial-reuse TDMA schedule with fair rates"
    methods = ("probing", "dpc-alp", "rts-cts", "wimax", "contention-graph")
    options = (StdmaOptions, SolverOptions)
    time_shared = True
    rate_tables = True


DESCRIPTION = StdmaDescription()
