"""What joint power control and routing asks of a scenario."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from topologies.model.description import Draft, OptionGroup, ProblemDescription

if TYPE_CHECKING:
    from numpy.random import Generator

    from topologies.importers.survey import SiteSurvey
    from topologies.model.network import Network

_DEMAND_PER_MHZ = 2.5  # Mbit/s: most of what a link carries at an import's processing gain
_WEIGHT_TIMES_MHZ = 4.0  # delays fall as 1/bandwidth, so this keeps the balance at any width


class GradientOptions(OptionGroup):
    cost: Literal["delay", "queue"] = Field("delay", description="1/(C-F) or F/(C-F) per link.")
    capacity: Literal["high-snr", "shannon"] = Field(
        "high-snr", description="log2(K SINR) or log2(1 + K SINR)."
    )
    prices: Literal["flood", "pilot"] | None = Field(
        None, description="How interference prices travel; unset, chosen by the network's size."
    )
    price_hops: int | None = Field(None, ge=1, description="How far a flooded price goes.")


class GradientDescription(ProblemDescription):
    name = "gradient"
    summary = "joint power control, routing and admission on one band"
    methods: tuple[str, ...] = ("fast", "paper", "fewest-hops", "etx")
    options: tuple[type[OptionGroup], ...] = (GradientOptions,)
    required_flow_keys = ("rate_mbps",)
    needs_flows = False

    generated_bandwidth_mhz = 5
    generated_load = (0.5, 0.75)  # the least and most, of what the generator's allocation carries

    def complete_generated(self, draft: Draft, paths: list[list[str]], random: "Generator") -> None:
        from hopwave.problems.gradient.traffic import add_rates

        draft["radio"]["bandwidth_mhz"] = self.generated_bandwidth_mhz
        add_rates(draft, paths, self.generated_load, random)

    def size_imported_flows(self, draft: Draft, network: "Network") -> str:
        width = network.radio.bandwidth_mhz
        rate, weight = _DEMAND_PER_MHZ * width, float(f"{_WEIGHT_TIMES_MHZ / width:.3g}")
        for flow in draft["flows"]:
            flow.update(rate_mbps=rate, elastic=True, weight=weight)
        return f"elastic flow(s) of up to {rate:g} Mbit/s"

    def complete_import(self, draft: Draft, network: "Network", survey: "SiteSurvey") -> list[str]:
        from hopwave.problems.gradient.traffic import choose_processing_gain

        draft["radio"]["processing_gain"], warnings = choose_processing_gain(network, survey)
        return warnings


DESCRIPTION = GradientDescription()
