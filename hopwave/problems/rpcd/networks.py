"""Networks for delivery by a deadline: the hexagonal backhaul, and random meshes."""

import math
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import networkx as nx
import numpy as np

from hopwave.problems.rpcd.description import RpcdOptions
from hopwave.problems.rpcd.greedy_plan import GreedyPlan
from hopwave.scenarios import Scenario
from topologies.errors import InputError
from topologies.generators.layouts import CELL_SPACING_M, ring_cells
from topologies.generators.traffic import RADIO
from topologies.model.description import Draft
from topologies.model.network import Floats, Network
from topologies.radio.propagation import LogDistance

MESSAGE_MBIT = 10
CODING_OVERHEAD = 0.05
NEAREST_M, REACH_M = 35.0, 70.0  # in a mesh
BINDING_SHARES = (0.5, 0.7, 0.85)  # a binding limit, as a share of what a plan without it uses
SLACK = 1.03  # a limit must be this many times what the greedy plan needs


def rings(sizes: Sequence[int], flows: int | None = None, seed: int = 1) -> Scenario:
    """Hexagonal cells in rings around a wired centre; each ring sends to all of the next.

    Without `flows`, one message goes from the centre to the whole outer ring. With it, that many
    go to one node each, drawn from the outer ring first.
    """
    cells = ring_cells(sizes)
    if flows is not None and flows < 1:
        raise InputError(f"rings needs at least 1 flow, not {flows}")
    nodes: list[dict[str, Any]] = []
    layers: list[list[str]] = []
    for ring, size in enumerate(sizes):
        layers.append([str(len(nodes) + 1 + place) for place in range(size)])
        for node_id, cell in zip(layers[-1], cells[ring], strict=True):
            place = {"x": cell.real, "y": cell.imag}
            nodes.append({"id": node_id, **place, "colour": ring % 2, "buffer_mbit": MESSAGE_MBIT})

    if flows is None:
        messages = [_message("m", "1", layers[-1], MESSAGE_MBIT)]
    else:
        random = np.random.default_rng(seed)
        order = [str(node) for layer in layers[:0:-1] for node in random.permutation(layer)]
        messages = [
            _message(f"m{k + 1}", "1", [order[k % len(order)]], MESSAGE_MBIT) for k in range(flows)
        ]
    # Two more slots for each message let them follow one another, each whole on one link. A
    # multicast then needs an SINR below 4 on each of a node's links.
    slots = max(6, len(sizes) + 1) + 2 * (len(messages) - 1)
    noise_w, exponent = 1.99054e-14, 3  # -174 dBm/Hz over 5 MHz
    worst_loss = LogDistance.loss(2 * len(sizes) * CELL_SPACING_M, exponent)
    return Scenario.model_validate(
        {
            "name": "rings-" + "-".join(map(str, sizes)),
            "radio": {
                "bandwidth_mhz": 5,
                "noise_w": noise_w,
                "max_power_w": max(10, math.ceil(4 * max(sizes) * noise_w * worst_loss)),
                "gain_at_1m": 1.0,
                "path_loss_exponent": exponent,
            },
            "nodes": nodes,
            "one_way_links": [link for pair in pairwise(layers) for link in product(*pair)],
            "flows": messages,
            "protocol": _protocol(slots, "none", messages),
        }
    )


