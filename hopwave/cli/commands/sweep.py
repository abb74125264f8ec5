"""`hopwave sweep`."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from hopwave.cli.options import option
from hopwave.cli.terminal import StatusLine, complain
from hopwave.printing import printable

_MOST_REASONS = 3


def sweep(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan, in YAML or JSON.")],
    out: Annotated[Path, option("--out", "DIR", "For the results; give it again to resume.")],
    jobs: Annotated[
        int | None, option("--jobs", "N", "Local processes; unset, one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster instead.")
    ] = None,
    protocol: Annotated[
        list[str] | None,
        option("--protocol", "CODE", "A protocol of your own: FILE.py[:Class]. May be repeated."),
    ] = None,
    problem: Annotated[
        list[str] | None,
        option("--problem", "CODE", "A problem of your own, to judge every run: FILE.py[:Class]."),
    ] = None,
    generator: Annotated[
        list[str] | None,
        option("--generator", "CODE", "Your own networks: FILE.py[:function]. May be repeated."),
    ] = None,
    as_json: Annotated[bool, option("--json", None, "Print the rows as JSON, alone.")] = False,
) -> None:
    """Run every combination of scenarios, seeds and options."""
    from hopwave.sweeps import sweeping
    from hopwave.sweeps.rows import COMPLETED, CONVERGED
    from hopwave.sweeps.table import CURVES, REPORT, RESULTS

    status = StatusLine()

    def notice(text: str) -> None:
        status.clear()
        complain(f"notice: {text}")

    try:
        rows = sweeping.sweep(
            plan,
            out,
            jobs=jobs,
            scheduler=scheduler,
            protocol=protocol,
            problem=problem,
            generator=generator,
            progress=status.update,
            notice=notice,
        )
    except KeyboardInterrupt:
        status.clear()
        complain("interrupted; the finished runs are kept, and the same command resumes")
        raise typer.Exit(1) from None
    finally:
        status.clear()
    statuses = Counter(row["status"] for row in rows)
    if as_json:
        print(json.dumps(rows))
    else:
        print(f"{len(rows)} runs: {', '.join(f'{n} {status}' for status, n in statuses.items())}")
        for line in (*_remarks(rows), *(out / name for name in (RESULTS, CURVES, REPORT))):
            print(printable(f"  {line}"))
    raise typer.Exit(0 if set(statuses) <= {CONVERGED, COMPLETED} else 1)


def _remarks(rows: list[dict[str, Any]]) -> Iterator[str]:
    """What ran, and what the statuses do not say."""
    from hopwave.sweeps.statistics import cautions, grouped

    for (name,), runs in grouped(rows, ["protocol"]).items():
        counts = Counter(row["status"] for row in runs).items()
        yield f"{name or 'unknown'}: {', '.join(f'{n} {status}' for status, n in counts)}"
    reasons = list(dict.fromkeys(row["reason"] for row in rows if row["status"] == "failed"))
    yield from (f"failed: {reason}" for reason in reasons[:_MOST_REASONS])
    if reasons[_MOST_REASONS:]:
        yield f"failed: for {len(reasons) - _MOST_REASONS} more reasons, which the table gives"
    yield from cautions(rows)


def register(app: typer.Typer) -> None:
    app.command()(sweep)
