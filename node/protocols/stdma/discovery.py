"""What nodes learn before the search: their flows' paths, their gains, and the links in use."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from node.config import NodeConfig
from node.protocols.fixed_routes.finder import Crossing
from node.protocols.stdma.messages import Floats
from node.protocols.stdma.modes import ROUNDING, BestModes, RateTable
from node.radio import Transmission
from node.toolkit.synchroniser import Synchroniser, Waiting, union


class ActiveLink(NamedTuple):
    """A link that some flow uses, as every node knows it."""

    sender: str
    receiver: str
    sender_radios: int
    receiver_radios: int
    bands: tuple[int, ...]  # the band classes on which it reaches the SINR target alone


class FlowPath(NamedTuple):
    """A flow that starts, passes or ends at this node."""

    flow: str
    weight: float
    path: tuple[str, ...]

    @property
    def hops(self) -> list[tuple[str, str]]:
        return list(zip(self.path, self.path[1:], strict=False))


class IncomingLink(NamedTuple):
    """What a receiver knows of one link."""

    limit_w: float  # the sender's
    gains: dict[int, float]  # by band, as measured


@dataclass
class ComponentView:
    """This node's view of its connected component."""

    config: NodeConfig
    sync: Synchroniser  # of the epoch in which the view holds
    component: int  # its id: the lowest rank among its nodes
    band_classes: dict[int, list[int]]  # subcarriers with equal gains, keyed by the first
    routes: list[FlowPath]
    incoming: dict[str, IncomingLink]  # by sender
    receivers: list[str]  # of this node's own links
    links: list[ActiveLink]  # all in use, in the order in which a convergecast concatenates them
    weight: float  # of all flows
    too_weak: tuple[tuple[str, str], ...]  # miss the target alone, so their flows are dropped


def discover_component(
    sync: Synchroniser, config: NodeConfig, crossings: Iterable[Crossing], radios: int
) -> Waiting[ComponentView]:
    """Trace the paths, measure the links on them, and number the links that work."""
    component, band_classes, routes = yield from _outline(sync, config, crossings)
    senders, receivers = _ends(config.id, routes)
    mine = dict.fromkeys(receivers, (config.max_power_w, radios))
    limits = yield from sync.swap("limits", mine, senders)
    signals = yield from _measure_signals(sync, config, receivers, list(band_classes))
    least_w = config.sinr_target * config.noise_w / config.bands * (1 - ROUNDING)
    incoming = {}
    for sender, (limit_w, _) in limits.items():
        working = [band for band in band_classes if signals.get((sender, band), 0.0) >= least_w]
        incoming[sender] = IncomingLink(limit_w, {b: signals[sender, b] / limit_w for b in working})

    weak = [(sender, config.id) for sender in senders if not incoming[sender].gains]
    too_weak = yield from sync.total("weak links", weak, union)
    sync.turn.transmit(())
    routes = [route for route in routes if not any(hop in too_weak for hop in route.hops)]
    senders, receivers = _ends(config.id, routes)
    incoming = {sender: incoming[sender] for sender in senders}
    links = [(s, config.id, limits[s][1], radios, tuple(incoming[s].gains)) for s in senders]
    in_use, weight = yield from _census(sync, config.id, routes, links)
    return ComponentView(
        config, sync, component, band_classes, routes, incoming, receivers, in_use, weight, too_weak
    )


def discover_unmeasured(
    sync: Synchroniser, config: NodeConfig, crossings: Iterable[Crossing], radios: int
) -> Waiting[ComponentView]:
    """The same where one reading proves nothing: every link on a path counts, on every band."""
    component, band_classes, routes = yield from _outline(sync, config, crossings)
    senders, receivers = _ends(config.id, routes)
    theirs = yield from sync.swap("radios", dict.fromkeys(receivers, radios), senders)
    links = [(sender, config.id, theirs[sender], radios, ()) for sender in senders]
    in_use, weight = yield from _census(sync, config.id, routes, links)
    return ComponentView(
        config, sync, component, band_classes, routes, {}, receivers, in_use, weight, ()
    )


def discover_best_modes(view: ComponentView, foreign_w: float) -> Waiting[BestModes]:
    """Each receiver says which rate its links reach alone, under other components' interference."""
    config, table = view.config, RateTable.of(view.config)
    if table.levels == 1:
        return [dict.fromkeys(link.bands, index) for index, link in enumerate(view.links)]
    noise_w = config.noise_w / config.bands + foreign_w
    own = [
        (index, band, max(table.reached(gain * limit_w / noise_w) - 1, 0))
        for index, link in enumerate(view.links)
        if link.receiver == config.id
        for limit_w, gains in [view.incoming[link.sender]]
        for band, gain in gains.items()
    ]
    best: BestModes = [{} for _ in view.links]
    for index, band, level in (yield from view.sync.total("best rates", own, union)):
        best[index][band] = index * table.levels + level
    return best


