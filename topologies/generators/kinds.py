"""Which generator serves each kind of layout and each protocol."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from topologies.errors import InputError
from topologies.generators import layouts
from topologies.generators.rough import rough_scenario
from topologies.generators.traffic import scenario_on
from topologies.model.description import DESCRIPTIONS, default_protocol
from topologies.model.diagnostics import listing, quote, suggestion
from topologies.model.limits import MAX_FLOWS, MAX_NODES
from topologies.model.scenario import Scenario

KINDS = {"random": 20, "grid": 16, "rings": 10, "line": 6, "rough": 14}
"""Each general kind's default number of nodes. A problem may have `own_kinds` too."""


def generate(
    kind: str,
    nodes: int | None = None,
    flows: int | None = None,
    seed: int = 1,
    protocol: str | None = None,
    rings: Sequence[int] | None = None,
) -> Scenario:
    """A connected scenario that has a valid allocation. Equal arguments give an equal scenario.

    `protocol` has a default for each kind, which docs/generators.md gives. `rings` holds the cells
    per ring of the kind `rings`, from the centre outward.
    """
    owners = {own: name for name, each in DESCRIPTIONS.items() for own in each.own_kinds}
    _check_name("kind", kind, [*KINDS, *owners])
    protocol = protocol or owners.get(kind) or _default_protocol(kind)
    _check_name("protocol", protocol, DESCRIPTIONS)
    description = DESCRIPTIONS[protocol]
    if owners.get(kind, protocol) != protocol:
        raise InputError(f"protocol: the kind {kind} is for {owners[kind]}, not for {protocol}")
    if rings is not None:
        if kind != "rings":
            raise InputError(f"rings: ring sizes are for the kind rings, not for {kind}")
        if nodes not in (None, sum(rings)):
            raise InputError(f"nodes: the rings hold {sum(rings)} nodes, not {nodes}")
        nodes = sum(rings)
    if nodes is not None:
        _check_count("nodes", nodes, 2, MAX_NODES)
    _check_count("seed", seed, 0, 2**64 - 1)
    if flows is not None:
        _check_count("flows", flows, 1 if description.needs_flows else 0, MAX_FLOWS)
    if kind in owners:
        return description.own_network(kind, nodes, flows, seed)

    nodes = KINDS[kind] if nodes is None else nodes
    usual = min(50, nodes * (nodes - 1), round(1.8 * math.sqrt(nodes)))
    usual = description.default_flow_count or usual
    if kind == "rough":
        return rough_scenario(nodes, flows, usual, seed, description)
    random = np.random.default_rng(seed)
    if kind == "rings":
        sizes = rings or _ring_sizes(nodes)
        if own := description.ring_network(sizes, flows, seed):
            return own
        layout = layouts.adjacent_cells(sizes)
    elif kind == "random":
        if own := description.random_network(nodes, flows, seed):
            return own
        layout = layouts.scattered(nodes, random)
    else:
        layout = layouts.grid(nodes) if kind == "grid" else layouts.line(nodes)
    flows = usual if flows is None else flows
    return scenario_on(layout, f"{protocol}-{kind}-{nodes}-seed-{seed}", description, flows, random)


def _default_protocol(kind: str) -> str:
    claims = (name for name, each in DESCRIPTIONS.items() if kind in each.default_for_kinds)
    return next(claims, default_protocol())


def _ring_sizes(nodes: int) -> list[int]:
    """1, 3, 5, ... and then what is left."""
    full = math.isqrt(nodes)
    return [*range(1, 2 * full, 2), *([nodes - full**2] if nodes > full**2 else [])]


def _check_name(what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        hint = suggestion(name, known) or f"; there are {listing(known)}"
        raise InputError(f"there is no {what} {quote(name)} to generate{hint}")


def _check_count(what: str, value: int, least: int, most: int) -> None:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise InputError(f"{what} must be a whole number from {least} to {most:,}, not {value!r}")
