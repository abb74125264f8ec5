"""The schedule, or for messages the slot-by-slot plan and the buffers."""

from collections import Counter, defaultdict
from itertools import accumulate
from typing import Any

from hopwave.explain.plan import buffers, schedule
from hopwave.explain.round_state import RoundState
from hopwave.problems.budgets import dbm
from hopwave.records.tables import Cell, counted, figure, percent, some
from hopwave.report.page import Chart, PageSection, PageTable, chart_text, colour, rounded

Slot = dict[str, Any]

_MOST_LINK_ROWS = 64
_MOST_ROWS = 100
_MOST_BARS = 4000
_MOST_LABELLED_CELLS = 24  # across; beyond that a number does not fit into its cell
_BLUES = [[0, "#eef4fc"], [1, "#2563b0"]]


def schedule_section(end: RoundState) -> PageSection:
    slots = schedule(end)
    if end.per_slot:
        if not any(slot["transmissions"] for slot in slots):
            return PageSection("Plan", [])
        return PageSection(
            "Plan", [_plan_chart(end, slots), _buffer_chart(end), _plan_table(slots)]
        )
    if not slots:
        return PageSection("Schedule", [])
    return PageSection("Schedule", [_frame_chart(end, slots), _slot_table(end, slots)])


def _name(one: dict[str, Any]) -> str:
    return f"{one['from']} → {one['to']}"


def _row_axis(labels: list[str]) -> dict[str, Any]:
    """Rows from the top down. They are numbered, since Plotly would read a name `7` as a number."""
    return {
        "tickvals": list(range(len(labels))),
        "ticktext": [chart_text(label[:40]) + " " for label in labels],
        "showgrid": True,
        "range": [len(labels) - 0.5, -0.5],
        "tickfont": {"size": 11 if len(labels) <= 40 else 9},
    }


def _height(rows: int) -> int:
    return 80 + rows * (26 if rows <= 16 else 16 if rows <= 40 else 11)


