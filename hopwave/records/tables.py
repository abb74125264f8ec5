"""Numbers and small tables as plain text."""

import math
from collections.abc import Sequence

from hopwave.printing import printable

Cell = str | float | None


def figure(value: Cell, digits: int = 4) -> str:
    """A cell as a person reads it; `-` where there is no value."""
    if isinstance(value, str):
        return value
    if value is None or math.isnan(value):
        return "-"
    if isinstance(value, int) or 10**digits <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def percent(fraction: float | None) -> str:
    if fraction is None or math.isnan(fraction):
        return "-"
    if math.isinf(fraction):
        return "overloaded"
    if 0 < abs(fraction) < 1e-6:
        return "<0.0001%"
    return f"{100 * fraction:.2g}%" if 0 < abs(fraction) < 0.01 else f"{100 * fraction:.1f}%"


def some(names: Sequence[object], most: int) -> str:
    """The first few names, and how many are left out."""
    if len(names) <= most + 1:
        return ", ".join(map(str, names))
    return f"{', '.join(map(str, names[:most]))} and {len(names) - most:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def table(
    headings: Sequence[str], rows: Sequence[Sequence[Cell]], *, left: int | None = None
) -> list[str]:
    """Aligned lines, safe for a terminal. Text, or the first `left` columns, stands to the left."""
    columns = []
    for position, heading in enumerate(headings):
        cells = [row[position] for row in rows]
        texts = [heading, *(printable(figure(cell)) for cell in cells)]
        width = max(map(len, texts))
        is_text = all(isinstance(c, str) for c in cells) if left is None else position < left
        columns.append([text.ljust(width) if is_text else text.rjust(width) for text in texts])
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
