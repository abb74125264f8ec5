"""What would make an impossible deadline possible. Each suggestion has been solved for."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import Any

from hopwave.problems.rpcd import model
from hopwave.problems.rpcd.description import RpcdOptions
from hopwave.problems.rpcd.graph import TimeGraph
from hopwave.problems.rpcd.program import Program, Reach
from topologies.model.network import Network

TRIAL_GAP = 0.02
LARGEST_TRIAL = 10_000  # amounts in a plan; a longer deadline is not tried
MOST_SLOTS = 200  # or twice the deadline: finding the least takes a dozen solves of that length
LIMIT_FACTORS = (1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4, 1e6)


def explain_shortfall(graph: TimeGraph, reach: Reach) -> str:
    """A sentence on the proof that `reach` holds, and single changes that each remove it."""
    network = graph.network
    quiet = RpcdOptions.of(network).interference == "none"
    most = min(_rounded(reach.bound, math.ceil, 4), reach.bound + (1 - reach.bound) / 2)
    if len(network.flows) == 1:
        size = model.size_of(network.flows[0])
        limit = f"{most * size:.7g} of the {size:g} Mbit of flow {network.flows[0].id}"
        smaller = f"size_mbit {_rounded(reach.found * size, math.floor):g}"
    else:
        limit = f"{100 * most:.7g}% of every message"
        smaller = f"every size_mbit cut to {_rounded(100 * reach.found, math.floor):g}%"
    changes = [smaller] if reach.found > 0 else []
    if graph.size <= LARGEST_TRIAL:
        changes += _changes(graph, reach)
    proof = f"no plan delivers more than {limit} in {graph.slots} slot{'s' * (graph.slots > 1)}"
    if not changes:
        return proof
    advice = "any one of these would do" if quiet else "interference aside, any one would do"
    return f"{proof}; {advice}: {'; '.join(changes)}"


def _changes(graph: TimeGraph, reach: Reach) -> Iterator[str]:
    network = graph.network

    def fraction(changed: Network) -> float:
        return Program(TimeGraph(changed, graph.colours)).reach(TRIAL_GAP).found

    def fits(changed: Network) -> bool:
        return fraction(changed) >= 1

    longest = min(max(MOST_SLOTS, 2 * graph.slots), graph.slots * LARGEST_TRIAL // graph.size)
    period = model.colour_count(graph.colours)
    slots = _least_slots(
        graph.slots, reach.found, longest, period, lambda n: fraction(_with(network, slots=n))
    )
    if slots is not None:
        yield f"protocol.slots {slots}"
    if reach.found > 0:
        slot_s = _rounded(model.deadline(network)[1] / reach.found, math.ceil)
        if fits(_with(network, slot_s=slot_s)):
            yield f"protocol.slot_s {slot_s:g}"
    limits = {"max_power_w": "every max_power_w"}
    if RpcdOptions.of(network).max_link_power_w is not None:
        limits["max_link_power_w"] = "protocol.max_link_power_w"
    if any(node.buffer_mbit is not None for node in network.nodes):
        limits["buffer_mbit"] = "every buffer_mbit"
    for key, name in limits.items():

        def enough(factor: float, key: str = key) -> bool:
            return fits(_with_raised(network, key, factor))

        if enough(LIMIT_FACTORS[-1]):
            least = bisect_left(LIMIT_FACTORS, True, hi=len(LIMIT_FACTORS) - 1, key=enough)
            yield f"{name} times {LIMIT_FACTORS[least]:g}"


def _least_slots(
    failed: int, found: float, longest: int, period: int, fraction: Callable[[int], float]
) -> int | None:
    """The shortest deadline that delivers all, if `failed` slots deliver the fraction `found`."""
    # Past the first arrivals, each turn of the colours delivers about as much as the one before.
    trial = failed + period
    while trial <= longest and (more := fraction(trial)) < 1:
        if more <= found * (1 + 1e-6):
            return None  # something other than time is short
        stride = (1 - more) / (more - found) * (trial - failed)
        failed, found, trial = trial, more, trial + max(period, math.ceil(stride))
    if trial > longest:
        return None
    stride = 1
    while trial - failed > 1:
        shorter = max(trial - stride, (failed + trial) // 2)
        failed, trial = (failed, shorter) if fraction(shorter) >= 1 else (shorter, trial)
        stride *= 2
    return trial


def _with(network: Network, nodes: Any = None, **options: Any) -> Network:
    changes = {
        "protocol": network.options.model_copy(update=options),
        "nodes": nodes or network.nodes,
        # Links that come from reach would grow with the power, and change the colours.
        "links": None,
        "one_way_links": network.links,
    }
    return Network(network.scenario.model_copy(update=changes), network.down)


def _with_raised(network: Network, key: str, factor: float) -> Network:
    if key == "max_link_power_w":
        return _with(network, **{key: getattr(network.options, key) * factor})
    values = network.max_power_w if key == "max_power_w" else [n.buffer_mbit for n in network.nodes]
    nodes = [
        node.model_copy(update={key: value and value * factor})
        for node, value in zip(network.nodes, values, strict=True)
    ]
    return _with(network, nodes)


def _rounded(value: float, direction: Callable[[float], int], digits: int = 3) -> float:
    if value <= 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return direction(round(value / step, 7)) * step
