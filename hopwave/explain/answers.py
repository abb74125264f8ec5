"""What `hopwave explain` says, as plain data."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from hopwave.explain.links import LinkState, busiest, link_state, link_states
from hopwave.explain.outcome import result_at
from hopwave.explain.plan import buffers, schedule
from hopwave.explain.round_state import Replay, RoundState
from hopwave.figures import cautions, figures, ran
from hopwave.plain import plain
from hopwave.planning.links import lone_link
from hopwave.problems.budgets import best_gains, dbm, decibels, lone_snr
from hopwave.records import Run, open_run
from hopwave.records.tables import some
from topologies.errors import InputError
from topologies.model.network import Link, Network

Answer = dict[str, Any]


def explain_link(
    run: Run | str | Path, sender: str, receiver: str, round: int | None = None
) -> Answer:
    """A link's budget on each band and in each slot, at a recorded round or at the end."""
    replay, state = _look(run, round, sender, receiver)
    network, link = state.network, (sender, receiver)
    if not network.graph.has_edge(*link):
        reached = list(network.graph.successors(sender))
        raise InputError(
            f"there is no link from {sender} to {receiver} in round {state.round}; "
            f"{sender} sends to {some(reached, 12) or 'no node'}"
        )
    (gain,) = best_gains(network, [link])
    flows = state.flows_by_link.get(link, {})
    return {
        **_heading(replay, state, round),
        **link_summary(link, link_state(state, link)),
        "distance_m": network.distance_m(link),
        "gain": gain,
        "gain_db": decibels(gain),
        "snr_at_full_power_db": decibels(lone_snr(network, link, gain)),
        "max_power_w": float(network.max_power_w[network.index[sender]]),
        "interference_model": state.budgets.model.interference,
        "capacity_rule": state.budgets.model.formula,
        "scheduled": state.budgets.is_schedule,
        "transmissions": [_budget(state, one) for one in state.budgets.by_link.get(link, ())],
        "flows": dict(sorted(flows.items(), key=lambda pair: -pair[1])),
        **_table_limits(network, link),
    }


def _table_limits(network: Network, link: Link) -> Answer:
    """With a rate table: the link's rate alone on one band, and what it lacks for the top one."""
    if not (table := network.radio.rate_table):
        return {}
    lone = lone_link(network, link)
    return {
        "lone_rate_mbps": table[lone.row][1] / network.bands if lone.row >= 0 else 0.0,
        "top_rate_db": None if lone.row == len(table) - 1 else -lone.margins_db[-1],
    }


def explain_node(run: Run | str | Path, node_id: str, round: int | None = None) -> Answer:
    """A node's routing fractions, power split, bands and slots."""
    replay, state = _look(run, round, node_id)
    network, budgets = state.network, state.budgets
    outgoing = [sent for sent in budgets.sent if sent.link[0] == node_id]
    by_slot: dict[int, float] = defaultdict(float)
    split: dict[tuple[str, int], float] = defaultdict(float)
    for sent in outgoing:
        by_slot[sent.slot] += sent.power_w
        split[sent.link[1], sent.band] += sent.share * sent.power_w
    mean_power = sum(split.values(), 0.0)
    links = [*network.graph.out_edges(node_id), *network.graph.in_edges(node_id)]
    snapshots = replay.run.snapshots
    reports = snapshots[state.round].reports if state.round in snapshots.rounds else {}
    slots = [
        {**slot, "transmissions": involved}
        for slot in schedule(state)
        if (involved := [t for t in slot["transmissions"] if node_id in (t["from"], t["to"])])
    ]
    return {
        **_heading(replay, state, round),
        "node": node_id,
        "neighbours": network.neighbours(node_id),
        "max_power_w": float(network.max_power_w[network.index[node_id]]),
        "peak_power_w": max(by_slot.values(), default=0.0),
        "mean_power_w": mean_power,
        "band_count": network.bands,
        "bands": sorted({sent.band for sent in outgoing}),
        "subbands": state.subbands(node_id),
        "colour": state.colour(node_id),
        "power_split": [
            {"to": to, "band": band, "power_w": power, "fraction": power / mean_power}
            for (to, band), power in split.items()
            if power > 0
        ],
        "routing": _routing(state, node_id),
        "links": [link_summary(link, link_state(state, link)) for link in links],
        "schedule": slots,
        "buffers": {name: held for name, held in buffers(state).items() if name == node_id},
        "report": plain(reports.get(node_id)),
    }


