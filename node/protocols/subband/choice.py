"""Step 2 of the paper's distributed sub-band allocation: which set a node takes."""

import heapq
from collections import Counter
from collections.abc import Sequence

Bands = tuple[int, ...]


def least_used_set(preference: Sequence[int], held: Sequence[Bands]) -> Bands | None:
    """The half of the bands that neighbours use least, among the sets that none of them holds.

    `preference` lists all bands in the order that breaks ties. None if every set is held.
    """
    use = Counter(band for bands in held for band in bands)
    order = sorted(preference, key=use.__getitem__)
    # Best-first search in order of total use: it visits at most one set more than are held.
    first = tuple(range(len(order) // 2))
    waiting, seen = [(0, first)], {first}
    while waiting:
        extra_use, places = heapq.heappop(waiting)
        bands = tuple(sorted(order[place] for place in places))
        if bands not in held:
            return bands
        for k, place in enumerate(places):
            following = (*places[:k], place + 1, *places[k + 1 :])
            if place + 1 < len(order) and place + 1 not in places and following not in seen:
                seen.add(following)
                rise = use[order[place + 1]] - use[order[place]]
                heapq.heappush(waiting, (extra_use + rise, following))
    return None
