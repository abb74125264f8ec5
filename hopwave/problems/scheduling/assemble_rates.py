"""Lays side by side the reports of nodes that set rates on fixed routes.

A node reports the `neighbours` that it takes to be alive, `rates` of the flows that it originates,
`forwards` as (flow, next node) for those that it sends on, and `powers` by receiver.
"""

from hopwave.problems.problem import Allocation, Entry, Reports, transmission_entry
from topologies.model.network import Network


def transmission(reports: Reports, sender: str, receiver: str, rate: float) -> Entry:
    power = reports.get(sender, {}).get("powers", {}).get(receiver, 0.0)
    return transmission_entry((sender, receiver), 0, power, rate)


def with_traffic(network: Network, reports: Reports, slots: list[Entry]) -> Allocation:
    rates = {
        flow.id: reports.get(flow.source, {}).get("rates", {}).get(flow.id)
        for flow in network.flows
    }
    return Allocation(
        nodes=[{"id": node_id} for node_id in network.ids],
        flows=[{"id": flow_id, "rate_mbps": rate or 0.0} for flow_id, rate in rates.items()],
        slots=slots,
        routes=[
            {"flow": flow_id, "from": node_id, "to": following, "rate_mbps": rates[flow_id]}
            for node_id in network.ids
            for flow_id, following in reports.get(node_id, {}).get("forwards", ())
            if rates.get(flow_id)
        ],
        trouble=_trouble(network, reports, rates),
    )


def _trouble(network: Network, reports: Reports, rates: dict[str, float | None]) -> str | None:
    """Why this is not the nodes' answer for this network, even if it is valid."""
    for flow_id, rate in rates.items():
        if rate is None:
            return f"the source of flow {flow_id} has not learned its rate"
    for node_id in network.ids:
        for neighbour in reports.get(node_id, {}).get("neighbours", ()):
            if neighbour not in network.index:
                return f"{node_id} has not noticed that {neighbour} is down"
    return None
