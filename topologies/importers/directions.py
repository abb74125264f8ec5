"""A metric with a column for each direction, such as `pdr_ab` and `pdr_ba`."""

import re
from collections.abc import Sequence
from itertools import product

from topologies.importers import names
from topologies.importers.records import Record

_WAYS = (
    ("forward", "reverse"), ("forward", "backward"), ("fwd", "rev"), ("fwd", "bwd"),
    ("ab", "ba"), ("atob", "btoa"), ("12", "21"), ("out", "in"),
)  # fmt: skip
# A level is named after the end that hears it, so the target's is that of the way out.
_HEARD_AT = (("b", "a"), ("remote", "local"), ("far", "near"), ("target", "source"), ("dst", "src"))
_QUALITIES = frozenset((*names.QUALITY, *names.LOST, *names.LQI, *names.SNR, "etx"))
_LEVELS = frozenset((*names.RSSI, *names.SNR))
_METRICS = _QUALITIES | _LEVELS | {*names.GAIN_DB, *names.LOSS_DB}


def pair_directions(records: Sequence[Record]) -> None:
    """Put the two columns' values, out and back, under the metric's own name."""
    present = {name for record in records for name in record.values}
    for metric, columns in _paired(present).items():
        for record in records:
            if record.which(*columns):
                record.mark_used(columns[1])
                record.unpack(columns[0], [(metric, [record.values.get(c) for c in columns])])


def _paired(present: set[str]) -> dict[str, tuple[str, str]]:
    found = {}
    for ways, metrics in ((_WAYS, _METRICS), (_HEARD_AT, _LEVELS)):
        for (out, back), name in product(ways, sorted(present - names.KNOWN)):
            for at in (match.start() for match in re.finditer(out, name)):
                before, after = name[:at], name[at + len(out) :]
                if before + after in metrics and before + back + after in present:
                    found[before + after] = name, before + back + after
    return found
