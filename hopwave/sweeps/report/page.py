"""The page of a sweep's report, and its tables."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from hopwave.figures import gap_text
from hopwave.records.tables import figure
from hopwave.report.page import Page, PageSection, PageTable
from hopwave.sweeps.report.convergence import convergence_charts
from hopwave.sweeps.report.measures import distributions, mean_charts
from hopwave.sweeps.report.series import GAPS, TRACKED_GAPS, Styles, best_gap, telling_apart
from hopwave.sweeps.rows import COLUMNS, COMPLETED, CONVERGED, TRACKING, Row, cell_text
from hopwave.sweeps.statistics import CONFIDENCE, EFFORTS, cautions, covered, estimate, grouped
from hopwave.sweeps.table import SweepTable

_CHARTED = ("rounds", "messages", "control_bytes", "total_power_w", "geometric_mean_rate_mbps")
_HEADINGS = {
    "least_rate_mbps": "least rate",
    "geometric_mean_rate_mbps": "mean rate",
    "total_rate_mbps": "total rate",
}
_FORMATS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys((*GAPS, *TRACKED_GAPS), gap_text),
    **dict.fromkeys(("valid_share", "cut_share"), "{:.1%}".format),
    **dict.fromkeys(EFFORTS, "{:,.0f}".format),
}
_RATES = "Rates are over a run's flows, in Mbit/s, and their mean is geometric."
_IN_WORDS = ("reason", "assumptions", "objective_is", "optimum_of")  # the page says them elsewhere
_INTERVAL = f"{CONFIDENCE:.0%} confidence interval"
_UNSEEN = 5e-5  # of a mean that is shown to four digits
_COVERAGE = (
    "Rounds, messages and bytes are over the runs that converged, since any other's say only where "
    "it was stopped. The rest are over the runs that ended with a valid value."
)


def sweep_page(table: SweepTable) -> Page:
    rows = table.flat_rows(details=True)
    factors, styles = telling_apart(rows, table.factors), Styles(rows)
    seeds = len({row["seed"] for row in rows})
    gaps = [gap for gap in GAPS if covered(rows, gap)]
    main = [m for m in ("objective", best_gap(rows)) if m and covered(rows, m)]
    tracked = [m for m in TRACKING if covered(rows, m)]
    charted = [*tracked, *main, *(m for m in (*_CHARTED, *table.metrics) if covered(rows, m))]
    tabled = [*tracked, "objective", *gaps, "rounds", "messages", "control_bytes", *table.metrics]
    means = _means(rows, factors, [m for m in tabled if covered(rows, m)], intervals=seeds > 1)
    by_key = [chart for m in charted for chart in mean_charts(rows, factors, m, styles)]
    spread = [c for m in (*main, "rounds") for c in distributions(rows, factors, m, styles)]
    bars = f" Bars are {_INTERVAL}s over the seeds (Student's t)." * (seeds > 1)
    fixed = "".join(f"; {key} {cell_text(value)}" for key, value in table.fixed.items())
    statuses = Counter(row["status"] for row in rows)
    return Page(
        title=table.name,
        subtitle=f"A sweep over {', '.join(factors)}{fixed}",
        facts=[("runs", f"{len(rows):,}"), ("seeds", f"{seeds:,}")]
        + [(status, f"{count:,}") for status, count in statuses.items()],
        notices=[
            *(f"{notice[:1].upper()}{notice[1:]}." for notice in table.notices),
            *cautions(rows),
            *["A confidence interval needs two seeds or more."] * (seeds < 2),
        ],
        sections=[
            PageSection("Convergence", *convergence_charts(rows, factors, styles)),
            PageSection("Means", [means, *by_key], _COVERAGE + bars),
            PageSection("Distributions", spread),
            PageSection("Not converged", _troubles(rows, factors)),
            PageSection("Runs", [_runs(rows, factors, list(table.metrics)), *_code(table)]),
        ],
    )


def _means(
    rows: list[Row], factors: list[str], measures: list[str], *, intervals: bool
) -> PageTable:
    signs = ("", "± ") if intervals else ("",)
    columns = {f"{sign}{_heading(m)}": m for m in measures for sign in signs}
    statuses = {row["status"] for row in rows}
    endings = [status for status in (CONVERGED, COMPLETED) if status in statuses] or [CONVERGED]
    lines = []
    for values, group in grouped(rows, factors).items():
        line = [*values, len(group), sum(row["status"] in endings for row in group)]
        line.append(_coverage(group, measures))
        for mean, margin in (estimate(covered(group, m)) for m in measures):
            unseen = mean and margin and margin < _UNSEEN * abs(mean)
            line += [mean, 0.0 if unseen else margin][: len(signs)]
        lines.append(line)
    formats = {heading: _FORMATS.get(measure, figure) for heading, measure in columns.items()}
    meanings = [meaning for (meaning,) in grouped(rows, ["objective_is"]) if meaning]
    note = f"The objective: {meanings[0]}. " if len(meanings) == 1 else ""
    note += f"± is half the {_INTERVAL}." * intervals
    headings = [*factors, "runs", " or ".join(endings), "means are over", *columns]
    return PageTable("Means over seeds", headings, lines, formats, note.strip())


def _coverage(rows: Sequence[Row], measures: Sequence[str]) -> str:
    """The means that leave runs out. One with no runs at all is not shown anyway."""
    short = defaultdict(list)
    for measure in measures:
        if 0 < (count := len(covered(rows, measure))) < len(rows):
            short[count, "converged" if measure in EFFORTS else "valid"].append(_heading(measure))
    parts = (f"{', '.join(names)}: the {count} {why}" for (count, why), names in short.items())
    return "; ".join(parts) or ("all runs" if any(covered(rows, m) for m in measures) else "no run")


def _troubles(rows: list[Row], factors: list[str]) -> list[PageTable]:
    columns = [*factors, "status", "reason"]
    groups = grouped((row for row in rows if row["status"] not in (CONVERGED, COMPLETED)), columns)
    lines = [[len(group), *values] for values, group in groups.items()]
    return [PageTable("Reasons", ["runs", *columns], lines)] if lines else []


def _runs(rows: list[Row], factors: list[str], metrics: list[str]) -> PageTable:
    def has(column: str) -> bool:
        absent = (None, 0) if column in EFFORTS else (None,)  # a central solve states 0 rounds
        return any(row[column] not in absent for row in rows)

    found = [column for column in COLUMNS if column not in _IN_WORDS and has(column)]
    columns = list(dict.fromkeys([factors[0], "seed", *factors[1:], *found, *metrics]))
    headings = list(map(_heading, columns))
    lines = [[cell_text(row[column]) for column in columns] for row in rows]
    formats = {_heading(measure): show for measure, show in _FORMATS.items()}
    return PageTable("Runs", headings, lines, formats, _RATES * ("mean rate" in headings))


def _code(table: SweepTable) -> list[PageTable]:
    lines = [[ran, *file] for ran, files in table.code.items() for file in files.items()]
    return [PageTable("Code", ["of", "file", "version or digest"], lines)] if lines else []


def _heading(column: str) -> str:
    return _HEADINGS.get(column, column.replace("_", " ") if column in COLUMNS else column)
