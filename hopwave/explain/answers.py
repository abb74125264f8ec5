"""What `hopwave explain` says, as plain data."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from hopwave.explain.air import best_gain, dbm, decibels, distance_m, lone_snr
from hopwave.explain.links import LinkState, busiest, link_state, link_states
from hopwave.explain.moment import Moment, Replay
from hopwave.explain.plan import buffers, schedule
from hopwave.plain import plain
from hopwave.records import Run, open_run
from hopwave.records.tables import some
from topologies.errors import InputError
from topologies.model.network import Link

Answer = dict[str, Any]


def explain_link(
    run: Run | str | Path, sender: str, receiver: str, round: int | None = None
) -> Answer:
    """A link's budget on each band and in each slot, at a recorded round or at the end."""
    replay, moment = _look(run, round, sender, receiver)
    network, link = moment.network, (sender, receiver)
    if not network.graph.has_edge(*link):
        reached = list(network.graph.successors(sender))
        raise InputError(
            f"there is no link from {sender} to {receiver} in round {moment.round}; "
            f"{sender} sends to {some(reached, 12) or 'no node'}"
        )
    gain = best_gain(network, link)
    flows = moment.flows_by_link.get(link, {})
    return {
        **_heading(replay, moment, round),
        **link_summary(link, link_state(moment, link)),
        "distance_m": distance_m(network, link),
        "gain": gain,
        "gain_db": decibels(gain),
        "snr_at_full_power_db": decibels(lone_snr(network, link)),
        "max_power_w": float(network.max_power_w[network.index[sender]]),
        "interference_model": moment.air.interferes,
        "capacity_rule": moment.air.capacity_rule,
        "scheduled": moment.air.is_schedule,
        "transmissions": [_budget(moment, one) for one in moment.air.by_link.get(link, ())],
        "flows": dict(sorted(flows.items(), key=lambda pair: -pair[1])),
    }


def explain_node(run: Run | str | Path, node_id: str, round: int | None = None) -> Answer:
    """A node's routing fractions, power split, bands and slots."""
    replay, moment = _look(run, round, node_id)
    network, air = moment.network, moment.air
    own = [sent for sent in air.sent if sent.link[0] == node_id]
    by_slot: dict[int, float] = defaultdict(float)
    split: dict[tuple[str, int], float] = defaultdict(float)
    for sent in own:
        by_slot[sent.slot] += sent.power_w
        split[sent.link[1], sent.band] += sent.share * sent.power_w
    mean_power = sum(split.values(), 0.0)
    links = [*network.graph.out_edges(node_id), *network.graph.in_edges(node_id)]
    snapshots = replay.run.snapshots
    reports = snapshots[moment.round].reports if moment.round in snapshots.rounds else {}
    slots = [
        {**slot, "transmissions": involved}
        for slot in schedule(moment)
        if (involved := [t for t in slot["transmissions"] if node_id in (t["from"], t["to"])])
    ]
    return {
        **_heading(replay, moment, round),
        "node": node_id,
        "neighbours": network.neighbours(node_id),
        "max_power_w": float(network.max_power_w[network.index[node_id]]),
        "peak_power_w": max(by_slot.values(), default=0.0),
        "mean_power_w": mean_power,
        "band_count": network.bands,
        "bands": sorted({sent.band for sent in own}),
        "subbands": moment.subbands(node_id),
        "colour": moment.colour(node_id),
        "power_split": [
            {"to": to, "band": band, "power_w": power, "fraction": power / mean_power}
            for (to, band), power in split.items()
            if power > 0
        ],
        "routing": _routing(moment, node_id),
        "links": [link_summary(link, link_state(moment, link)) for link in links],
        "schedule": slots,
        "buffers": {name: held for name, held in buffers(moment).items() if name == node_id},
        "report": plain(reports.get(node_id)),
    }


def explain_network(run: Run | str | Path, round: int | None = None) -> Answer:
    """Every link by falling load, and the schedule or the slot-by-slot plan."""
    replay, moment = _look(run, round)
    states = link_states(moment)
    return {
        **_heading(replay, moment, round),
        "band_count": moment.network.bands,
        "links": [link_summary(link, states[link]) for link in busiest(states)],
        "schedule": schedule(moment),
        "buffers": buffers(moment),
    }


def link_summary(link: Link, state: LinkState) -> Answer:
    return {
        "from": link[0],
        "to": link[1],
        **state._asdict(),
        "bands": list(state.bands),
        "load": state.load,
    }


def _look(run: Run | str | Path, wanted: int | None, *node_ids: str) -> tuple[Replay, Moment]:
    opened = run if isinstance(run, Run) else open_run(run)
    for node_id in node_ids:
        opened.require_node(node_id)
    replay = Replay(opened)
    moment = replay.at(wanted)
    for node_id in node_ids:
        if node_id in moment.network.down:
            raise InputError(f"{node_id} is down in round {moment.round}; choose another --round")
    return replay, moment


def _heading(replay: Replay, moment: Moment, wanted: int | None) -> Answer:
    return {
        "round": moment.round,
        "asked_round": wanted,
        "final": moment.final,
        "notice": replay.run.why_no_result() if replay.result is None else None,
        "problem": moment.problem,
        "objective": moment.objective,
        "trouble": moment.trouble,
        "unit": moment.unit,
    }


def _budget(moment: Moment, position: int) -> Answer:
    air = moment.air
    sent, disturbance = air.sent[position], air.interference_w[position] + air.noise_w[position]
    powers = {
        "power": sent.power_w,
        "signal": float(air.signal_w[position]),
        "noise": float(air.noise_w[position]),
        "interference": float(air.interference_w[position]),
    }
    ratios = {"gain": float(air.gain[position]), "sinr": float(air.sinr[position])}
    return {
        "slot": sent.slot,
        "share": sent.share,
        "band": sent.band,
        **{f"{name}_w": power for name, power in powers.items()},
        **{f"{name}_dbm": dbm(power) for name, power in powers.items()},
        **ratios,
        **{f"{name}_db": decibels(ratio) for name, ratio in ratios.items()},
        "capacity": float(air.capacity[position]),
        "traffic": moment.carried_by(position),
        "interferers": [
            {"node": node_id, "power_w": power, "fraction": float(power / disturbance)}
            for node_id, power in air.interferers(position)
        ],
        "decoded_with": [
            air.sent[other].link[0]
            for other in air.slots[sent.slot]
            if moment.problem == "mud" and other != position
        ],
    }


def _routing(moment: Moment, node_id: str) -> list[Answer]:
    """Of what the node sends toward each destination, the fraction that each neighbour gets."""
    first_target = {flow.id: flow.targets[0] for flow in moment.network.scenario.flows}
    hops: dict[str, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    for route in moment.routes:
        if route.link[0] == node_id:
            flows = hops[route.destination or first_target.get(route.flow, "")][route.link[1]]
            flows[route.flow] = flows.get(route.flow, 0.0) + route.amount
    rows = []
    for destination in sorted(hops, key=lambda name: moment.network.index.get(name, -1)):
        amounts = {hop: sum(flows.values()) for hop, flows in hops[destination].items()}
        rows += [
            {
                "destination": destination,
                "next_hop": hop,
                "fraction": amount / sum(amounts.values()),
                "traffic": amount,
                "flows": list(hops[destination][hop]),
            }
            for hop, amount in sorted(amounts.items(), key=lambda pair: -pair[1])
        ]
    return rows
