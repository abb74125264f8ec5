"""Proofs that a deadline cannot be met which need no solver."""

import networkx as nx

from hopwave.problems.rpcd import model
from hopwave.problems.rpcd.description import RpcdOptions
from topologies.model.network import Network
from topologies.model.scenario import Flow


def structural_obstacle(network: Network, colours: dict[str, int]) -> str | None:
    """Why no powers at all deliver every message, and what would help; or None."""
    reasons = [reason for flow in network.flows if (reason := _small_end_buffer(network, flow))]
    needs = {
        (flow.id, flow.source, target): slots
        for flow in network.flows
        for target, slots in _slots_needed(network, colours, flow).items()
    }
    reasons += [
        f"every route of flow {flow_id} from {source} to {target} crosses a link with gain 0 or "
        "a node with buffer_mbit 0; give one route gains and buffers above 0"
        for (flow_id, source, target), slots in needs.items()
        if slots is None
    ]
    allowed = model.deadline(network)[0]
    late = {stream: slots for stream, slots in needs.items() if slots and slots > allowed}
    if late:
        flow_id, source, target = latest = max(late, key=late.__getitem__)
        reasons.append(
            f"flow {flow_id} cannot get from {source} to {target} in {allowed} "
            f"slot{'s' * (allowed > 1)} at any power, as each node sends in one slot of "
            f"{model.colour_count(colours)}; protocol.slots must be at least {late[latest]}"
        )
    return reasons[0] if reasons else None


def _small_end_buffer(network: Network, flow: Flow) -> str | None:
    size = model.size_of(flow)
    copies = 1 if RpcdOptions.of(network).coding else len(flow.targets)
    ends = [(flow.source, "source", copies), *((end, "destination", 1) for end in flow.targets)]
    for node_id, role, count in ends:
        limit = network.nodes[network.index[node_id]].buffer_mbit
        if limit is not None and limit < count * size * (1 - 1e-12):
            each = " (without coding, a copy for each destination)" if count > 1 else ""
            return (
                f"{node_id}, the {role} of flow {flow.id}, must hold {count * size:g} Mbit{each} "
                f"and its buffer_mbit is {limit:g}; raise that to {count * size:g}, or lower "
                f"size_mbit to {limit / count:g}"
            )
    return None


def _slots_needed(network: Network, colours: dict[str, int], flow: Flow) -> dict[str, int | None]:
    """The shortest deadline at which anything reaches each destination."""
    period, gain, index = model.colour_count(colours), network.gain(), network.index

    def wait(sender: str, receiver: str, _: object = None) -> int | None:
        """Slots from the sender's turn to the receiver's next; None if nothing can pass."""
        blocked = network.nodes[index[receiver]].buffer_mbit == 0
        if blocked or gain[index[sender], index[receiver]] == 0:
            return None
        return (colours[receiver] - colours[sender]) % period

    waits = nx.single_source_dijkstra_path_length(network.graph, flow.source, weight=wait)
    return {
        target: min(
            (
                colours[flow.source] + waits[last] + 1
                for last in network.graph.predecessors(target)
                if last in waits and wait(last, target) is not None
            ),
            default=None,
        )
        for target in flow.targets
    }
