"""Which columns of a link list belong to which end of a link."""

from collections.abc import Collection, Iterable
from functools import lru_cache

from topologies.importers import names

EndColumns = tuple[str, str]

OF_A_PLACE = frozenset(
    (*names.LATITUDE, *names.LONGITUDE, *names.EAST, *names.NORTH, *names.HEIGHT, *names.ALTITUDE)
)
_AXES = ((names.LATITUDE, names.LONGITUDE), (names.EAST, names.NORTH))
_MARKS = (*names.SIDES, *names.NUMBERED_SIDES, *names.ENDS, *names.OTHER_ENDS)


def has_place(columns: Iterable[str]) -> bool:
    present = set(columns)
    return any(not (present.isdisjoint(a) or present.isdisjoint(b)) for a, b in _AXES)


@lru_cache(maxsize=256)
def end_columns(columns: tuple[str, ...]) -> EndColumns | None:
    """A node's own record may hold `device1` and `device2` too, so those count only elsewhere."""
    present = set(columns)
    is_a_node = not present.isdisjoint(names.IDS) and (
        has_place(present) or not present.isdisjoint(names.POINT)
    )
    pairs = names.ENDS if is_a_node else (*names.ENDS, *names.OTHER_ENDS)
    found = next((pair for pair in pairs if present.issuperset(pair)), None)
    # Elsewhere in a header, these are counters.
    return found or (("tx", "rx") if columns[:2] == ("tx", "rx") else None)


def place_columns(columns: Collection[str]) -> list[dict[str, str]]:
    """For each end, what columns such as `source_lat` or `lat2` hold."""
    present = sorted(set(columns) - OF_A_PLACE)

    def marked(mark: str) -> dict[str, str]:
        return {
            name: part
            for name in present
            for part in (name.removeprefix(mark), name.removesuffix(mark))
            if part in OF_A_PLACE
        }

    def both(marks: EndColumns) -> list[dict[str, str]]:
        return [marked(mark) for mark in marks]

    # The marks that fit most columns come last and win: 1 is the second end beside 0.
    found: dict[str, tuple[int, str]] = {}
    for sides in sorted(map(both, _MARKS[::-1]), key=lambda sides: sum(map(len, sides))):
        found |= {name: (side, part) for side in (0, 1) for name, part in sides[side].items()}
    return [{n: part for n, (at, part) in found.items() if at == side} for side in (0, 1)]


@lru_cache(maxsize=256)
def places_both_ends(columns: tuple[str, ...]) -> bool:
    """Whether links give their ends' degrees, and so need not name them."""
    angles = [name for name in columns if "lat" in name or "lon" in name or "lng" in name]
    if len(angles) < 4 or has_place(columns):
        return False
    return all(has_place(side.values()) for side in place_columns(angles))
