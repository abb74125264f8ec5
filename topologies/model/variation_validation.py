"""Whether a scenario's `channel` and `mobility` are complete, and fit its nodes and protocol."""

from collections.abc import Iterator
from itertools import pairwise

from topologies.model.description import description_of
from topologies.model.diagnostics import Fault, Keys, listing, quote, suggestion
from topologies.model.scenario import Scenario
from topologies.model.variation import KEYS_OF_A_MODEL, MOBILITY_WAYS, Mobility, Track


def faults_in_variation(scenario: Scenario) -> Iterator[Fault]:
    if scenario.mobility:
        yield from _mobility_faults(scenario, scenario.mobility)
    scene, name = scenario.scene, scenario.protocol.name
    if scene.keeps_changing and description_of(name).plans_ahead:
        keys: Keys = ("channel", "fading") if scene.fading else ("channel", "shadowing", "time_s")
        cause = (
            f"{name} plans all its slots ahead, so it cannot take a channel that changes; "
            "shadowing without time_s is constant, and it takes that"
        )
        yield Fault(("mobility",) if scene.moving else keys, cause)


def _mobility_faults(scenario: Scenario, mobility: Mobility) -> Iterator[Fault]:
    ways = [way for way in MOBILITY_WAYS if getattr(mobility, way) is not None]
    if len(ways) != 1:
        found = f"this has {listing(ways)}" if ways else "this has none"
        yield Fault(("mobility",), f"needs one of {listing(MOBILITY_WAYS, 'or')}; {found}")
        return
    if not scenario.radio.has_path_loss:
        yield Fault(("mobility",), "no node can move: the gains do not come from positions")
        return
    if mobility.model:
        yield from _model_faults(scenario, mobility)
    else:
        for key in (key for key in KEYS_OF_A_MODEL if key in mobility.model_fields_set):
            yield Fault(("mobility", key), f"only a model has {key}; a trace gives its own")
    yield from _mover_faults(scenario, mobility)
    moving = scenario.scene.moving
    for position, event in enumerate(scenario.events):
        if event.move_node and event.move_node.id in moving:
            cause = f"{quote(event.move_node.id)} is moved by mobility; leave it out of its `nodes`"
            yield Fault(("events", position, "move_node"), cause)


def _model_faults(scenario: Scenario, mobility: Mobility) -> Iterator[Fault]:
    least, greatest = mobility.speeds_mps
    if mobility.speed_mps is None:
        yield Fault(("mobility",), f"speed_mps is missing; {mobility.model} needs it")
    elif least > greatest:
        cause = f"the least speed comes first, as in [{greatest:g}, {least:g}]"
        yield Fault(("mobility", "speed_mps"), cause)
    corner, opposite = scenario.scene.area_m
    if corner == opposite:
        yield Fault(("mobility",), "the area is one point; give area_m two different corners")


def _mover_faults(scenario: Scenario, mobility: Mobility) -> Iterator[Fault]:
    is_placed = {node.id: node.x is not None for node in scenario.nodes}

    def immovable(node_id: str, keys: Keys) -> Iterator[Fault]:
        if node_id not in is_placed:
            yield Fault(keys, f"unknown node {quote(node_id)}{suggestion(node_id, is_placed)}")
        elif not is_placed[node_id]:
            yield Fault(keys, f"{quote(node_id)} cannot move: it has no x and y")

    tracked: set[str] = set()
    for position, track in enumerate(mobility.tracks or ()):
        keys = ("mobility", "tracks", position)
        yield from immovable(track.node, (*keys, "node"))
        if track.node in tracked:
            yield Fault((*keys, "node"), f"{quote(track.node)} has a track already")
        tracked.add(track.node)
        yield from _track_faults(track, keys)
    for position, node_id in enumerate(mobility.nodes or ()):
        yield from immovable(node_id, ("mobility", "nodes", position))
        if mobility.tracks is not None and node_id in is_placed and node_id not in tracked:
            yield Fault(("mobility", "nodes", position), f"{quote(node_id)} has no track")


def _track_faults(track: Track, keys: Keys) -> Iterator[Fault]:
    lengths = [len(track.time_s), len(track.x), len(track.y)]
    if len(set(lengths)) > 1 or not track.x:
        yield Fault(keys, f"time_s, x and y need one entry for each point, not {listing(lengths)}")
    for position, (before, now) in enumerate(pairwise(track.time_s), start=1):
        if now < before:
            yield Fault((*keys, "time_s", position), f"{now:g} s comes after {before:g} s")
            return
