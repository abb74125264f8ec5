"""Lays the reports of `flow-control` and `mud` nodes side by side.

A node reports the `neighbours` that it takes to be alive, `rates` of the flows that it originates,
`forwards` as (flow, next node) for those that it sends on, and `powers` by receiver. In
`flow-control` the sender states `offers` by receiver; in `mud` the receiver states its `share`, and
`takes` by sender.
"""

from hopwave.problems.problem import Allocation, Entry, Reports
from topologies.model.network import Network


def flow_control(network: Network, reports: Reports) -> Allocation:
    on_air = [
        _transmission(reports, sender, receiver, rate)
        for sender in network.ids
        for receiver, rate in reports.get(sender, {}).get("offers", {}).items()
    ]
    return _with_traffic(network, reports, [{"share": 1.0, "transmissions": on_air}])


def mud(network: Network, reports: Reports) -> Allocation:
    slots = []
    for receiver in network.ids:
        report = reports.get(receiver, {})
        if report.get("share"):
            takes = report.get("takes", {}).items()
            on_air = [_transmission(reports, sender, receiver, rate) for sender, rate in takes]
            slots.append({"share": report["share"], "transmissions": on_air})
    return _with_traffic(network, reports, slots)


def _transmission(reports: Reports, sender: str, receiver: str, rate: float) -> Entry:
    power = reports.get(sender, {}).get("powers", {}).get(receiver, 0.0)
    return {"from": sender, "to": receiver, "band": 0, "power_w": power, "rate_mbps": rate}


def _with_traffic(network: Network, reports: Reports, slots: list[Entry]) -> Allocation:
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
