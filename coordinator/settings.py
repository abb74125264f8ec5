"""How a scenario is run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from topologies.errors import InputError
from topologies.model.variation import DEFAULT_ROUND_MS, DEFAULT_SEED

MODES = ("processes", "virtual")
CONTROLS = ("ideal", "radio")
FAULTS = {
    "loss": 0,
    "delay_ms": 0,
    "jitter_ms": 0,
    "activity": 1,
    "control": "ideal",
    "control_kbps": None,
}
"""The settings that inject faults, each with the value that injects none."""


def injected_faults(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of these settings that inject a fault."""
    return {key: settings[key] for key, off in FAULTS.items() if settings.get(key, off) != off}


@dataclass(frozen=True)
class RunSettings:
    """The options of `hopwave run`, checked."""

    mode: str = "processes"
    workers: int | None = None
    seed: int = DEFAULT_SEED
    rounds: int | None = None
    loss: float = 0.0
    round_ms: float = DEFAULT_ROUND_MS
    delay_ms: float = 0.0
    jitter_ms: float = 0.0
    activity: float = 1.0
    realtime: bool = False
    log: tuple[str, ...] | None = None  # the nodes whose messages are logged; None for all
    log_cap_mb: float = 1000.0
    record_every: int | None = None
    stop_early: bool = True
    silence_s: float = 15.0
    control: str = "ideal"
    control_kbps: float | None = None
    samples: int = 25  # of an endless run's rounds, to be set beside their own optimum

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise InputError(f"--mode must be {' or '.join(MODES)}, not {self.mode!r}")
        if self.control not in CONTROLS:
            raise InputError(f"--control must be {' or '.join(CONTROLS)}, not {self.control!r}")
        if self.control_kbps is not None:
            self._require("control_kbps", float, "a rate from 1e-6 to 1e12", 1e-6, 1e12)
        for name in ("workers", "rounds", "record_every"):
            if getattr(self, name) is not None:
                self._require(name, int, "a whole number from 1 up", 1, 2**63)
        self._require("samples", int, "a whole number from 1 to 100,000", 1, 100_000)
        self._require("seed", int, "a whole number that fits 64 bits", -(2**63), 2**63 - 1)
        self._require("loss", float, "a probability from 0 to 1", 0, 1)
        self._require("activity", float, "above 0 and at most 1", math.ulp(0), 1)
        self._require("round_ms", float, "a time from 1e-6 to 1e9", 1e-6, 1e9)
        self._require("delay_ms", float, "a time from 0 to 1e9", 0, 1e9)
        self._require("jitter_ms", float, "a time from 0 to 1e9", 0, 1e9)
        self._require("log_cap_mb", float, "a size above 0", math.ulp(0), 1e12)
        self._require("silence_s", float, "a time from 1 to 1e9", 1, 1e9)

    @property
    def radio_control(self) -> bool:
        return self.control == "radio"

    @property
    def hop_rounds(self) -> int:
        """The rounds in which a message arrives at the latest, and a sleeper usually wakes."""
        on_the_way = (self.delay_ms + self.jitter_ms) / self.round_ms
        return math.ceil(on_the_way - 1e-9) + math.ceil(min(1 / self.activity, 1e9) - 1e-9)

    def _require(self, name: str, kind: type, wanted: str, least: float, most: float) -> None:
        value: float = getattr(self, name)
        is_number = isinstance(value, Integral if kind is int else Real)
        if isinstance(value, bool) or not is_number or not least <= value <= most:
            raise InputError(f"--{name.replace('_', '-')} must be {wanted}, not {value!r}")
        object.__setattr__(self, name, kind(value))  # a numpy scalar would not survive JSON
