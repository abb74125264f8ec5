"""Decides which page the given paths call for, and where it goes."""

from collections.abc import Iterable
from pathlib import Path

from coordinator.recording.folder import slug
from hopwave.records import Run, open_run
from hopwave.records.messages import parse_rounds
from hopwave.report.comparison import comparison_page
from hopwave.report.page import check_target, write_page
from hopwave.report.pages import run_page, scenario_page
from hopwave.report.sequence import Focus
from hopwave.scenarios import load_scenario
from topologies.errors import InputError
from topologies.io.loading import bundled_names
from topologies.model.scenario import Scenario

Source = str | Path | Run | Scenario


def write_report(
    paths: Source | Iterable[Source],
    out: str | Path | None = None,
    *,
    node: str | None = None,
    rounds: str | None = None,
) -> Path:
    """Write the report of a run or a sweep, a comparison of several, or a scenario's drawing.

    Without `out` they go to DIR/report.html, comparison.html and NAME.html. `node` and `rounds`
    (such as "40:50") choose the messages that a run's sequence diagram starts with.
    """
    from hopwave.sweeps.report.writing import write_sweeps  # which imports this package
    from hopwave.sweeps.table import is_sweep

    given = [paths] if isinstance(paths, Source) else list(paths)
    sweeps = [Path(path) for path in given if isinstance(path, str | Path) and is_sweep(Path(path))]
    if sweeps and len(sweeps) < len(given):
        raise InputError(f"{sweeps[0]} is a sweep, and can be compared only with other sweeps")
    sources = [] if sweeps else list(map(_opened, given))
    runs = [source for source in sources if isinstance(source, Run)]
    if not given:
        raise InputError("a report needs a run folder, a sweep's folder or a scenario")
    if len(sources) > 1 and len(runs) < len(sources):
        raise InputError("only run folders can be compared; run the scenario first")
    if len(runs) != 1 and (node is not None or rounds is not None):
        raise InputError("--node and --rounds are for the sequence diagram of one run")
    if sweeps:
        return write_sweeps(sweeps, out)
    first = sources[0]
    if isinstance(first, Scenario):
        return write_page(scenario_page(first), Path(out or f"{slug(first.name)}.html"))
    target = Path(out or (first.path / "report.html" if len(runs) == 1 else "comparison.html"))
    check_target(target)
    if len(runs) > 1:
        return write_page(comparison_page(runs), target)
    if node is not None:
        first.require_node(node)
    focus = Focus(node) if rounds is None else Focus(node, *parse_rounds(rounds))
    return write_page(run_page(first, focus), target)


def _opened(source: Source) -> Run | Scenario:
    if isinstance(source, Scenario):
        return source
    if not isinstance(source, Run):
        path = Path(source)
        is_bundled = str(source) in bundled_names() and not path.is_dir()
        if is_bundled or (path.is_file() and path.name not in ("run.json", "result.json")):
            return load_scenario(source, own_protocol=True)
        if not path.exists():
            raise InputError(f"{source} is not a run folder, a scenario file or a bundled scenario")
        source = open_run(path)
    if source.state == "running":
        raise InputError(str(source.why_no_result()))
    return source
