"""What the control messages cost: by round, by type and by node."""

import numpy as np

from hopwave.records import Count, Run, Selection, count_messages
from hopwave.records.history import History
from hopwave.records.logfile import Warn
from hopwave.records.tables import Cell, percent
from hopwave.records.traffic import grouped
from hopwave.report.digest import RunDigest
from hopwave.report.page import Block, Chart, PageTable, chart_text, colour, rounded
from hopwave.report.progress import axes, event_marks

_MOST_LOG_BYTES = 150_000_000
_MOST_POINTS = 600
_MOST_BARS = 40

Counts = dict[tuple[str, str], Count]


def overhead_blocks(digest: RunDigest, warn: Warn) -> list[Block]:
    run = digest.run
    if not run.history["round"].size:
        return []
    trace = {**rate_trace(run.history), "fill": "tozeroy", "line": {"width": 1}}
    layout = axes("round", "messages a round", rangemode="tozero")
    layout |= {"height": 280, "shapes": event_marks(digest, labelled=False)}
    blocks: list[Block] = [Chart("Messages by round", [trace], layout, wide=False)]
    nodes = _sampled_nodes(run)
    if nodes and (counts := count_messages(run, Selection(nodes=nodes), warn=warn)):
        note = "Bytes are those of the payloads."
        if len(nodes) < len(run.scenario.nodes):
            note += f" From the logs of {len(nodes)} of the {len(run.scenario.nodes)} nodes."
        if len(nodes) < len(run.logs):
            note += " `hopwave logs --stats` counts all logs."
        blocks += [_node_chart(counts), _type_table(counts, note)]
    return blocks


def rate_trace(history: History) -> dict[str, object]:
    """Messages a round; in a long run, the mean over each stretch of rounds."""
    rounds, totals = (np.concatenate([[0], history[name]]) for name in ("round", "messages"))
    marks = np.arange(0, len(rounds), 1 + len(rounds) // _MOST_POINTS)
    rates = np.diff(totals[marks]) / np.maximum(np.diff(rounds[marks]), 1)
    return {"x": rounds[marks[1:]].astype(int).tolist(), "y": rounded(rates, 5), "mode": "lines"}


def _sampled_nodes(run: Run) -> list[str]:
    """Every logged node, or of very large logs an even sample that is quick to read."""
    size = sum(path.stat().st_size for path in run.logs.values() if path.exists())
    return list(run.logs)[:: 1 + size // _MOST_LOG_BYTES]


def _type_table(counts: Counts, note: str) -> PageTable:
    by_type, total = grouped(counts, 1), Count.total(counts.values())
    ranked = sorted(by_type.items(), key=lambda pair: -pair[1].sent_bytes)
    rows: list[list[Cell]] = [
        [
            *(name, count.sent, count.received, count.dropped, count.sent_bytes),
            round(count.sent_bytes / count.sent) if count.sent else None,
            count.sent_bytes / total.sent_bytes if total.sent_bytes else None,
        ]
        for name, count in [*ranked, *([("(all)", total)] if len(ranked) > 1 else [])]
    ]
    headings = ["type", "sent", "received", "dropped", "bytes sent", "bytes each", "share of bytes"]
    return PageTable("Messages by type", headings, rows, {"share of bytes": percent}, note)


def _node_chart(counts: Counts) -> Chart:
    by_node = grouped(counts, 0)
    nodes = sorted(by_node, key=lambda name: -by_node[name].sent_bytes)[:_MOST_BARS]
    labels = [chart_text(name[:16]) for name in nodes]
    traces = [
        {
            "type": "bar",
            "name": chart_text(kind),
            "y": [counts.get((name, kind), Count()).sent_bytes for name in nodes],
            "marker": {"color": colour(number)},
        }
        for number, kind in enumerate(sorted(grouped(counts, 1)))
    ]
    layout = {
        "height": 280,
        "barmode": "stack",
        "showlegend": True,
        "legend": {"traceorder": "normal"},
        "xaxis": {
            "tickvals": list(range(len(nodes))),
            "ticktext": labels,
            "tickfont": {"size": 10},
        },
        "yaxis": {"title": {"text": "bytes sent"}, "exponentformat": "SI"},
    }
    note = f"The {len(nodes)} nodes that sent the most." if len(nodes) < len(by_node) else ""
    return Chart("Bytes by node", traces, layout, note, wide=False)
