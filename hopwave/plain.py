"""Turns what nodes report and send into values that JSON can hold."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def plain(value: Any, *, for_log: bool = False) -> Any:
    """Arrays and tuples become lists, bytes hexadecimal text, and NaN and infinities null.

    A log must show what was sent, so there those, and whatever else JSON lacks, become text.
    """
    if isinstance(value, float):
        if math.isfinite(value):
            return float(value)
        return json.dumps(value) if for_log else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        return [plain(item, for_log=for_log) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind in "biuf" and np.isfinite(value).all()
        return value.tolist() if finite else plain(value.tolist(), for_log=for_log)
    if isinstance(value, Mapping):
        name = _log_key if for_log else str
        return {name(key): plain(item, for_log=for_log) for key, item in value.items()}
    if isinstance(value, bytes):
        return value.hex()
    return str(value) if for_log else value


def _log_key(key: object) -> str:
    simple = plain(key, for_log=True)
    return simple if isinstance(simple, str) else json.dumps(simple)
