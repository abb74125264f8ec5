"""The base of every section of a scenario or a sweep plan."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import BaseModel, ConfigDict, Field

from topologies.model.limits import LARGEST, SMALLEST

Positive = Annotated[float, Field(ge=SMALLEST, le=LARGEST)]


class Section(BaseModel):
    """Immutable, with no unknown keys and no NaN or infinity."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, populate_by_name=True
    )

    required_without: ClassVar[Mapping[str, str]] = {}
    """Keys that are required unless another is given, each with that other."""
