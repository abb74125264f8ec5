"""Whether a scenario's parts fit together: ids, positions, gains, flows, options and events.

What needs the links themselves is in `topologies.model.connectivity`.
"""

from collections.abc import Collection, Hashable, Iterable, Iterator

from topologies.model.description import DESCRIPTIONS, description_of
from topologies.model.diagnostics import Fault, Keys, listing, quote, suggestion
from topologies.model.radio_validation import faults_in_radios
from topologies.model.scenario import EVENT_KINDS, Event, Flow, Scenario
from topologies.model.variation_validation import faults_in_variation


def faults_in(scenario: Scenario, own_protocol: bool) -> Iterator[Fault]:
    """Every fault that shows without computing the links."""
    ids = dict.fromkeys(node.id for node in scenario.nodes)
    yield from _protocol_faults(scenario, own_protocol)
    yield from _node_faults(scenario)
    yield from faults_in_radios(scenario)
    yield from _link_faults(scenario, ids)
    yield from _gain_faults(scenario, ids)
    yield from _flow_faults(scenario, ids)
    yield from _event_faults(scenario, ids)
    yield from faults_in_variation(scenario)


def _unknown(what: str, name: str, known: Collection[str], keys: Keys) -> Iterator[Fault]:
    if name not in known:
        yield Fault(keys, f"unknown {what} {quote(name)}{suggestion(name, known)}")


def _repeats(values: Iterable[Hashable]) -> Iterator[tuple[int, int]]:
    """The position of each repeated value, and of its first appearance."""
    first: dict[Hashable, int] = {}
    for position, value in enumerate(values):
        if first.setdefault(value, position) != position:
            yield position, first[value]


def _repeated_ids(section: str, ids: list[str]) -> Iterator[Fault]:
    for position, first in _repeats(ids):
        cause = f"the id {quote(ids[position])} is repeated; {section}[{first}] has it too"
        yield Fault((section, position, "id"), cause)


def _protocol_faults(scenario: Scenario, own_protocol: bool) -> Iterator[Fault]:
    options = scenario.protocol
    description = DESCRIPTIONS.get(options.name)
    if description is None:
        if not own_protocol:
            known = (
                f"; the built-in ones are {listing(DESCRIPTIONS)}, and one of your own must be "
                "named on the command line or in the call, since a scenario never loads code"
            )
            hint = suggestion(options.name, DESCRIPTIONS) or known
            yield Fault(("protocol", "name"), f"unknown protocol {quote(options.name)}{hint}")
        return
    methods = description.methods
    if options.method is not None and options.method not in methods and not own_protocol:
        known = f"its methods are {listing(methods)}" if methods else "leave it out"
        hint = suggestion(options.method, methods) or f"; {known}"
        cause = f"{options.name} has no method {quote(options.method)}{hint}"
        yield Fault(("protocol", "method"), cause)
    for key in description.required_options:
        if getattr(options, key) is None:
            yield Fault(("protocol",), f"{key} is missing; {options.name} needs it")


def _node_faults(scenario: Scenario) -> Iterator[Fault]:
    if not scenario.nodes:
        yield Fault(("nodes",), "there are no nodes")
    yield from _repeated_ids("nodes", [node.id for node in scenario.nodes])
    for position, node in enumerate(scenario.nodes):
        if (node.x is None) != (node.y is None):
            cause = f"node {quote(node.id)} has only one of x and y"
            yield Fault(("nodes", position), cause)
        elif node.x is None and not scenario.gains:
            cause = f"node {quote(node.id)} has no x and y; give them, or list `gains`"
            yield Fault(("nodes", position), cause)


def _link_faults(scenario: Scenario, ids: Collection[str]) -> Iterator[Fault]:
    for section in ("links", "one_way_links"):
        for position, (sender, receiver) in enumerate(getattr(scenario, section) or ()):
            yield from _unknown("node", sender, ids, (section, position, 0))
            yield from _unknown("node", receiver, ids, (section, position, 1))
            if sender == receiver:
                yield Fault((section, position), f"node {quote(sender)} is linked to itself")


def _gain_faults(scenario: Scenario, ids: Collection[str]) -> Iterator[Fault]:
    for position, entry in enumerate(scenario.gains):
        yield from _unknown("node", entry.sender, ids, ("gains", position, "from"))
        yield from _unknown("node", entry.receiver, ids, ("gains", position, "to"))
        if entry.sender == entry.receiver and entry.gain > 0:
            cause = f"the gain from {quote(entry.sender)} to itself must be 0"
            yield Fault(("gains", position), cause)
    for position, first in _repeats((e.sender, e.receiver, e.band) for e in scenario.gains):
        entry = scenario.gains[position]
        pair = f"from {quote(entry.sender)} to {quote(entry.receiver)}"
        yield Fault(("gains", position), f"the gain {pair} is repeated; gains[{first}] has it too")


