"""Importing a file of each syntax against one a tenth its size: CPU time and peak memory."""

import gc
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import hopwave
from benchmarks.figure import Figure
from benchmarks.import_files import WRITERS, Mesh
from benchmarks.timing import medians

USUAL_NODES = 300
REPEATS = 3
# One of each syntax. Run as a module, this measures every format.
FORMATS = ("NetJSON", "KML", "link list", "CSV matrix", "xlsx", "DOT")


def measure() -> list[Figure]:
    """`gradient` adds a search for a processing gain, with gains listed or from positions."""
    return [*_figures("stdma", FORMATS), *_figures("gradient", ["GraphML", "meshviewer"])]


def _figures(protocol: str, formats: Iterable[str]) -> list[Figure]:
    figures = []
    with tempfile.TemporaryDirectory() as scratch:
        usual, large = Path(scratch, "usual"), Path(scratch, "large")
        for name in formats:
            for path, nodes in ((usual, USUAL_NODES), (large, 10 * USUAL_NODES)):
                content = WRITERS[name](Mesh(nodes))
                path.write_bytes(content if isinstance(content, bytes) else content.encode())
            hopwave.import_network(usual, protocol)  # loads the libraries
            # The usual file ten times over, so that a busy machine slows both alike.
            timings = partial(_seconds, large, protocol, 1), partial(_seconds, usual, protocol, 10)
            slow, quick = medians(*timings, repeats=REPEATS)
            most, least = _peak_mb(large, protocol), _peak_mb(usual, protocol)
            tenth = "a tenth of the file"
            figures += [
                Figure(f"import {name} for {protocol}: CPU time", slow, quick, "s", tenth, most=12),
                Figure(
                    f"import {name} for {protocol}: peak memory", most, least, "MB", tenth, most=12
                ),
            ]
    return figures


def _seconds(path: Path, protocol: str, times: int) -> float:
    gc.collect()
    start = time.process_time()
    for _ in range(times):
        hopwave.import_network(path, protocol)
    return (time.process_time() - start) / times


def _peak_mb(path: Path, protocol: str) -> float:
    """What the import itself allocates, without the interpreter and the libraries."""
    gc.collect()
    tracemalloc.start()
    try:
        hopwave.import_network(path, protocol)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


if __name__ == "__main__":
    from benchmarks.__main__ import show

    for figure in _figures(sys.argv[1], sys.argv[2:] or WRITERS):
        show(figure)
