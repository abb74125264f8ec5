"""What the studies of Soldati's thesis share."""

from collections.abc import Sequence

from hopwave.sweeps.rows import Row
from papers.comparison import Exhibit, Line, changes, utility, where

CENTRAL = {"solver": "central"}


def utility_table(
    title: str, optimum: float, ours: Row, entries: Sequence[tuple[str, float | None, Row]]
) -> Exhibit:
    """Each entry is a scheme, its published utility if it has one, and our run of it."""
    lines = [
        Line(
            what,
            "" if published is None else utility(published, optimum),
            utility(row["objective"], ours["objective"]),
        )
        for what, published, row in [("optimum", optimum, ours), *entries]
    ]
    return Exhibit(f"{title}: total utility", lines)


def against_central(rows: list[Row], solver: str) -> list[float | None]:
    return changes(where(rows, {"solver": solver}), where(rows, CENTRAL))
