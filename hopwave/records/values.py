"""Whatever a message can hold, as a short line for a person."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from hopwave.plain import MOST_DECIMAL_BITS

_SHOWN_ITEMS = 4
_INEXACT = (float, complex, np.inexact)
_CONTAINERS = (tuple, list, dict, np.ndarray)


def brief_fields(body: Mapping[str, Any], *, whole: bool = False) -> str:
    """`name=value ...` on one line. Unless `whole`, long values are cut and numbers rounded."""
    return " ".join(f"{name}={brief(value, whole=whole)}" for name, value in body.items())


def brief(value: Any, *, whole: bool = False) -> str:
    if isinstance(value, _INEXACT):
        return str(value).strip("()") if whole else f"{value:.4g}"
    if isinstance(value, int) and value.bit_length() > MOST_DECIMAL_BITS:
        return hex(value)
    if isinstance(value, _CONTAINERS):
        return _brief_items(value, whole)
    if not isinstance(value, bytes):
        return str(value)
    if whole or len(value) <= 2 * _SHOWN_ITEMS:
        return f"0x{value.hex()}"
    return f"0x{value[: 2 * _SHOWN_ITEMS].hex()}...({len(value)} bytes)"


def _brief_items(value: Any, whole: bool) -> str:
    is_array = isinstance(value, np.ndarray)
    if is_array and value.ndim == 0:
        return brief(value.item(), whole=whole)
    shown = len(value) if whole or len(value) <= _SHOWN_ITEMS + 1 else _SHOWN_ITEMS
    rest = f", +{len(value) - shown} more" if shown < len(value) else ""
    if isinstance(value, dict):
        pairs = islice(value.items(), shown)
        items = [f"{brief(key, whole=whole)}: {brief(item, whole=whole)}" for key, item in pairs]
        return f"{{{', '.join(items)}{rest}}}"
    head = value[:shown].tolist() if is_array and value.ndim == 1 else value[:shown]
    return f"[{', '.join([brief(item, whole=whole) for item in head])}{rest}]"
