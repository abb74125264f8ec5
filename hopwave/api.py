"""Loading, checking, running and solving scenarios from Python."""

import asyncio
import difflib
import os
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

from coordinator.job import Rendezvous, Watcher
from coordinator.settings import RunSettings
from hopwave import auditing
from hopwave.planning.outages import study_outages
from hopwave.plugins.finding import (
    Plugin,
    WantedProblem,
    built_in_problem,
    find_problem,
    find_protocol,
)
from hopwave.plugins.judging import OwnProblem
from hopwave.plugins.options import scenario_for, with_own_counts, with_stated_counts
from hopwave.result import Result
from hopwave.running import PreparedRun
from hopwave.scenarios import load_scenario, scenario_from_dict
from hopwave.solving import solve_scenario
from node.protocol import Protocol
from topologies.errors import InputError
from topologies.io.loading import parse_overrides, save_scenario
from topologies.model.scenario import Scenario

Source = Scenario | str | os.PathLike[str] | Mapping[str, Any]
"""A scenario, its file, a bundled one's name, or its contents as plain data."""

Overrides = Mapping[str, Any] | Iterable[str] | None
"""Dotted keys and their values, as a mapping or as `key=value` texts."""

WantedProtocol = str | Path | type[Protocol]


class RunOptions(TypedDict, total=False):
    """The options of `hopwave run`; docs/running.md describes each."""

    mode: Literal["processes", "virtual"]
    workers: int | None
    seed: int
    rounds: int | None
    loss: float
    round_ms: float
    delay_ms: float
    jitter_ms: float
    activity: float
    realtime: bool
    log: str | Iterable[str]
    log_cap_mb: float
    record_every: int | None
    stop_early: bool
    silence_s: float
    control: Literal["ideal", "radio"]
    control_kbps: float | None
    samples: int
    set: Overrides
    protocol: WantedProtocol | None
    problem: WantedProblem | None
    optimum: bool
    no_optimum: bool
    out: str | os.PathLike[str] | None


def load(source: Source, *, set: Overrides = None) -> Scenario:
    """A validated scenario. InputError names the file, the line and the cause."""
    return _load(source, _overrides(set), own_protocol=False)


