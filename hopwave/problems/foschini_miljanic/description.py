"""What power control to a target SINR asks of a scenario."""

import math
from typing import TYPE_CHECKING

from topologies.model.description import Draft, ProblemDescription

if TYPE_CHECKING:
    from numpy.random import Generator

    from topologies.importers.survey import SiteSurvey
    from topologies.model.network import Network

_MARGIN = 2  # a made-up processing gain, over the least that reaches the target


class FoschiniMiljanicDescription(ProblemDescription):
    name = "foschini-miljanic"
    summary = "the least power that gives every link the target SINR"
    needs_flows = False
    flow_rates = False

    def complete_generated(self, draft: Draft, paths: list[list[str]], random: "Generator") -> None:
        from hopwave.scenarios import Scenario
        from topologies.model.network import Network

        network = Network(Scenario.model_validate(draft))
        draft["radio"]["processing_gain"] = _processing_gain_for(network)

    def complete_import(self, draft: Draft, network: "Network", survey: "SiteSurvey") -> list[str]:
        if "processing_gain" in survey.radio:
            return []
        if not math.isfinite(gain := _processing_gain_for(network)):
            raise survey.error("a link has no gain, so no power can give it the target SINR")
        draft["radio"]["processing_gain"] = gain
        if gain > 1:
            survey.assume(
                f"a processing gain of {gain:,.12g}, about {_MARGIN} times the least at which all "
                "links reach the target SINR at once"
            )
        return []


def _processing_gain_for(network: "Network") -> float:
    from topologies.model.power_feasibility import least_processing_gain
    from topologies.model.rounding import round_up

    wanted = _MARGIN * network.radio.sinr_target * least_processing_gain(network)
    return max(1.0, round_up(wanted)) if 0 < wanted < math.inf else max(1.0, wanted)


DESCRIPTION = FoschiniMiljanicDescription()
