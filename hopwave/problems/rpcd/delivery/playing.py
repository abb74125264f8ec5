"""Runs each message of a plan through the emulator, and checks what arrives."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path
from typing import Any

from coordinator.emulation import Job, RunSettings, emulate
from coordinator.errors import EmulationError
from hopwave.auditing import audit
from hopwave.problems.problem import AuditError, Entry
from hopwave.problems.rpcd import model
from hopwave.problems.rpcd.audit import Hop
from hopwave.problems.rpcd.delivery.quotas import PACKET_COUNTS, MessagePlan, Quotas
from hopwave.problems.rpcd.description import RpcdOptions
from hopwave.records.run import open_run, unknown
from hopwave.result import Result
from hopwave.version import __version__
from topologies.errors import InputError
from topologies.model.network import Network
from topologies.model.scenario import Flow, Scenario
from topologies.model.timeline import Timeline

MAX_PAYLOAD_BYTES = 16 * 2**20
_ROUND_BYTES = 16 * 2**20  # two workers exchange a round's packets in one frame of at most 64 MiB
_PROTOCOL = "node.protocols.delivery:Delivery"


@dataclass
class Delivered:
    """What reached each destination; docs/deliver.md defines the keys."""

    payload_bytes: int
    sha256: str
    seed: int
    loss: float
    destinations: list[Entry] = field(default_factory=list)
    flows: list[Entry] = field(default_factory=list)
    decoded: dict[tuple[str, str], bytes] = field(default_factory=dict, repr=False)
    """By flow and destination, the bytes that it decoded."""

    @property
    def complete(self) -> bool:
        return all(entry["match"] for entry in self.destinations)

    def to_dict(self) -> dict[str, Any]:
        keys = {key: value for key, value in vars(self).items() if key != "decoded"}
        return {"format": 1, "status": "delivered" if self.complete else "shortfall", **keys}


def deliver(
    plan: str | Path | tuple[Scenario, Result],
    payload: bytes,
    *,
    flows: Sequence[str] | None = None,
    packets: int | None = None,
    mode: str = "virtual",
    workers: int | None = None,
    seed: int = 1,
    loss: float = 0.0,
) -> Delivered:
    """Send the payload as each of a plan's messages. The plan is a run folder, or a result."""
    settings = RunSettings(mode=mode, workers=workers, seed=seed, loss=loss, log=())
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise InputError(
            f"the payload is over the limit of {MAX_PAYLOAD_BYTES // 2**20} MiB; "
            "split it, and deliver each part"
        )
    most = PACKET_COUNTS[-1]
    if packets is not None and not (isinstance(packets, Integral) and 1 <= packets <= most):
        raise InputError(f"--packets must be a whole number from 1 to {most}, not {packets!r}")
    network, result = _valid_plan(plan)
    delivered = Delivered(len(payload), hashlib.sha256(payload).hexdigest(), seed, settings.loss)
    for flow in _chosen(network, flows):
        if why := network.cut_flows.get(flow.id):
            reason = f"the plan leaves this flow out: {why}"
            delivered.destinations += [_entry(flow, t, reason=reason) for t in flow.targets]
        else:
            message = MessagePlan(network, flow, result.routes)
            _play(message, message.quotas(len(payload), packets), payload, settings, delivered)
    return delivered


def _valid_plan(plan: str | Path | tuple[Scenario, Result]) -> tuple[Network, Result]:
    if isinstance(plan, tuple):
        name, (scenario, result) = "the result", plan
        timeline = Timeline.of_result(scenario, result.failures, result.channel)
    else:
        run = open_run(plan)
        name, scenario, result = str(plan), run.scenario, Result.from_dict(run.result)
        timeline = run.timeline
    if (result.problem or result.protocol) != "rpcd":
        raise InputError(
            f"{name} is from {result.protocol}, and only rpcd plans a delivery; "
            "try a run of rpcd-butterfly"
        )
    if result.objective is None:
        raise InputError(f"{name} has no plan to play: it is {result.status}, as {result.reason}")
    try:
        audit(scenario, result)
    except AuditError as error:
        raise InputError(f"the plan in {name} breaks a rule: {error}") from None
    return timeline.final(), result


