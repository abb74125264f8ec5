"""The result of `run` and of `solve`."""

import copy
import html
import json
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from coordinator.recording.folder import HISTORY_COLUMNS
from hopwave.figures import bottleneck, cautions, ending, figures, ran
from hopwave.printing import aligned, printable
from hopwave.records.result_keys import wrong_inner_key
from topologies.errors import InputError

RESULT_FORMAT = 1

Status = Literal["converged", "not-converged", "infeasible", "completed"]
Entry = dict[str, Any]
History = dict[str, NDArray[Any]]


@dataclass(kw_only=True, repr=False)
class Result:
    """Its attributes are the keys of `result.json`; docs/results.md defines them.

    Keys that only one protocol has, such as `negotiations`, are attributes too.
    """

    format: int = RESULT_FORMAT
    protocol: str
    method: str | None = None
    own_protocol: bool = False
    problem: str | None = None
    own_problem: bool = False
    status: Status
    reason: str | None = None
    objective: float | None = None
    objective_name: str | None = None
    maximise: bool | None = None
    left_out_flows: list[str] = field(default_factory=list)
    best_objective: float | None = None
    bound: float | None = None
    proven_gap: float | None = None
    exact: bool | None = None
    optimum: float | None = None
    gap: float | None = None
    gap_of: str | None = None
    optimum_of: str | None = None
    best_known: float | None = None
    gap_to_best_known: float | None = None
    tracking: Entry | None = None
    channel: Entry | None = None
    assumptions: list[str] = field(default_factory=list)
    rounds: int = 0
    messages: int = 0
    control_bytes: int | None = None
    signalling: Entry | None = None
    in_flight: int = 0
    metrics: dict[str, float | None] = field(default_factory=dict)
    failures: list[Entry] = field(default_factory=list)
    nodes: list[Entry] = field(default_factory=list)
    flows: list[Entry] = field(default_factory=list)
    slots: list[Entry] = field(default_factory=list)
    routes: list[Entry] = field(default_factory=list)

    extra: dict[str, Any] = field(default_factory=dict)
    """The keys that only one protocol has."""

    history: History = field(default_factory=lambda: history_arrays([]), compare=False)
    """A run's `round`, `objective`, `messages`, `settled` and `live`, each an array by round."""

    folder: Path | None = field(default=None, compare=False)
    """The run folder, if one was written."""

    problem_class: type[Any] | None = field(default=None, compare=False)
    """The user's problem that judged it, for `hopwave.audit`. It stays in this process."""

    def __copy__(self) -> Self:
        return replace(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return type(self)(**copy.deepcopy(self.__dict__, memo))

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "problem_class": None}  # another process may not find it

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["extra"][name]
        except KeyError:
            raise AttributeError(f"a result has no {name!r}") from None

    def __repr__(self) -> str:
        stated = [(key, getattr(self, key)) for key in _IN_REPR]
        stated[3:3] = [item for item in (self.tracking or {}).items() if item[0] != "samples"]
        values = (f"{key}={value!r}" for key, value in stated if value not in (None, []))
        return f"Result({', '.join(values)})"

    def __str__(self) -> str:
        """Each figure with its meaning, as the command prints them."""
        rows = [(label, f"{value} ({meaning})") for label, value, meaning in figures(self)]
        lines = [*filter(None, [self.reason]), *aligned(rows), *cautions(self), *bottleneck(self)]
        return "\n  ".join(map(printable, [f"{ran(self)}: {ending(self)}", *lines]))

    def _repr_html_(self) -> str:
        """The same, for a notebook."""

        def tag(name: str, text: str) -> str:
            return f'<{name} style="text-align: left">{html.escape(printable(text))}</{name}>'

        rows = "".join(
            f"<tr>{tag('th', label)}{tag('td', value)}{tag('td', meaning)}</tr>"
            for label, value, meaning in figures(self)
        )
        sentences = self.reason, *cautions(self), *bottleneck(self)
        notes = "".join(tag("p", text) for text in sentences if text)
        return f"{tag('b', f'{ran(self)}: {ending(self)}')}<table>{rows}</table>{notes}"

    def to_dict(self) -> dict[str, Any]:
        """What `result.json` holds."""
        return {**{key: getattr(self, key) for key in _KEYS}, **self.extra}

    def to_json(self) -> str:
        """JSON with a line for each key and for each entry of a list."""

        def text(value: Any) -> str:
            if isinstance(value, list) and value:
                return (
                    "[\n  " + ",\n  ".join(json.dumps(v, allow_nan=False) for v in value) + "\n ]"
                )
            if isinstance(value, dict) and any(isinstance(v, list) for v in value.values()):
                return "{\n" + textwrap.indent(lines(value), " ") + "\n }"
            return json.dumps(value, allow_nan=False)

        def lines(keys: Mapping[str, Any]) -> str:
            return ",\n".join(f" {json.dumps(key)}: {text(value)}" for key, value in keys.items())

        return "{\n" + lines(self.to_dict()) + "\n}\n"

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """A result from what `result.json` holds."""
        if data.get("format", RESULT_FORMAT) != RESULT_FORMAT:
            raise InputError(
                f"this result has format {data['format']!r}, and this hopwave reads format "
                f"{RESULT_FORMAT}; upgrade hopwave"
            )
        if key := wrong_inner_key(data):
            raise InputError(f"this result is damaged: `{key}` is missing or wrong")
        known = {"protocol": "", "status": "not-converged"} | {
            key: data[key] for key in _KEYS if key in data
        }
        if "left_out_flows" not in data and isinstance(flows := data.get("flows"), list):
            cut = (flow for flow in flows if isinstance(flow, dict) and "reason" in flow)
            known["left_out_flows"] = [str(f.get("id")) for f in cut if not f.get("rate_mbps")]
        return cls(**known, extra={k: v for k, v in data.items() if k not in _KEYS})  # type: ignore[arg-type]


_IN_REPR = (
    *("protocol", "method", "status", "objective", "maximise", "left_out_flows", "best_objective"),
    *("gap", "proven_gap", "optimum_of", "gap_to_best_known", "rounds", "messages", "reason"),
    "assumptions",
)
_NOT_KEYS = ("extra", "history", "folder", "problem_class")
_KEYS = tuple(f.name for f in fields(Result) if f.name not in _NOT_KEYS)


def history_arrays(rows: Sequence[Sequence[float]]) -> History:
    table = np.array(rows, dtype=float).reshape(-1, len(HISTORY_COLUMNS))
    return {
        name: column.copy() if name == "objective" else column.astype(np.int64)
        for name, column in zip(HISTORY_COLUMNS, table.T, strict=True)
    }
