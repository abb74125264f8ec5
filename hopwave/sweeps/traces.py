"""The mobility traces that a plan names among its own values."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from topologies.io.traces import TraceFile

SECTION, KEY = "mobility", "trace"


def with_trace_read(key: str, value: Any, folder: Path) -> Any:
    """A plan's value for a dotted key. Any trace in it is read once, for all runs on any host."""
    if key == f"{SECTION}.{KEY}" and isinstance(value, str):
        return TraceFile.read(value, folder)
    if key == SECTION and isinstance(value, dict) and KEY in value:
        return value | {KEY: with_trace_read(f"{SECTION}.{KEY}", value[KEY], folder)}
    return value


def traces_in(settings: Mapping[str, Any]) -> Iterator[TraceFile]:
    section = settings.get(SECTION)
    for value in (settings.get(f"{SECTION}.{KEY}"), isinstance(section, dict) and section.get(KEY)):
        if isinstance(value, TraceFile):
            yield value