def _flow_faults(scenario: Scenario, ids: Collection[str]) -> Iterator[Fault]:
    name = scenario.protocol.name
    description = description_of(name)
    if description.needs_flows and not scenario.flows:
        yield Fault(("flows",), f"there are no flows; {name} needs at least one")
    yield from _repeated_ids("flows", [flow.id for flow in scenario.flows])
    for position, flow in enumerate(scenario.flows):
        keys = ("flows", position)
        yield from _endpoint_faults(flow, ids, keys)
        yield from _path_faults(flow, ids, (*keys, "path"))
        for key in description.required_flow_keys:
            if getattr(flow, key) is None:
                yield Fault(keys, f"flow {quote(flow.id)} has no {key}; {name} needs it")
        if len(flow.targets) > 1 and not description.multicast:
            able = listing((other for other, d in DESCRIPTIONS.items() if d.multicast), "or")
            cause = f"{name} takes one destination; only {able} multicasts"
            yield Fault((*keys, "destinations"), cause)


def _endpoint_faults(flow: Flow, ids: Collection[str], keys: Keys) -> Iterator[Fault]:
    yield from _unknown("node", flow.source, ids, (*keys, "source"))
    if flow.destination is not None and flow.destinations is not None:
        yield Fault((*keys, "destinations"), "destination is given too; keep one of the two")
    if not flow.targets:
        yield Fault(keys, f"flow {quote(flow.id)} has no destination")
    for position, target in enumerate(flow.targets):
        at = (*keys, "destination") if flow.destination else (*keys, "destinations", position)
        yield from _unknown("node", target, ids, at)
        if target == flow.source:
            yield Fault(at, f"{quote(target)} is also the source of flow {quote(flow.id)}")
    for position, _ in _repeats(flow.targets):
        yield Fault(
            (*keys, "destinations", position), f"{quote(flow.targets[position])} is repeated"
        )


def _path_faults(flow: Flow, ids: Collection[str], keys: Keys) -> Iterator[Fault]:
    if flow.path is None:
        return
    for position, node_id in enumerate(flow.path):
        yield from _unknown("node", node_id, ids, (*keys, position))
    if len(flow.targets) > 1:
        yield Fault(keys, "a flow with several destinations cannot have a path")
    elif flow.targets and flow.path[:1] + flow.path[-1:] != [flow.source, *flow.targets]:
        ends = f"the source {quote(flow.source)} to the destination {quote(flow.targets[0])}"
        yield Fault(keys, f"must lead from {ends}")
    for position, _ in _repeats(flow.path):
        yield Fault((*keys, position), f"the path visits {quote(flow.path[position])} twice")


def _event_faults(scenario: Scenario, ids: Collection[str]) -> Iterator[Fault]:
    flow_ids = dict.fromkeys(flow.id for flow in scenario.flows)
    placed = {node.id for node in scenario.nodes if node.x is not None}
    for position, event in enumerate(scenario.events):
        keys = ("events", position)
        kinds = [kind for kind in EVENT_KINDS if getattr(event, kind) is not None]
        if len(kinds) != 1:
            found = f"this has {listing(kinds)}" if kinds else "this has none"
            yield Fault(keys, f"an event needs one of {listing(EVENT_KINDS, 'or')}; {found}")
        elif node_id := event.fail_node or event.join_node:
            yield from _unknown("node", node_id, ids, (*keys, event.kind))
        elif event.set_rate:
            yield from _unknown("flow", event.set_rate.flow, flow_ids, (*keys, "set_rate", "flow"))
        elif move := event.move_node:
            yield from _unknown("node", move.id, ids, (*keys, "move_node", "id"))
            if move.id in ids and (move.id not in placed or not scenario.radio.has_path_loss):
                cause = f"{quote(move.id)} cannot move: its gains do not come from a position"
                yield Fault((*keys, "move_node"), cause)
    yield from _presence_faults(scenario.events, ids)


def _presence_faults(events: list[Event], ids: Collection[str]) -> Iterator[Fault]:
    """Failures and joins of one node must alternate."""
    latest: dict[str, Event] = {}
    for position, event in sorted(enumerate(events), key=lambda entry: entry[1].round):
        if node_id := event.fail_node or event.join_node:
            before = latest.get(node_id)
            if before and before.kind == event.kind:
                state = "down" if event.fail_node else "up"
                cause = f"{quote(node_id)} is already {state}, since round {before.round}"
                yield Fault(("events", position, event.kind), cause)
            latest[node_id] = event
    if ids and all(node_id in latest and latest[node_id].fail_node for node_id in ids):
        yield Fault(("events",), "these events leave no node up")
