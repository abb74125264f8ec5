"""Log entries and their counts, as lines for a terminal or for jq."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, astuple

from hopwave.plain import plain
from hopwave.printing import printable
from hopwave.records.messages import Entry
from hopwave.records.tables import table
from hopwave.records.traffic import Count, grouped
from hopwave.records.values import brief_fields

_WIDEST_NAME = 24
_NARROWEST = 80
_REMEMBERED_BYTES = 2**18


def json_lines(entries: Iterable[Entry]) -> Iterator[str]:
    body_of = remembering(lambda entry: json.dumps(plain(entry.body, for_log=True)))
    for entry in entries:
        yield f'{json.dumps(entry.heading())[:-1]}, "body": {body_of(entry)}}}'


def table_lines(
    entries: Iterable[Entry], names: Iterable[str], types: Iterable[str], *, whole: bool
) -> Iterator[str]:
    """A heading and a row per entry. The columns fit `names` and `types`."""
    name_width = min(_WIDEST_NAME, max(len(printable(name)) for name in ("node", *names)))
    type_width = min(_WIDEST_NAME, max(len(printable(name)) for name in ("reading", *types)))
    name, kind = f"{{:<{name_width}}}", f"{{:<{type_width}}}"
    row = "  ".join(("{:>6}", "{:>7}", name, "{:<9}", name, kind, "{}"))
    body_of = remembering(lambda entry: brief_fields(entry.body, whole=whole))
    yield row.format("round", "time/s", "node", "direction", "peer", "type", "body")
    for entry in entries:
        why = f"({entry.details['why']}) " if entry.direction == "dropped" else ""
        yield row.format(
            entry.round,
            f"{entry.time:.3f}",
            printable(entry.node),
            entry.direction,
            "-" if entry.peer is None else printable(str(entry.peer)),
            printable(entry.type),
            printable(why + body_of(entry)),
        )


def fitted(lines: Iterable[str], columns: int) -> Iterator[str]:
    """Rows cut to a terminal's width, since a table that wraps cannot be read."""
    width = max(columns, _NARROWEST)
    return (line if len(line) <= width else line[: width - 3] + "..." for line in lines)


def remembering(render: Callable[[Entry], str]) -> Callable[[Entry], str]:
    """A broadcast is logged once per neighbour at each end, and need be rendered only once."""
    recent: dict[bytes, str] = {}
    held = 0

    def remembered(entry: Entry) -> str:
        nonlocal held
        if not isinstance(entry.payload, bytes):
            return render(entry)
        if entry.payload not in recent:
            if held > _REMEMBERED_BYTES:
                recent.clear()
                held = 0
            held += len(entry.payload)
            recent[entry.payload] = render(entry)
        return recent[entry.payload]

    return remembered


def count_json_lines(counts: dict[tuple[str, str], Count]) -> Iterator[str]:
    for (node, kind), count in counts.items():
        yield json.dumps({"node": node, "type": kind, **asdict(count)})


def count_table_lines(counts: dict[tuple[str, str], Count]) -> list[str]:
    rows = list(counts.items())
    by_type = grouped(counts, 1)
    if 1 < len(by_type) < len(counts):
        rows += [(("(all)", kind), count) for kind, count in sorted(by_type.items())]
    rows.append((("(all)", "(all)"), Count.total(counts.values())))
    return table(
        ["node", "type", "sent", "received", "dropped", "bytes sent", "bytes received"],
        [[*key, *astuple(count)[:5]] for key, count in rows],
    )