def _outline(
    sync: Synchroniser, config: NodeConfig, crossings: Iterable[Crossing]
) -> Waiting[tuple[int, dict[int, list[int]], list[FlowPath]]]:
    """The component's id, its band classes, and the paths through this node."""
    flows = sorted(crossings)
    own_classes = _first_equal(gains.tobytes() for gains in config.gains)  # of its subcarriers
    if config.gains_drift and not all(map(config.gain_to, config.out_neighbours)):
        own_classes = tuple(range(config.bands))  # it is told no gain of a link that moves
    own = (config.rank, max((flow.hops for flow in flows), default=0), own_classes)
    component, longest, classes = yield from sync.total("outline", own, _join_outlines)
    band_classes: dict[int, list[int]] = {}
    for band, first in enumerate(classes):
        band_classes.setdefault(first, []).append(band)
    return component, band_classes, (yield from _trace_paths(sync, config.id, flows, longest))


def _census(
    sync: Synchroniser, me: str, routes: list[FlowPath], incoming: list[Any]
) -> Waiting[tuple[list[ActiveLink], float]]:
    """All links in use, and the weight of all flows."""
    weight = sum(route.weight for route in routes if route.path[0] == me)
    links, weight = yield from sync.total("census", (incoming, weight), _join_links)
    return [ActiveLink(*link) for link in links], weight


def _first_equal(items: Iterable[Any]) -> tuple[int, ...]:
    """For each item, the index of the first one equal to it."""
    first: dict[Any, int] = {}
    return tuple(first.setdefault(item, index) for index, item in enumerate(items))


def _join_outlines(values: list[Any]) -> tuple[int, int, tuple[int, ...]]:
    """The lowest rank, the most hops of any flow, and the band classes common to all nodes."""
    ranks, hops, classes = zip(*values, strict=True)
    return min(ranks), max(hops), _first_equal(zip(*classes, strict=True))


def _join_links(values: list[Any]) -> tuple[list[Any], float]:
    return [link for links, _ in values for link in links], math.fsum(w for _, w in values)


def _trace_paths(
    sync: Synchroniser, me: str, flows: list[Crossing], longest: int
) -> Waiting[list[FlowPath]]:
    """Spread each flow's path along it, by one hop in both directions in every step."""
    before: dict[str, tuple[str, ...]] = {flow.flow: () for flow in flows}
    after = dict(before)
    partners = union([n for n in (flow.previous, flow.next) if n is not None] for flow in flows)
    for _ in range(longest):
        notes: dict[str, dict[str, tuple[str, ...]]] = {partner: {} for partner in partners}
        for flow in flows:
            if flow.next is not None:
                notes[flow.next][flow.flow] = (*before[flow.flow], me)
            if flow.previous is not None:
                notes[flow.previous][flow.flow] = (me, *after[flow.flow])
        heard = yield from sync.swap("paths", notes, partners)
        for flow in flows:
            if flow.next is not None:
                after[flow.flow] = heard[flow.next][flow.flow]
            if flow.previous is not None:
                before[flow.flow] = heard[flow.previous][flow.flow]
    return [FlowPath(f.flow, f.weight, (*before[f.flow], me, *after[f.flow])) for f in flows]


def _ends(me: str, routes: list[FlowPath]) -> tuple[list[str], list[str]]:
    """The nodes that send to this one, and those that it sends to."""
    hops = union(route.hops for route in routes)
    return [a for a, b in hops if b == me], [b for a, b in hops if a == me]


def _measure_signals(
    sync: Synchroniser, config: NodeConfig, receivers: list[str], bands: list[int]
) -> Waiting[dict[tuple[str, int], float]]:
    """Sound the links: each sender's signal at full power, by sender and band."""
    sync.turn.transmit(
        Transmission(receiver, config.max_power_w, band, mini_slot)
        for mini_slot, receiver in enumerate(receivers)
        for band in bands
    )
    yield from sync.barrier("sounding")
    return {(reading.sender, reading.band): reading.signal_w for reading in sync.turn.readings}


def incidence(routes: list[FlowPath], links: list[ActiveLink]) -> Floats:
    """The routing matrix: 1 where a flow (row) uses a link (column)."""
    column = {(link.sender, link.receiver): index for index, link in enumerate(links)}
    matrix = np.zeros((len(routes), len(links)))
    for row, route in enumerate(routes):
        matrix[row, [column[hop] for hop in route.hops]] = 1.0
    return matrix