def _frame_chart(end: RoundState, slots: list[Slot]) -> Chart:
    """Each transmission as a bar in its link's row, or with many links in its node's."""
    index = end.network.index
    by_link = len(end.budgets.by_link) <= _MOST_LINK_ROWS
    ends = ("from", "to") if by_link else ("to",) if end.budgets.model.joint_decoding else ("from",)
    cells: dict[tuple[tuple[str, ...], int], list[dict[str, Any]]] = defaultdict(list)
    airtime: Counter[tuple[str, ...]] = Counter()
    for position, slot in enumerate(slots):
        for one in slot["transmissions"]:
            row = tuple(one[side] for side in ends)
            cells[row, position].append(one)
            airtime[row] += slot["share"]
    kept = (row for row, _ in airtime.most_common(_MOST_ROWS))
    rows = sorted(kept, key=lambda row: [index.get(name, -1) for name in row])
    level = {row: number for number, row in enumerate(rows)}
    starts = list(accumulate((slot["share"] for slot in slots), initial=0.0))
    drawn = sorted((c for c in cells if c[0] in level), key=lambda c: -slots[c[1]]["share"])

    bars: dict[int, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for row, position in drawn[:_MOST_BARS]:
        slot, sent = slots[position], cells[row, position]
        bands = sorted({one["band"] for one in sent})
        for lane, band in enumerate(bands):
            bar = bars[band]
            bar["base"] += rounded([starts[position]], 5)
            bar["x"] += rounded([slot["share"]], 5)
            bar["y"].append(round(level[row] - 0.42 + 0.84 * (lane + 0.5) / len(bands), 3))
            bar["width"].append(round(0.84 / len(bands), 3))
            bar["hovertext"].append(_hover(slot, [one for one in sent if one["band"] == band]))
    edge = {"color": "#fff", "width": 0.5 if len(slots) <= 150 else 0}
    traces = [
        {"type": "bar", "orientation": "h", "name": f"band {band}", "hoverinfo": "text", **bar}
        | {"marker": {"color": colour(band), "line": edge}}
        for band, bar in sorted(bars.items())
    ]
    frame = {"title": {"text": "time, as a share of the frame"}, "tickformat": ".0%"}
    layout = {
        "height": _height(len(rows)),
        "barmode": "overlay",
        "showlegend": 1 < len(bars) <= 24,
        "xaxis": {**frame, "range": [0, max(1.0, starts[-1])]},
        "yaxis": _row_axis([" → ".join(row) for row in rows]),
    }
    subject = "link" if by_link else "receiver" if ends == ("to",) else "sender"
    note = (
        f"{counted(len(slots), 'slot')}, a row per {subject}; bars above each other send at once."
    )
    if end.problem is None:
        note += " The protocol states no shares, so its slots are drawn equally long."
    if len(rows) < len(airtime):
        note += f" The {len(rows)} busiest of {len(airtime)} rows are drawn."
    if len(drawn) > _MOST_BARS:
        note += f" The {_MOST_BARS:,} longest bars are drawn."
    return Chart("The frame", traces, layout, note)


def _hover(slot: Slot, sent: list[dict[str, Any]]) -> str:
    lines = [
        f"{chart_text(_name(one))}: {dbm(one['power_w']):.1f} dBm, SINR {one['sinr_db']:.1f} dB"
        for one in sent[:6]
    ]
    more = [f"and {len(sent) - len(lines)} more"] if len(sent) > len(lines) else []
    return "<br>".join([f"slot {slot['slot']}, {percent(slot['share'])}", *lines, *more])


def _slot_table(end: RoundState, slots: list[Slot]) -> PageTable:
    rows: list[list[Cell]] = []
    for slot in slots:
        sent = slot["transmissions"]
        names = [
            _name(one) + (f" on {one['band']}" if end.network.bands > 1 else "") for one in sent
        ]
        offered = sum(one["capacity"] for one in sent)
        rows.append([slot["slot"], slot["share"], offered, ", ".join(names)])
    return PageTable(
        "Slots", ["slot", "share", "offered Mbit/s", "links"], rows, {"share": percent}
    )


def _heatmap(title: str, rows: dict[str, list[float]], columns: list[str], note: str) -> Chart:
    if len(rows) > _MOST_ROWS:
        note += f" The {_MOST_ROWS} largest of {len(rows)} rows are drawn."
        largest = set(sorted(rows, key=lambda name: -sum(rows[name]))[:_MOST_ROWS])
        rows = {name: values for name, values in rows.items() if name in largest}
    labelled = len(columns) <= _MOST_LABELLED_CELLS
    trace = {
        "type": "heatmap",
        "z": [rounded((value or None for value in values), 4) for values in rows.values()],
        "zmin": 0,
        "zmax": max((max(values) for values in rows.values()), default=1.0),
        "colorscale": _BLUES,
        "colorbar": {"title": {"text": "Mbit"}, "thickness": 10, "outlinewidth": 0},
        "xgap": 2 * labelled,
        "ygap": 2,
        "hoverongaps": False,
        "hovertemplate": "%{z} Mbit<extra></extra>",
    }
    if labelled:
        trace["text"] = [[figure(v, 3) if v else "" for v in values] for values in rows.values()]
        trace["texttemplate"] = "%{text}"
    ticks = list(range(0, len(columns), 1 + len(columns) // (2 * _MOST_LABELLED_CELLS)))
    across = {"tickvals": ticks, "ticktext": [columns[tick] for tick in ticks], "showgrid": False}
    layout = {
        "height": _height(len(rows)) + 20,
        "xaxis": {**across, "title": {"text": "slot"}},
        "yaxis": _row_axis(list(rows)),
    }
    return Chart(title, [trace], layout, note, wide=len(columns) > 10)


def _plan_chart(end: RoundState, slots: list[Slot]) -> Chart:
    moved: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(slots))
    for slot in slots:
        for one in slot["transmissions"]:
            moved[_name(one)][slot["slot"]] += one["traffic"]
    coded = end.budgets.model.coded_flows.keys() - end.network.cut_flows.keys()
    note = "Mbit on the air" + (", coded for all destinations, with overhead." if coded else ".")
    return _heatmap("Sent in each slot", moved, [str(slot["slot"]) for slot in slots], note)


def _buffer_chart(end: RoundState) -> Chart:
    columns = ["start", *map(str, range(end.slot_count))]
    return _heatmap("Held after each slot", buffers(end), columns, "Mbit in each node's buffer.")


def _plan_table(slots: list[Slot]) -> PageTable:
    rows = [
        [
            *(slot["slot"], one["from"], one["to"], some(list(one["flows"]), 8)),
            *(one["traffic"], one["power_w"], dbm(one["power_w"]), one["sinr_db"]),
        ]
        for slot in slots
        for one in slot["transmissions"]
    ]
    headings = ["slot", "from", "to", "messages", "Mbit", "power W", "power dBm", "SINR dB"]
    tenths = "{:.1f}".format
    return PageTable("Slot by slot", headings, rows, {"power dBm": tenths, "SINR dB": tenths})
