"""Admission control: the rate at which a source admits each of its flows (section V).

The paper routes rejected traffic over an overflow link. Here the rate moves directly toward the
same optimum, where the marginal utility weight / rate equals the route's marginal cost.
"""

from math import exp, inf, log

from node.config import OwnFlow
from node.protocols.gradient.links import clipped
from node.protocols.gradient.routing import MultipathRouter

HOP_DAMPING = 1.3
RATE_LEAD = 0.3
RATE_STEP = 0.3  # the most that a log rate moves in a round


class AdmissionControl:
    """The flows that start at one node. A flow with no route is admitted at 0."""

    def __init__(self) -> None:
        self.admitted: dict[str, float] = {}
        self.cost = 0.0  # the utility lost by admitting less than was asked
        self.residual = 0.0  # an estimate of what better rates could still save
        self._marginals: dict[str, float] = {}  # by elastic flow, as of the last turn

    def admit(
        self, flows: tuple[OwnFlow, ...], router: MultipathRouter, step_scale: float
    ) -> dict[str, float]:
        """Move each elastic rate toward weight / marginal cost. Returns rates by destination."""
        traffic: dict[str, float] = {}
        elastic: dict[str, float] = {}  # total by destination: these flows share a marginal cost
        for flow in flows:
            if flow.elastic:
                rate = self.admitted.get(flow.id, 0.0)
                elastic[flow.destination] = elastic.get(flow.destination, 0.0) + rate
        self.cost = self.residual = 0.0
        marginals = {}
        for flow in flows:
            marginal, curvature, hops = router.route_to(flow.destination)
            rate = wanted = (flow.rate_mbps or 0.0) if marginal < inf else 0.0
            if flow.elastic and wanted:
                rate = self.admitted.get(flow.id) or min(wanted, flow.weight / marginal)
                error = log(flow.weight / (rate * marginal))
                sensitivity = 1.0 + elastic[flow.destination] * curvature / marginal
                # A Newton step in log rate, shortened because a long route's feedback is late.
                step = error / (sensitivity * (1.0 + HOP_DAMPING * hops))
                # Answering the cost's change as well damps the swings that late feedback leaves.
                rise = log(marginal / self._marginals.get(flow.id, marginal))
                lead = clipped(RATE_LEAD * rise / sensitivity, RATE_STEP)
                rate = min(wanted, rate * exp(step_scale * clipped(step, RATE_STEP) - lead))
                marginals[flow.id] = marginal
                self.cost += flow.weight * log(wanted / rate)
                self.residual += flow.weight * min(error, log(wanted / rate)) ** 2
            self.admitted[flow.id] = rate
            traffic[flow.destination] = traffic.get(flow.destination, 0.0) + rate
        self._marginals = marginals
        return traffic