def rpcd_mesh(
    nodes: int, flows: int, seed: int, *, binding: bool = False, interference: str = "none"
) -> Scenario:
    """A connected random mesh whose deadline can be met. Every second message is a multicast.

    With `binding`, the fullest relays get less buffer, and the strongest senders less power, than
    they would use. A mesh with too few routes and slots to allow that keeps its loose limits.
    """
    if nodes < 2 or flows < 1:
        raise InputError(f"a mesh needs at least 2 nodes and 1 flow, not {nodes} and {flows}")
    if interference not in ("none", "other-nodes", "all"):
        raise InputError(f"interference must be none, other-nodes or all, not {interference}")
    random = np.random.default_rng(seed)
    places = _scatter(nodes, random)
    graph = nx.from_numpy_array(np.triu(abs(places[:, None] - places) <= REACH_M, 1))
    colour_of = nx.greedy_color(graph, lambda graph, _: sorted(graph))
    colours = [colour_of[node] for node in range(nodes)]
    period = max(colours) + 1

    messages, slots = [], 0
    for number in range(flows):
        source = int(random.integers(nodes))
        waits = nx.single_source_dijkstra_path_length(
            graph, source, weight=lambda a, b, _: (colours[b] - colours[a]) % period
        )
        others = [node for node in random.permutation(nodes).tolist() if node != source]
        others.sort(key=lambda node: graph.has_edge(source, node))  # beyond one hop, if any are
        targets = others[: int(random.integers(2, 4)) if number % 2 else 1]
        slots = max(slots, *(colours[source] + waits[target] for target in targets))
        names = [f"n{target}" for target in sorted(targets)]
        messages.append(_message(f"m{number + 1}", f"n{source}", names, random.integers(8, 25)))
    draft: Draft = {
        "name": f"rpcd-mesh-{nodes}-{seed}",
        "radio": RADIO,
        "nodes": [{"id": f"n{k}", "x": at.real, "y": at.imag} for k, at in enumerate(places)],
        "links": [(f"n{a}", f"n{b}") for a, b in graph.edges],
        "flows": messages,
        "protocol": _protocol(slots + 2 * period, interference, messages),
    }
    while (plan := _valid_plan(draft, colours)) is None:
        for message in messages:
            message["size_mbit"] = _three_digits(0.7 * message["size_mbit"])
    if binding:
        each = max(2, nodes // 8)
        for key in ["buffer_mbit"] * each + ["max_power_w"] * each:
            plan = _tighten(draft, colours, plan, key)
    return Scenario.model_validate(draft)


def _scatter(count: int, random: np.random.Generator) -> Any:
    """Points that grow outward from the origin, each in reach of an earlier one and near none."""
    places = np.zeros(1, dtype=complex)
    while len(places) < count:
        steps = random.uniform(NEAREST_M, REACH_M - 1, 8) * np.exp(2j * np.pi * random.random(8))
        candidates = np.round(random.choice(places, 8) + steps, 1)
        free = candidates[abs(candidates[:, None] - places).min(axis=1) >= NEAREST_M]
        if len(free):
            places = np.append(places, free[abs(free).argmin()])
    return places


def _message(flow_id: str, source: str, targets: list[str], size_mbit: Any) -> dict[str, Any]:
    where = {"destination": targets[0]} if len(targets) == 1 else {"destinations": targets}
    return {"id": flow_id, "source": source, **where, "size_mbit": float(size_mbit)}


def _protocol(slots: int, interference: str, messages: list[dict[str, Any]]) -> dict[str, Any]:
    options = {"name": "rpcd", "slots": slots, "slot_s": 1, "interference": interference}
    if any("destinations" in message for message in messages):
        options.update(coding=True, coding_overhead=CODING_OVERHEAD)
    return options


def _three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def _valid_plan(draft: Draft, colours: list[int]) -> GreedyPlan | None:
    """A plan that keeps every limit with room to spare, under the scenario's interference."""
    network = Network(Scenario.model_validate(draft))
    limits_w = network.max_power_w / SLACK
    network.max_power_w = limits_w / (1 if RpcdOptions.of(network).interference == "none" else 1.25)
    plan = GreedyPlan(network, colours)
    if plan.complete and (plan.peak_powers(RpcdOptions.of(network).interference) <= limits_w).all():
        return plan
    return None


def _tighten(draft: Draft, colours: list[int], plan: GreedyPlan, key: str) -> GreedyPlan:
    """Limit the node that uses most, among those for which a plan remains; return that plan."""
    used: Floats = plan.peak_buffers() if key == "buffer_mbit" else plan.peak_powers()
    for flow in plan.network.flows if key == "buffer_mbit" else ():
        for end in (flow.source, *flow.targets):
            place = plan.network.index[end]
            if used[place] * BINDING_SHARES[-1] < (flow.size_mbit or 0.0):
                used[place] = 0.0  # it must hold its own message whole
    candidates = [k for k in np.argsort(-used, kind="stable") if key not in draft["nodes"][k]]
    for place, share in product(candidates[:4], BINDING_SHARES):
        node = draft["nodes"][place]
        own = [f for f in plan.network.flows if node["id"] in (f.source, *f.targets)]
        least = max((f.size_mbit or 0.0 for f in own), default=0.0) * (key == "buffer_mbit")
        limit = _three_digits(share * used[place])
        if limit > least:
            node[key] = limit
            if (tighter := _valid_plan(draft, colours)) is not None:
                return tighter
            del node[key]
    return plan
