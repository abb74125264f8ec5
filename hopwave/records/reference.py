"""docs/messages.md, from the built-in protocols' own definitions.

python -m hopwave.records.reference > docs/messages.md
"""

import inspect
import types
import typing
from typing import Annotated, Any

import numpy as np

from node.catalogue import type_name
from node.registry import BUILT_IN, load_protocol
from node.toolkit.synchronous import SynchronousProtocol

COMMAND = "python -m hopwave.records.reference > docs/messages.md"

_INTRODUCTION = f"""\
# Message types

The fields of every message of the built-in protocols, named as in [`hopwave logs`](logs.md). Each
protocol's own page explains the method that they serve. On the wire a message is its type's number,
which is its place in the protocol's `messages`, and then its fields in this order.

This page is generated from the protocols' definitions, and a test keeps it current:

    {COMMAND}
"""


def message_reference() -> str:
    parts = [_INTRODUCTION]
    sections: dict[type[Any], str] = {}
    protocols: dict[str, Any] = {"The toolkit": SynchronousProtocol}
    for key, reference in BUILT_IN.items():
        protocols[key.replace("/", ", method ")] = load_protocol(reference)
    for title, protocol in protocols.items():
        messages = protocol.messages
        parts.append(f"## {title}\n")
        for section in dict.fromkeys(
            sections[message] for message in messages if message in sections
        ):
            shared = ", ".join(f"`{type_name(m)}`" for m in messages if sections.get(m) == section)
            anchor = section.lower().replace(",", "").replace(" ", "-")
            parts.append(f"As in [{section}](#{anchor}): {shared}.\n")
        parts += [describe_message(message) for message in messages if message not in sections]
        sections = dict.fromkeys(messages, title) | sections
    return "\n".join(parts)


def describe_message(message: type[Any]) -> str:
    """A heading, the docstring and a table of the fields."""
    lines = [f"### `{type_name(message)}`", ""]
    summary = inspect.cleandoc(message.__doc__ or "")
    if summary and not summary.startswith(f"{message.__name__}("):  # NamedTuple's own stand-in
        lines += [summary, ""]
    hints = typing.get_type_hints(message, include_extras=True)
    if not hints:
        return "\n".join([*lines, "It has no fields.", ""])
    lines += ["| field | type | meaning |", "|---|---|---|"]
    for field, hint in hints.items():
        notes = typing.get_args(hint)[1:] if typing.get_origin(hint) is Annotated else ()
        meaning = " ".join(" ".join(map(str, notes)).split()).replace("|", "\\|")
        lines.append(f"| `{field}` | {_in_words(hint)} | {meaning} |")
    return "\n".join([*lines, ""])


def _in_words(hint: Any) -> str:
    """A type as `hopwave logs --json` shows it."""
    origin, inner = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin is Annotated:
        return _in_words(inner[0])
    if origin in (typing.Union, types.UnionType):
        return " or ".join(dict.fromkeys(map(_in_words, inner)))
    if hasattr(origin, "_fields"):
        return f"({', '.join(origin._fields)})"
    if origin is np.ndarray or getattr(origin, "__name__", "") == "NDArray":
        return "array"
    if inner and origin is tuple and inner[-1] is not Ellipsis:
        return f"({', '.join(map(_in_words, inner))})"
    if inner and isinstance(origin, type) and issubclass(origin, typing.Mapping):
        return f"map of {_in_words(inner[0])} to {_in_words(inner[1])}"
    if inner and isinstance(origin, type) and issubclass(origin, typing.Sequence):
        return f"list of {_in_words(inner[0])}"
    words = {str: "text", float: "number", tuple: "list", dict: "map", types.NoneType: "null"}
    return words.get(origin) or str(getattr(origin, "__name__", origin)).lower()


if __name__ == "__main__":
    print(message_reference(), end="")
