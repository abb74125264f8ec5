"""What an import leaves out: how many for each reason, a few by name, and what keeps them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from topologies.model.diagnostics import counted

_MOST_NAMED = 4


@dataclass
class _Entry:
    option: str | None
    count: int = 0
    names: list[str] = field(default_factory=list)
    has_more: bool = False


class Dropped:
    """The reasons, in the order in which they first arose."""

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}

    def add(self, what: str, name: str | None, count: int, option: str | None) -> None:
        entry = self._entries.setdefault(what, _Entry(option))
        entry.count += count
        if name is not None and name not in entry.names:
            if len(entry.names) < _MOST_NAMED:
                entry.names.append(name)
            else:
                entry.has_more = True

    def lines(self) -> Iterator[str]:
        for what, entry in self._entries.items():
            if entry.count:
                line = counted(f"{entry.count} {what}")
                if entry.names:
                    line += f": {', '.join(entry.names)}{', ...' if entry.has_more else ''}"
                if entry.option:
                    line += f" ({entry.option} keeps {'it' if entry.count == 1 else 'them'})"
                yield line