def save(scenario: Source, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a scenario as JSON or YAML, by the file's ending."""
    save_scenario(_load(scenario, {}, own_protocol=True), Path(path), overwrite=overwrite)


def check(scenario: Source, **options: Unpack[RunOptions]) -> str | None:
    """Make every check that `run` makes first. A sentence in return proves it infeasible."""
    return prepare(scenario, options).obstacle


def run(scenario: Source, **options: Unpack[RunOptions]) -> Result:
    """Emulate a scenario. Nothing is written to disk unless `out` names a run folder.

    It can be called where an event loop is running, as in a notebook.
    """
    return _execute(prepare(scenario, options), options)


async def run_async(scenario: Source, **options: Unpack[RunOptions]) -> Result:
    """`run`, leaving the event loop free. Cancelling it stops the run as Ctrl-C would."""
    prepared = await asyncio.to_thread(prepare, scenario, options)
    running = asyncio.ensure_future(asyncio.to_thread(_execute, prepared, options))
    try:
        return await asyncio.shield(running)
    except asyncio.CancelledError:
        prepared.job.interrupt.set()
        await asyncio.wait([running])
        raise


def solve(
    scenario: Source,
    *,
    method: str | None = None,
    set: Overrides = None,
    time_limit: float | None = None,
    protocol: WantedProtocol | None = None,
    problem: WantedProblem | None = None,
) -> Result:
    """The central optimum of the network as its last event leaves it, or a baseline `method`.

    After `time_limit` seconds it returns its best valid answer and its bound, as `not-converged`.
    With a `problem` of your own, or a `protocol` that names one, it is that problem's.
    """
    loaded, own = posed(scenario, set, protocol, problem)
    return solve_scenario(loaded, method, time_limit, own)


async def solve_async(
    scenario: Source,
    *,
    method: str | None = None,
    set: Overrides = None,
    time_limit: float | None = None,
    protocol: WantedProtocol | None = None,
    problem: WantedProblem | None = None,
) -> Result:
    """`solve`, leaving the event loop free."""
    solving = partial(solve, method=method, set=set, time_limit=time_limit)
    return await asyncio.to_thread(solving, scenario, protocol=protocol, problem=problem)


def outages(
    scenario: Source, *, set: Overrides = None, time_limit: float | None = None
) -> list[dict[str, Any]]:
    """For each node, the central optimum without it: `node`, `cut_off`, `rates` and more.

    `time_limit` is for each solve.
    """
    return study_outages(load(scenario, set=set), time_limit).outages


def audit(
    scenario: Source,
    result: Result | Mapping[str, Any],
    *,
    protocol: WantedProtocol | None = None,
    problem: WantedProblem | None = None,
) -> float:
    """A result's objective, from its raw powers and rates. AuditError names a broken rule.

    A problem of your own is given as `problem`, or by the `protocol` that names it. A `Result`
    from this process remembers its own.
    """
    if protocol is None and problem is None and isinstance(result, Result):
        problem = result.problem_class
    own = _own_problem(None if protocol is None else find_protocol(protocol), problem)
    loaded = _load(scenario, {}, own_protocol=True)
    if not isinstance(result, Result):
        result = Result.from_dict(result)
    if own and result.own_protocol and (result.own_problem or result.problem is None):
        loaded = with_own_counts(result.protocol, loaded)
    return auditing.audit(loaded, result, own)


def posed(
    source: Source,
    overrides: Overrides,
    protocol: WantedProtocol | None,
    problem: WantedProblem | None,
) -> tuple[Scenario, OwnProblem | None]:
    """The scenario as `solve` takes it, and the user's problem if that is what is solved."""
    plugin = None if protocol is None else find_protocol(protocol)
    own = _own_problem(plugin, problem)
    load_with = partial(_load, source, own_protocol=bool(plugin or own))
    if plugin is None:
        return load_with(_overrides(overrides)), own
    if own is None and not built_in_problem(plugin.protocol):
        raise InputError(
            f"{plugin.protocol.__name__} names no problem, so there is nothing to solve; set its "
            "`problem` to a subclass of hopwave.Problem, or to a built-in's name"
        )
    scenario = scenario_for(plugin.protocol, load_with, _overrides(overrides))
    return with_stated_counts(plugin.protocol, scenario), own


def _own_problem(plugin: Plugin | None, wanted: WantedProblem | None) -> OwnProblem | None:
    kind = (plugin and plugin.own_problem) if wanted is None else find_problem(wanted).kind
    return OwnProblem(kind) if kind else None


def prepare(
    source: Source, options: Mapping[str, Any], rendezvous: Rendezvous | None = None
) -> PreparedRun:
    """A checked run that has not started, from `RunOptions`."""
    for key in options.keys() - RunOptions.__annotations__.keys():
        nearest = difflib.get_close_matches(key, list(RunOptions.__annotations__), 1)
        raise InputError(f"run has no option {key}" + "".join(f"; try {n}" for n in nearest))
    overrides, wanted = _overrides(options.get("set")), options.get("protocol")
    plugin = None if wanted is None else find_protocol(wanted)
    load_with = partial(_load, source, own_protocol=plugin is not None)
    scenario = (
        scenario_for(plugin.protocol, load_with, overrides) if plugin else load_with(overrides)
    )
    settings = {key: options[key] for key in RunSettings.__annotations__ if key in options}
    settings["log"] = _logged(options.get("log", "all"), scenario)
    own = _own_problem(plugin, options.get("problem"))
    return PreparedRun(scenario, RunSettings(**settings), plugin, rendezvous, own)


class _Warner(Watcher):
    def notice(self, text: str) -> None:
        warnings.warn(text, RuntimeWarning, stacklevel=1)


def _execute(prepared: PreparedRun, options: RunOptions) -> Result:
    if (out := options.get("out")) is not None:
        prepared.create_folder(Path(out))
    optimum = options.get("optimum", True) and not options.get("no_optimum")
    return prepared.execute(optimum=optimum, watcher=_Warner())


def _overrides(given: Overrides) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    return parse_overrides([given] if isinstance(given, str) else list(given or ()))


def _load(source: Source, overrides: dict[str, Any], *, own_protocol: bool) -> Scenario:
    if isinstance(source, Scenario):
        source = source.to_dict()  # one built by hand has had only its types checked
    if isinstance(source, Mapping):
        return scenario_from_dict(source, overrides, own_protocol=own_protocol)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario is a file, a bundled name or a mapping, not {source!r:.60}")
    return load_scenario(os.fspath(source), overrides, own_protocol=own_protocol)


def _logged(wanted: str | Iterable[str] | None, scenario: Scenario) -> tuple[str, ...] | None:
    given = [wanted] if isinstance(wanted, str) else [str(entry) for entry in wanted or ()]
    if given in (["all"], ["none"]):
        return None if given == ["all"] else ()
    ids = {node.id for node in scenario.nodes}
    return tuple(n for entry in given for n in ([entry] if entry in ids else entry.split(",")))
