"""Decibels, and the keys that may be written in them."""

import math

_RATIO_KEYS = frozenset(
    {"gain", "gain_at_1m", "k_factor", "processing_gain", "sinr", "sinr_target"}
)
DBM_OF_ONE_WATT = 30.0


def from_db(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def from_dbm(dbm: float) -> float:
    """Watts."""
    return from_db(dbm - DBM_OF_ONE_WATT)


def to_dbm(watts: float) -> float:
    return to_db(watts) + DBM_OF_ONE_WATT


def enough_db(lack_db: float) -> str:
    """To a tenth, rounded up, so that adding what is printed is enough."""
    return f"{math.ceil(10 * lack_db) / 10:.1f}"


def decibel_key(key: str) -> str | None:
    """The key's `_dbm` or `_db` form, if it has one."""
    if key.endswith("_w"):
        return f"{key.removesuffix('_w')}_dbm"
    return f"{key}_db" if key in _RATIO_KEYS else None


def other_form(key: str) -> str | None:
    """The decibel form of a linear key, or the linear form of a decibel key."""
    if key.endswith("_dbm"):
        return f"{key.removesuffix('_dbm')}_w"
    if key.endswith("_db") and key.removesuffix("_db") in _RATIO_KEYS:
        return key.removesuffix("_db")
    return decibel_key(key)
