"""What a schedule over slots and subcarriers asks of a scenario."""

from typing import TYPE_CHECKING

from pydantic import Field

from hopwave.problems.scheduling.description import INDOOR_RADIO, SolverOptions, ThesisDescription
from topologies.model.description import Draft, OptionGroup

if TYPE_CHECKING:
    from numpy.random import Generator

# The noise is that of appendix D.3 on each of its 10 subcarriers.
_URBAN_RADIO = {**INDOOR_RADIO, "noise_w": 3.34e-11, "path_loss_exponent": 3.5}


class OfdmaOptions(OptionGroup):
    subcarriers: int | None = Field(None, ge=1, le=4096, description="Subcarriers in the band.")
    radios: int | None = Field(None, ge=1, description="Subcarriers a node can use in one slot.")


class OfdmaDescription(ThesisDescription):
    name = "ofdma"
    summary = "a schedule over slots and subcarriers with fair rates"
    options = (OfdmaOptions, SolverOptions)
    required_options = ("subcarriers",)
    band_option = "subcarriers"
    time_shared = True
    rate_tables = True
    narrowband_links = True

    thesis_radio = _URBAN_RADIO
    thesis_degree = 4.5

    def thesis_options(self) -> dict[str, int]:
        return {"subcarriers": 10, "radios": 4}

    def complete_generated(self, draft: Draft, paths: list[list[str]], random: "Generator") -> None:
        super().complete_generated(draft, paths, random)
        draft["protocol"].update(subcarriers=4, radios=2)

    def import_options(self) -> dict[str, int]:
        return {"subcarriers": 4}


DESCRIPTION = OfdmaDescription()
