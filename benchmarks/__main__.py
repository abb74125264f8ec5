"""`python -m benchmarks [NAME ...]` prints each figure beside its baseline from the same run."""

import importlib
import os
import platform
import sys

from benchmarks.figure import Figure

NAMES = (
    "rings",
    "logging_cost",
    "startup",
    "sweeping",
    "scale",
    "fading",
    "proving",
    "log_reading",
    "importing",
    "learning",
)


def show(figure: Figure) -> None:
    target = ""
    if figure.least is not None or figure.most is not None:
        limit = f"at least {figure.least:g}" if figure.least else f"at most {figure.most:g}"
        target = f" (target {limit}: {'met' if figure.met else 'MISSED'})"
    print(
        f"{figure.what}\n  {figure.value:,.4g} against {figure.baseline:,.4g} {figure.unit} "
        f"for {figure.against}\n  ratio {figure.ratio:.3g}{target}",
        flush=True,
    )


def main() -> None:
    wanted = sys.argv[1:] or NAMES
    if unknown := set(wanted) - set(NAMES):
        sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(NAMES)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in wanted:
        for figure in importlib.import_module(f"benchmarks.{name}").measure():
            show(figure)


if __name__ == "__main__":
    main()
