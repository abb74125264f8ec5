"""A scenario as text: one line for each node, link, gain, flow and event."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

from topologies.errors import InputError
from topologies.io.files import write_text
from topologies.model.scenario import Scenario

Syntax = Literal["yaml", "json"]

_ENDINGS: dict[str, Syntax] = {".yaml": "yaml", ".yml": "yaml", ".json": "json"}
_BARE = re.compile(r"[^\W\d][\w.-]*")
# YAML 1.1 readers take these for booleans too, so quoting them serves every tool.
_RESERVED = frozenset({"true", "false", "null", "yes", "no", "on", "off"})


def syntax_for(path: Path) -> Syntax:
    """Which syntax a file's ending asks for."""
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(f"{path}: a scenario's file name must end in .yaml, .yml or .json")
    return _ENDINGS[path.suffix.lower()]


def save_scenario(
    scenario: Scenario, path: str | Path, *, overwrite: bool = False, comments: Iterable[str] = ()
) -> None:
    """Write JSON or YAML by the file's ending, atomically."""
    text = scenario_text(scenario, syntax_for(Path(path)), comments)
    write_text(Path(path), text, overwrite=overwrite)


def scenario_text(scenario: Scenario, syntax: Syntax = "yaml", comments: Iterable[str] = ()) -> str:
    """Text that loads back as an equal scenario. `comments` head it in YAML; JSON has none."""
    data = scenario.to_dict()
    if syntax == "json":
        return "{\n" + ",\n".join(_json_entry(key, value) for key, value in data.items()) + "\n}\n"
    if syntax != "yaml":
        raise InputError(f"a scenario is written as yaml or json, not {syntax!r}")
    lines = [f"# {_escaped(comment)}".rstrip() for comment in comments]
    for key, value in data.items():
        if value and isinstance(value, list):
            lines += [f"{key}:", *(f"  - {_inline(entry, syntax)}" for entry in value)]
        elif value and isinstance(value, dict):
            lines += [f"{key}:", *(f"  {_pair(k, v, syntax)}" for k, v in value.items())]
        else:
            lines.append(f"{key}: {_inline(value, syntax)}")
    return "\n".join(lines) + "\n"


def _json_entry(key: str, value: Any) -> str:
    if value and isinstance(value, list):
        rows = ",\n".join(f"    {_inline(entry, 'json')}" for entry in value)
        return f'  "{key}": [\n{rows}\n  ]'
    return f'  "{key}": {_inline(value, "json")}'


def _inline(value: Any, syntax: Syntax, exact: bool = False) -> str:
    if isinstance(value, str):
        if syntax == "json":
            return json.dumps(value, ensure_ascii=not value.isprintable())
        bare = _BARE.fullmatch(value) and value.lower() not in _RESERVED
        return value if bare else '"' + _escaped(re.sub(r'(["\\])', r"\\\1", value)) + '"'
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15 and not exact:
            return str(int(value))
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(value))  # YAML 1.1 reads 1e-13 as text
    if isinstance(value, list):
        return "[" + ", ".join(_inline(entry, syntax, exact) for entry in value) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(_pair(k, v, syntax, exact) for k, v in value.items()) + "}"
    return json.dumps(value)


def _pair(key: str, value: Any, syntax: Syntax, exact: bool = False) -> str:
    # Among a user's own constants 5.0 must stay 5.0, since no model restores its type.
    return f"{_inline(key, syntax)}: {_inline(value, syntax, exact or key == 'params')}"


def _escaped(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
