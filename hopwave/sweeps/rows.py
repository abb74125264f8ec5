"""A run's row of the table."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hopwave.curves import CurvePoint, is_sampled
from hopwave.figures import direction
from hopwave.plain import plain
from hopwave.result import Result

Row = dict[str, Any]
"""`COLUMNS`, and in the journal the `DETAILS` too."""

FAILED = "failed"
CONVERGED = "converged"
COMPLETED = "completed"
TRACKING = ("mean_gap", "worst_gap", "valid_share", "mean_gap_to_best_known", "cut_share")
SIGNALLING = {"pilots": "pilots", "mini_slots": "mini_slots", "signalling_share": "share"}
"""Each column's key in the result's `signalling`."""
NOT_AUDITED = "the nodes' own figure, not audited"
COLUMNS = (
    *("status", "objective", "gap", "rounds", "messages"),
    *("optimum", "best_known", "bound", "negotiations"),
    *("least_rate_mbps", "geometric_mean_rate_mbps", "total_rate_mbps"),
    *("links_used", "bands_used", "reason"),
    *("protocol", "method", "solver", "problem", "objective_is"),
    *("proven_gap", "gap_to_best_known", "best_objective", "control_bytes", "total_power_w"),
    *("left_out_flows", "optimum_of", "assumptions"),
    *TRACKING,
    *SIGNALLING,
)
DETAILS = (
    "metrics",  # by name
    "audited",  # `hopwave.curves.CurvePoint`'s fields, each a list
    "curve",  # rounds, and the nodes' own estimate in each, where nothing is audited
)
_KEYS_AND_COLUMNS = ("protocol", "solver", "problem")  # a varied one holds what its column would


def failed_row(why: str) -> Row:
    return {"status": FAILED, "reason": " ".join(why.split())}


def row_of(result: Result, points: Sequence[CurvePoint] = ()) -> Row:
    keys = result.to_dict()
    row = {column: keys.get(column) for column in (*COLUMNS, "metrics")}
    row |= {column: keys[column] or None for column in ("left_out_flows", "assumptions")}
    row |= {column: (result.tracking or {}).get(column) for column in TRACKING}
    row |= {column: (result.signalling or {}).get(key) for column, key in SIGNALLING.items()}
    row["objective_is"] = NOT_AUDITED
    if result.problem is not None:
        name = str(result.objective_name)
        if result.own_problem and not name.startswith(result.problem):  # two may use the same words
            name += f" ({result.problem})"
        row["objective_is"] = f"{name}; {direction(bool(result.maximise))}"
    if points:
        row["audited"] = dict(zip(CurvePoint._fields, zip(*points, strict=True), strict=True))
    elif result.rounds:
        rounds = np.array([*filter(is_sampled, range(1, result.rounds)), result.rounds])
        row["curve"] = [rounds, result.history["objective"][rounds - 1]]
    if result.objective is not None and (result.rounds or result.slots or result.routes):
        rates = [flow["rate_mbps"] for flow in result.flows if flow.get("rate_mbps") is not None]
        if rates:
            row["least_rate_mbps"], row["total_rate_mbps"] = min(rates), math.fsum(rates)
            row["geometric_mean_rate_mbps"] = (
                math.exp(np.mean(np.log(rates))) if min(rates) > 0 else 0.0
            )
        row["links_used"] = len({(route["from"], route.get("to")) for route in result.routes})
        row["bands_used"] = len({t["band"] for slot in result.slots for t in slot["transmissions"]})
        row["total_power_w"] = math.fsum(
            slot["share"] * sent["power_w"]
            for slot in result.slots
            for sent in slot["transmissions"]
        )
    converted: Row = plain(row)
    return converted


def column_of(key: str) -> str:
    """A varied key's heading. `rounds` and `optimum` are options as well as results."""
    return f"{key}_option" if key in COLUMNS and key not in _KEYS_AND_COLUMNS else key


def cell_text(value: Any) -> Any:
    """A value for a table: as it is, or as JSON if it is not text or a number."""
    return json.dumps(value) if isinstance(value, bool | list | dict) else value
