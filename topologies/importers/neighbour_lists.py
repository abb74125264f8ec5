"""JSON that gives each node's neighbours, in place of a list of links."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from topologies.importers.records import Record

_NEIGHBOURS = ("neighbors", "neighbours", "adjacency")


def is_adjacency(data: Any) -> bool:
    """networkx's dict of lists or dict of dicts, in which most neighbours are keys too."""
    if not isinstance(data, dict) or not all(isinstance(v, list | dict) for v in data.values()):
        return False
    named = [other for others in data.values() for other in others]
    return 2 * sum(isinstance(n, str | int) and str(n) in data for n in named) > len(named)


def links_of(nodes: Sequence[Record], ids: Sequence[str]) -> Iterator[Record]:
    """A neighbour is an id, an object with an id, or an id's key to the link's attributes."""
    for node, node_id in zip(nodes, ids, strict=True):
        if (name := neighbours_name(node)) is None:
            continue
        others = node.values[name]
        for other in others:
            if isinstance(others, Mapping):
                held = others[other]
                values = dict(held) if isinstance(held, Mapping) else {"weight": held}
            else:
                values = dict(other) if isinstance(other, Mapping) else {}
            yield node.with_values({"source": node_id, "target": other}, values)


def neighbours_name(node: Record) -> str | None:
    return next((n for n in _NEIGHBOURS if isinstance(node.values.get(n), list | Mapping)), None)
