"""The `protocol` section of a scenario: every protocol's options, and which of them each uses."""

from typing import Any, Literal, NamedTuple

from pydantic import Field, JsonValue

from topologies.model.limits import LARGEST, SMALLEST
from topologies.model.section import Section


class Usage(NamedTuple):
    """What one protocol reads from a scenario."""

    summary: str
    methods: tuple[str, ...]  # the default first
    options: tuple[str, ...]
    fixed_routes: bool = False


_FLOW_OPTIONS = ("cost", "capacity", "prices", "price_hops")
_CENTRAL_OPTIONS = ("routing", "metric")

PROTOCOLS = {
    "gradient": Usage(
        "joint power control, routing and admission on one band",
        ("fast", "paper", "fewest-hops"),
        _FLOW_OPTIONS,
    ),
    "subband": Usage(
        "the same, on sub-bands that the nodes choose",
        ("fast", "fewest-hops"),
        (*_FLOW_OPTIONS, "bands"),
    ),
    "flow-control": Usage(
        "fair rates and water-filling on orthogonal links", (), ("alpha", *_CENTRAL_OPTIONS), True
    ),
    "stdma": Usage(
        "a spatial-reuse TDMA schedule with fair rates",
        ("probing", "dpc-alp", "rts-cts", "wimax", "contention-graph"),
        ("power", "horizon", *_CENTRAL_OPTIONS),
        True,
    ),
    "mud": Usage("max-min rates with multi-user detection", (), _CENTRAL_OPTIONS, True),
    "ofdma": Usage(
        "a schedule over slots and subcarriers with fair rates",
        (),
        ("subcarriers", "radios", *_CENTRAL_OPTIONS),
        True,
    ),
    "rpcd": Usage(
        "messages delivered by a deadline at least power",
        ("admm", "paper", "dual"),
        (
            "slots",
            "slot_s",
            "interference",
            "margin",
            "coding",
            "coding_overhead",
            "max_link_power_w",
        ),
    ),
}


class Options(Section):
    """Which protocol runs, and its constants. Keys of other protocols are allowed and unused."""

    name: str = Field("gradient", description="The protocol.")
    method: str | None = Field(None, description="The protocol's variant; unset, its first.")
    cost: Literal["delay", "queue"] = Field("delay", description="1/(C-F) or F/(C-F) per link.")
    capacity: Literal["high-snr", "shannon"] = Field(
        "high-snr", description="log2(K SINR) or log2(1 + K SINR)."
    )
    prices: Literal["flood", "pilot"] | None = Field(
        None, description="How interference prices travel; unset, chosen by the network's size."
    )
    price_hops: int | None = Field(None, ge=1, description="How far a flooded price goes.")
    bands: int | None = Field(
        None, ge=1, le=64, description="Sub-bands; unset, the least that the largest degree needs."
    )
    alpha: float = Field(
        1.0, gt=0, le=100, description="Fairness: 1 is proportional, more is fairer."
    )
    power: Literal["variable", "fixed"] = Field(
        "variable", description="Whether a scheduled link may send below its limit."
    )
    horizon: int | None = Field(
        None, ge=1, description="Slots in a rolling frame; unset, it grows."
    )
    subcarriers: int | None = Field(None, ge=1, le=4096, description="Subcarriers in the band.")
    radios: int | None = Field(None, ge=1, description="Subcarriers a node can use in one slot.")
    routing: Literal["fixed", "free"] = Field(
        "fixed", description="For `solve`: whether a flow may split over any links."
    )
    metric: Literal["utility", "max-min", "throughput"] | None = Field(
        None, description="For `solve`: what is maximised; unset, the protocol's own objective."
    )
    slots: int | None = Field(None, ge=1, le=10_000, description="The deadline, in slots.")
    slot_s: float | None = Field(None, ge=SMALLEST, le=LARGEST, description="A slot's length.")
    interference: Literal["none", "other-nodes", "all"] = Field(
        "none", description="Which links disturb a link."
    )
    margin: float = Field(
        1.0, ge=SMALLEST, le=LARGEST, description="The SINR gap to Shannon capacity."
    )
    coding: bool = Field(True, description="Whether multicast uses network coding.")
    coding_overhead: float = Field(
        0.0, ge=0, le=LARGEST, description="Extra air time of a coded message."
    )
    max_link_power_w: float | None = Field(
        None, ge=SMALLEST, le=LARGEST, description="The limit on one link's power."
    )
    params: dict[str, JsonValue] = Field({}, description="Constants for a protocol of your own.")

    @property
    def chosen_method(self) -> str | None:
        """`method`, or the protocol's default."""
        usage = PROTOCOLS.get(self.name)
        return self.method or (usage.methods[0] if usage and usage.methods else None)

    def constants(self) -> dict[str, Any]:
        """What every node is told of this section."""
        return {**self.model_dump(), "method": self.chosen_method}
