"""Each direction's quality, from records that may repeat a link or give one direction only."""

import statistics
from collections.abc import Iterator

from topologies.model.network import Link


class LinkReports:
    """A direction's own reports count before what the other direction's imply."""

    def __init__(self) -> None:
        self.are_samples = False  # of one link over time, rather than of parallel radios
        self._own: dict[Link, list[float]] = {}
        self._both_ways: set[Link] = set()

    def __len__(self) -> int:
        return len(self._own)

    def add(self, link: Link, quality: float | None, back: float | None, one_way: bool) -> None:
        values = self._own.setdefault(link, [])
        if quality is not None:
            values.append(quality)
        if not one_way:
            reverse = self._own.setdefault((link[1], link[0]), [])
            self._both_ways |= {link, (link[1], link[0])}
            if back is not None:
                reverse.append(back)

    def qualities(self) -> Iterator[tuple[Link, float | None]]:
        combine = statistics.fmean if self.are_samples else max
        for link, values in self._own.items():
            known = values or (self._own[link[1], link[0]] if link in self._both_ways else [])
            yield link, combine(known) if known else None
