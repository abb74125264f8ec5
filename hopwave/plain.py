"""Turns what nodes report and send into values that JSON can hold."""

import cmath
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

MOST_DECIMAL_BITS = 14_000  # Python refuses to write an integer of over 4,300 digits in decimal


def plain(value: Any, *, for_log: bool = False) -> Any:
    """Arrays and tuples become lists, bytes hexadecimal text, and NaN and infinities null.

    A log must show what was sent, so there those, and whatever else JSON lacks, become text.
    A complex number becomes a map of `real` and `imag`.
    """
    if isinstance(value, float):
        if math.isfinite(value):
            return float(value)
        return json.dumps(value) if for_log else None
    if isinstance(value, int):
        return value if value.bit_length() <= MOST_DECIMAL_BITS else hex(value)
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return [plain(item, for_log=for_log) for item in value]
    if isinstance(value, complex | np.complexfloating):
        return plain({"real": value.real, "imag": value.imag}, for_log=for_log)
    if isinstance(value, np.floating):  # `tolist` would leave a long double as it is
        return plain(float(value), for_log=for_log)
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind in "biuf" and value.itemsize <= 8 and np.isfinite(value).all()
        return value.tolist() if finite else plain(value.tolist(), for_log=for_log)
    if isinstance(value, Mapping):
        name = _log_key if for_log else str
        return {name(key): plain(item, for_log=for_log) for key, item in value.items()}
    if isinstance(value, bytes):
        return value.hex()
    return str(value) if for_log else value


def first_not_finite(value: Any) -> tuple[str, complex] | None:
    """The first NaN or infinity within a value, and the subscripts that lead to it."""
    if isinstance(value, float | complex):
        return None if cmath.isfinite(value) else ("", value)
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind not in "fc" or (finite := np.isfinite(value)).all():
            return None
        place = np.unravel_index(np.argmin(finite), value.shape)
        return "".join(f"[{index}]" for index in place), np.asarray(value)[place].item()
    if isinstance(value, Mapping | list | tuple):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            if found := first_not_finite(item):
                return f"[{key!r}]{found[0]}", found[1]
    return None


def _log_key(key: object) -> str:
    simple = plain(key, for_log=True)
    return simple if isinstance(simple, str) else json.dumps(simple)
