"""The SINR gap to Shannon capacity, an option that several problems take."""

from pydantic import Field

from topologies.model.description import OptionGroup
from topologies.model.limits import LARGEST, SMALLEST


class MarginOptions(OptionGroup):
    margin: float = Field(
        1.0, ge=SMALLEST, le=LARGEST, description="The SINR gap to Shannon capacity."
    )
