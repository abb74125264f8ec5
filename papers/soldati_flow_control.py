"""Sections 3.3.1 and 3.3.2 of Soldati's thesis. They give no figures, so this tests the method."""

from hopwave.sweeps.rows import Row
from hopwave.sweeps.statistics import grouped
from papers.comparison import NO_ANSWER, Exhibit, Line, Study, Sweeps, percent, where
from papers.plots import Axis, Plot, audited
from papers.quick import Quick

_SEQUENCE = "protocol.step_sequence"
_OPTIMAL = "converges"


def _exhibits(sweeps: Sweeps) -> list[Exhibit]:
    sample, sparse = sweeps["flow-control-sample"], sweeps["flow-control-sparse"]
    lines = [
        Line(
            f"{row[_SEQUENCE]}, {'a tenth of' if row['loss'] else 'no'} messages lost",
            _OPTIMAL,
            _ending(row),
        )
        for row in sample
    ]
    curves = [audited(row[_SEQUENCE], row, "gap") for row in where(sample, {"loss": 0})]
    gap = Axis("short of the optimal geometric-mean rate", log=True)
    plot = Plot("flow-control-10", Axis("round", log=True), gap, curves)
    few = [
        Line(name, _OPTIMAL, _endings(rows))
        for (name,), rows in grouped(sparse, [_SEQUENCE]).items()
    ]
    return [
        Exhibit("Section 3.3.2, a flow for every pair: rates short of the optimum", lines, [plot]),
        Exhibit("Section 3.3.2, ten flows on ten nodes", few),
    ]


def _gap(row: Row) -> str:
    return percent(row["gap"], 2).lstrip("+")


def _ending(row: Row) -> str:
    if row["objective"] is None:
        return NO_ANSWER
    ending = "at" if row["status"] == "converged" else "and unfinished at"
    return f"{_gap(row)} {ending} round {row['rounds']:,}"


def _endings(rows: list[Row]) -> str:
    valid = [row for row in rows if row["objective"] is not None]
    if not valid:
        return NO_ANSWER
    converged, worst = where(rows, {"status": "converged"}), max(valid, key=lambda r: r["gap"] or 0)
    return (
        f"{len(converged)} of {len(rows)} converge; {len(rows) - len(valid)} end with "
        f"{NO_ANSWER}; the worst of the others is {_gap(worst)} short"
    )


FLOW_CONTROL = Study(
    "Soldati, flow control",
    ("flow-control-sample", "flow-control-sparse"),
    _exhibits,
    {"flow-control-sparse": Quick(seeds=2)},
)
