"""`hopwave sweep`."""

import json
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from hopwave.cli.options import ProtocolOption, option
from hopwave.cli.terminal import StatusLine, complain
from hopwave.printing import printable


def sweep(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan, in YAML or JSON.")],
    out: Annotated[Path, option("--out", "DIR", "For the results; give it again to resume.")],
    jobs: Annotated[
        int | None, option("--jobs", "N", "Local processes; unset, one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster instead.")
    ] = None,
    protocol: ProtocolOption = None,
    as_json: Annotated[bool, option("--json", None, "Print the rows as JSON, alone.")] = False,
) -> None:
    """Run every combination of scenarios, seeds and options."""
    from hopwave.sweeps import sweeping

    status = StatusLine()
    try:
        rows = sweeping.sweep(
            plan, out, jobs=jobs, scheduler=scheduler, protocol=protocol, progress=status.update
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
        for reason in list(dict.fromkeys(r["reason"] for r in rows if r["status"] == "failed"))[:3]:
            print(printable(f"  failed: {reason}"))
        for name in ("results.csv", "report.html"):
            print(printable(f"  {out / name}"))
    raise typer.Exit(0 if statuses.keys() == {"converged"} else 1)


def register(app: typer.Typer) -> None:
    app.command()(sweep)