def _chosen(network: Network, wanted: Sequence[str] | None) -> list[Flow]:
    known = {flow.id: flow for flow in network.scenario.flows}
    if not known:
        raise InputError("the plan has no flows to deliver")
    if not wanted or (list(wanted) == ["all"] and "all" not in known):
        return list(known.values())
    for flow_id in wanted:
        if flow_id not in known:
            raise InputError(unknown("--flow: the plan has no flow", flow_id, known))
    return [flow for flow in known.values() if flow.id in wanted]


def _play(
    message: MessagePlan, quotas: Quotas, payload: bytes, settings: RunSettings, into: Delivered
) -> None:
    network, flow, layout = message.network, message.flow, quotas.layout
    rounds_per_slot = max(1, math.ceil(quotas.busiest_slot_bytes / _ROUND_BYTES))
    private = {**quotas.settings, flow.source: {**quotas.settings[flow.source], "payload": payload}}
    job = Job(
        network.scenario.model_copy(update={"events": []}),
        _PROTOCOL,
        replace(settings, rounds=model.deadline(network)[0] * rounds_per_slot + 1),
        version=__version__,
        constants={"layout": layout, "coded": quotas.coded, "rounds_per_slot": rounds_per_slot},
        private=private,
    )
    outcome = emulate(job)
    if outcome.failures:
        raise EmulationError(f"node {outcome.failures[0].fail_node} died during the delivery")

    for target in flow.targets:
        report = outcome.reports[target]
        decoded, needed = report["payload"], report["needed"]
        if decoded is not None:
            into.decoded[flow.id, target] = decoded
        into.destinations.append(
            _entry(
                flow,
                target,
                rank=report["rank"],
                packets=layout.packets,
                received=report["received"],
                match=decoded == payload,
                overhead=None if needed is None else needed / layout.packets - 1,
                reason=None
                if decoded == payload
                else _why_short(message, target, layout.packets, report["rank"], settings.loss),
            )
        )
    into.flows.append(
        {
            "id": flow.id,
            "coded": quotas.coded,
            "packets": layout.packets,
            "packet_bytes": layout.packet_bytes,
            "planned_overhead": RpcdOptions.of(network).coding_overhead if quotas.coded else 0.0,
            "messages": outcome.messages,
            "hops": _hops(quotas, outcome.reports, model.size_of(flow)),
        }
    )


def _entry(flow: Flow, target: str, **found: Any) -> Entry:
    nothing = {"rank": 0, "packets": None, "received": 0, "match": False, "overhead": None}
    return {"flow": flow.id, "destination": target, **nothing, **found}


def _hops(quotas: Quotas, reports: Mapping[str, Any], size_mbit: float) -> list[Entry]:
    """What each link was planned to carry, beside what its sender says that it sent."""
    sent = {
        Hop(slot, node_id, neighbour): size / quotas.layout.message_bytes * size_mbit
        for node_id, report in reports.items()
        for slot, neighbour, size in report["sent"]
    }
    return [
        {
            "slot": hop.slot,
            "from": hop.sender,
            "to": hop.receiver,
            "planned_mbit": planned,
            "sent_mbit": sent.get(hop, 0.0),
        }
        for hop, planned in quotas.planned_mbit.items()
    ]


def _why_short(message: MessagePlan, target: str, packets: int, rank: int, loss: float) -> str:
    if rank == packets:
        return "the rank is full, but the decoded bytes differ from the payload"
    if not message.coded:
        cause = "were lost" if loss else "did not arrive"
        return f"{packets - rank} packets {cause}, and a plan without coding has none to spare"
    most = message.most_packets(target, packets)
    overhead = RpcdOptions.of(message.network).coding_overhead
    advice = f"plan again with protocol.coding_overhead above {overhead:g}"
    if most < packets:
        more = ", or raise --packets" if overhead and packets < PACKET_COUNTS[-1] else ""
        return f"only {most} whole packets fit the planned amounts; {advice}{more}"
    cause = "too many were lost" if loss else "some random combinations were dependent"
    return f"the plan has {most - packets} packets to spare, and {cause}; {advice}"
