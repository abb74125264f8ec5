"""history.csv: one row per round."""

import math
from array import array
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from coordinator.recording.folder import HISTORY_COLUMNS
from topologies.errors import InputError

History = dict[str, NDArray[np.float64]]
"""One array per column. An empty cell is NaN."""


def read_history(path: Path) -> History:
    """Every whole row. A run that never began has none."""
    cells = array("d")
    width = len(HISTORY_COLUMNS)
    if path.exists():
        with path.open(encoding="utf-8", errors="replace") as lines:
            header = lines.readline()
            if header.endswith("\n") and tuple(header.strip().split(",")) != HISTORY_COLUMNS:
                raise InputError(
                    f"{path} is damaged: its header is not {','.join(HISTORY_COLUMNS)}"
                )
            for number, line in enumerate(lines, start=2):
                if not line.endswith("\n"):
                    break  # cut short by a kill, or still being written
                try:
                    row = [float(cell) if cell else math.nan for cell in line[:-1].split(",")]
                except ValueError:
                    row = []
                if len(row) != width or not math.isfinite(row[0]):
                    raise InputError(f"{path} is damaged: line {number} is not {width} numbers")
                cells.extend(row)
    return dict(zip(HISTORY_COLUMNS, np.array(cells).reshape(-1, width).T, strict=True))


def last_recorded_round(path: Path) -> int:
    """The round of the last whole row, or 0, without reading the others."""
    try:
        with path.open("rb") as stream:
            stream.seek(max(0, path.stat().st_size - 1024))
            return int(stream.read().split(b"\n")[-2].partition(b",")[0])
    except (FileNotFoundError, IndexError, ValueError):
        return 0
