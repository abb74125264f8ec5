"""Changes to a scenario by dotted key, as `--set` gives them."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from topologies.errors import InputError
from topologies.io.scalars import meaning, spelling
from topologies.io.values import described
from topologies.model.description import DESCRIPTIONS, default_protocol
from topologies.model.diagnostics import Keys, listing, quote, shorten, suggestion
from topologies.model.limits import MAX_NESTING
from topologies.model.scenario import Scenario
from topologies.model.units import other_form
from topologies.model.variation import KEYS_OF_A_MODEL, MOBILITY_WAYS

_EXCLUSIVE_KEYS = {"destination": "destinations", "destinations": "destination"}


class Change(NamedTuple):
    """One value that an override set, and the override as a message names it."""

    keys: Keys
    label: str


class Implied(NamedTuple):
    """An override's value that follows from something other than a `--set`."""

    value: Any
    label: str  # what a message calls it


def parse_overrides(assignments: list[str]) -> dict[str, Any]:
    """`--set key=value` arguments as a mapping for `overrides`. Each value is YAML."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        from topologies.io.yaml_data import parse_yaml

        key, equals, text = (part.strip() for part in assignment.partition("="))
        label = f"--set {shorten(assignment)}"
        if not (key and equals and text):
            raise InputError(f"{label}: write KEY=VALUE, such as protocol.cost=queue")
        if key in overrides:
            raise InputError(f"{label}: {key} is set twice")
        value = parse_yaml(text, label)
        if value is None:
            raise InputError(f"{label}: put the value in quotes")
        overrides[key] = meaning(value)
    return overrides


def apply_overrides(data: Any, overrides: Mapping[str, Any]) -> tuple[Any, list[Change]]:
    """A changed copy of `data`, and what was changed."""
    changes: list[Change] = []
    for dotted, given in overrides.items():
        if isinstance(given, Implied):
            value, label = given
        else:
            value, label = given, f"--set {shorten(str(dotted))}={_written(given)}"
        parts = re.sub(r"(?<=[^.])(?=\[\d+\])", ".", str(dotted)).split(".")
        if "" in parts or len(parts) > MAX_NESTING:
            raise InputError(f"{label}: this is not a dotted key such as protocol.cost")
        data = _replaced(data, parts, value, Change((), label), changes)
    changed = {change.keys for change in changes}
    if ("protocol", "name") in changed and ("protocol", "method") not in changed:
        _drop_foreign_method(data["protocol"])
    for key in (description.band_option for description in DESCRIPTIONS.values()):
        if ("protocol", key) in changed:
            data = _without_gains_beyond(data, data["protocol"].get(key))
    for way in MOBILITY_WAYS:
        if ("mobility", way) in changed and meaning(data["mobility"].get(way)) is not None:
            _drop_other_ways(data["mobility"], way, changed)
    return data, changes


def shadowed_overrides(scenario: Scenario, overrides: Collection[str]) -> Iterator[str]:
    """A warning for each of the radio's keys that was set, and that nodes' own values hide."""
    for key in ("max_power_w", "noise_w"):
        forms = key, other_form(key)
        if any(k.startswith("nodes") and k.rpartition(".")[2] in forms for k in overrides):
            continue  # the user knows of them
        own = [node.id for node in scenario.nodes if getattr(node, key) is not None]
        for form in (form for form in forms if own and f"radio.{form}" in overrides):
            effect = f"leaves {listing(map(quote, own), most=4)} with the node's own value"
            if len(own) == len(scenario.nodes):
                effect = "changes nothing, since every node has its own value"
            yield f"--set radio.{form} {effect}; --set 'nodes.*.{form}=VALUE' changes all"


def _written(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return str(value).lower().replace("none", "null")
    return shorten(spelling(value))


def _replaced(data: Any, parts: list[str], value: Any, at: Change, changes: list[Change]) -> Any:
    """Copies each container on the way to the value, since a YAML alias may share it."""
    if not parts:
        changes.append(at)
        return value
    if isinstance(data, list | tuple):
        entries = list(data)
        positions, rest = _select(entries, parts, at)
        for position in positions:
            below = at._replace(keys=(*at.keys, position))
            entries[position] = _replaced(entries[position], rest, value, below, changes)
        return entries
    if meaning(data) is not None and not isinstance(data, Mapping):
        raise InputError(f"{at.label}: {at.keys[-1]} is {described(data)}, which has no keys")
    key, section = parts[0], dict(meaning(data) or {})
    below = at._replace(keys=(*at.keys, key))
    section[key] = _replaced(section.get(key), parts[1:], value, below, changes)
    excluded = other_form(key) or _EXCLUSIVE_KEYS.get(key)
    if excluded and "params" not in at.keys:
        section.pop(excluded, None)
    return section


def _select(entries: list[Any], parts: list[str], at: Change) -> tuple[list[int], list[str]]:
    """The entries that a key names by id (which may hold dots), by position or with `*`."""
    ids = {
        spelling(entry["id"]): position
        for position, entry in enumerate(entries)
        if isinstance(entry, Mapping) and "id" in entry
    }
    for length in range(len(parts), 0, -1):
        if (name := ".".join(parts[:length])) in ids:
            return [ids[name]], parts[length:]
    if parts[0] == "*":
        return list(range(len(entries))), parts[1:]
    # Among numeric ids, a bare number that names none of them is a mistake, not a position.
    by_id = not parts[0].startswith("[") and any(name.isdigit() for name in ids)
    position = re.fullmatch(r"\[?([0-9]{1,9})\]?", parts[0])
    if position and not by_id and int(position[1]) < len(entries):
        return [int(position[1])], parts[1:]
    how = "the id" if ids and (by_id or not position) else "the position"
    cause = f"no entry of {at.keys[-1]} has {how} {quote(parts[0])}{suggestion(parts[0], ids)}"
    raise InputError(f"{at.label}: {cause}")


def _drop_foreign_method(protocol: dict[str, Any]) -> None:
    description = DESCRIPTIONS.get(spelling(protocol["name"] or default_protocol()))
    if description and protocol.get("method") not in description.methods:
        protocol.pop("method", None)


def _drop_other_ways(mobility: dict[str, Any], way: str, changed: set[Keys]) -> None:
    """A way of moving replaces the file's."""
    for key in (*MOBILITY_WAYS, *(KEYS_OF_A_MODEL if way != "model" else ())):
        if ("mobility", key) not in changed:
            mobility.pop(key, None)


def _without_gains_beyond(data: dict[str, Any], bands: Any) -> dict[str, Any]:
    def beyond(entry: Any) -> bool:
        band = entry.get("band") if isinstance(entry, Mapping) else None
        return isinstance(band, int) and band >= bands

    if not (isinstance(bands, int) and isinstance(data.get("gains"), list)):
        return data
    return {**data, "gains": [entry for entry in data["gains"] if not beyond(entry)]}
