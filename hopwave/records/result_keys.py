"""The types of a stored result's keys, so that damage is named and not tripped over."""

import math
from collections.abc import Mapping
from typing import Any

_NUMBER = (int, float)
_NUMBER_OR_NULL = (int, float, type(None))
_SECTIONS: dict[str, dict[str, Any]] = {
    "tracking": {
        **dict.fromkeys(("mean_gap", "worst_gap", "valid_share"), _NUMBER_OR_NULL),
        "samples": list,
    },
    "signalling": {
        **dict.fromkeys(("bytes", "pilots", "mini_slots", "unsent_bytes"), int),
        **dict.fromkeys(("share", "link_mbps"), _NUMBER_OR_NULL),
    },
    "channel": {"seed": int, "round_ms": _NUMBER},
}
_SAMPLE: dict[str, Any] = {
    "round": int,
    "valid": bool,
    **dict.fromkeys(("objective", "optimum", "gap"), _NUMBER_OR_NULL),
}
_OPTIONAL = dict.fromkeys(
    ("mean_gap_to_best_known", "best_known", "gap_to_best_known"), _NUMBER_OR_NULL
)


def wrong_key(entry: Mapping[str, Any], kinds: Mapping[str, Any]) -> str | None:
    """The first of these keys that is missing, or holds another type."""
    wrong = (k for k, kind in kinds.items() if k not in entry or not isinstance(entry[k], kind))
    return next(wrong, None)


def wrong_inner_key(result: Mapping[str, Any]) -> str | None:
    """The place of the first damage in `tracking`, `signalling` or `channel`."""
    for name, kinds in _SECTIONS.items():
        if result.get(name) is not None and (place := _damage(name, result[name], kinds)):
            return place
    if tracking := result.get("tracking"):
        samples = tracking["samples"]
        for position, sample in enumerate(samples):
            if place := _damage(f"tracking.samples[{position}]", sample, _SAMPLE):
                return place
        has_gaps = any(sample["gap"] is not None for sample in samples)
        for key in ["valid_share"] * bool(samples) + ["mean_gap", "worst_gap"] * has_gaps:
            if tracking[key] is None:
                return f"tracking.{key}"
    if used := result.get("signalling"):
        if not 0 <= used["unsent_bytes"] <= used["bytes"]:
            return "signalling.bytes"
        if used["share"] is not None and used["link_mbps"] is None:
            return "signalling.link_mbps"
    if (channel := result.get("channel")) and channel["round_ms"] <= 0:
        return "channel.round_ms"
    return None


def _damage(name: str, entry: Any, kinds: Mapping[str, Any]) -> str | None:
    if not isinstance(entry, Mapping):
        return name
    stated = {key: kind for key, kind in _OPTIONAL.items() if key in entry}
    not_finite = (k for k, v in entry.items() if isinstance(v, float) and not math.isfinite(v))
    key = wrong_key(entry, {**kinds, **stated}) or next(not_finite, None)
    return key and f"{name}.{key}"