def explain_network(run: Run | str | Path, round: int | None = None) -> Answer:
    """Every link by falling load, and the schedule or the slot-by-slot plan."""
    replay, state = _look(run, round)
    states = link_states(state)
    return {
        **_heading(replay, state, round),
        "band_count": state.network.bands,
        "links": [link_summary(link, states[link]) for link in busiest(states)],
        "schedule": schedule(state),
        "buffers": buffers(state),
    }


def link_summary(link: Link, state: LinkState) -> Answer:
    return {
        "from": link[0],
        "to": link[1],
        **state._asdict(),
        "bands": list(state.bands),
        "load": state.load,
    }


def _look(run: Run | str | Path, wanted: int | None, *node_ids: str) -> tuple[Replay, RoundState]:
    opened = run if isinstance(run, Run) else open_run(run)
    for node_id in node_ids:
        opened.require_node(node_id)
    replay = Replay(opened)
    state = replay.at(wanted)
    for node_id in node_ids:
        if node_id in state.network.down:
            raise InputError(f"{node_id} is down in round {state.round}; choose another --round")
    return replay, state


def _heading(replay: Replay, state: RoundState, wanted: int | None) -> Answer:
    result = result_at(replay.run, state)
    return {
        "ran": ran(result),
        "status": result.status if state.final else None,
        "round": state.round,
        "asked_round": wanted,
        "final": state.final,
        "notice": replay.run.why_no_result() if replay.result is None else None,
        "problem": state.problem_name,
        "own_problem": result.problem if result.own_problem else None,
        "objective": state.objective,
        "maximise": result.maximise,
        "left_out_flows": result.left_out_flows,
        "figures": [figure._asdict() for figure in figures(result)],
        "notes": list(cautions(result)),
        "reason": result.reason,
        "trouble": state.trouble,
        "unit": state.unit,
    }


def _budget(state: RoundState, position: int) -> Answer:
    budgets = state.budgets
    sent, disturbance = (
        budgets.sent[position],
        budgets.interference_w[position] + budgets.noise_w[position],
    )
    powers = {
        "power": sent.power_w,
        "signal": float(budgets.signal_w[position]),
        "noise": float(budgets.noise_w[position]),
        "interference": float(budgets.interference_w[position]),
    }
    ratios = {"gain": float(budgets.gain[position]), "sinr": float(budgets.sinr[position])}
    return {
        "slot": sent.slot,
        "share": sent.share,
        "band": sent.band,
        **{f"{name}_w": power for name, power in powers.items()},
        **{f"{name}_dbm": dbm(power) for name, power in powers.items()},
        **ratios,
        **{f"{name}_db": decibels(ratio) for name, ratio in ratios.items()},
        "capacity": float(budgets.capacity[position]),
        "traffic": state.carried_by(position),
        "interferers": [
            {"node": node_id, "power_w": power, "fraction": float(power / disturbance)}
            for node_id, power in budgets.interferers(position)
        ],
        "decoded_with": [
            budgets.sent[other].link[0]
            for other in budgets.slots[sent.slot]
            if budgets.model.joint_decoding and other != position
        ],
    }


def _routing(state: RoundState, node_id: str) -> list[Answer]:
    """Of what the node sends toward each destination, the fraction that each neighbour gets."""
    first_target = {flow.id: flow.targets[0] for flow in state.network.scenario.flows}
    hops: dict[str, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    for route in state.routes:
        if route.link[0] == node_id:
            flows = hops[route.destination or first_target.get(route.flow, "")][route.link[1]]
            flows[route.flow] = flows.get(route.flow, 0.0) + route.amount
    rows = []
    for destination in sorted(hops, key=lambda name: state.network.index.get(name, -1)):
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
