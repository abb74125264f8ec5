"""A sweep's plan, and the runs that it stands for."""

import hashlib
import itertools
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import Field, JsonValue

from hopwave.plugins.finding import FoundProblem, Plugin, WantedProblem
from hopwave.scenarios import load_scenario
from hopwave.sweeps.code import place_of
from hopwave.sweeps.generators import WantedGenerator, load_generators
from hopwave.sweeps.protocols import (
    BY_THE_NODES,
    CENTRAL,
    METHOD,
    NAME,
    PROBLEM,
    Choice,
    Wanted,
    check_problem_name,
    choice_named,
    conflict,
    is_baseline_of,
    load_classes,
    load_problems,
    owner_of,
)
from hopwave.sweeps.traces import traces_in, with_trace_read
from topologies.errors import InputError
from topologies.io.coercion import build
from topologies.io.documents import read_document
from topologies.io.loading import bundled_names
from topologies.model.diagnostics import Fault, FaultsFound, listing
from topologies.model.section import Section

MOST_RUNS = 1_000_000
_NOT_SETTABLE = {
    "seed": "list seeds under `seeds`",
    "out": "a sweep keeps its table, not run folders",
}


class Generated(Section):
    """A network that is generated anew for each seed."""

    kind: str
    name: str | None = None
    nodes: int | None = None
    flows: int | None = None
    protocol: str | None = None
    rings: list[int] | None = None
    params: dict[str, JsonValue] | None = None  # further arguments, for a user's function


class SweepPlan(Section):
    """What a plan's file holds; docs/sweeps.md describes it."""

    format: Literal[1] = 1
    name: str | None = None
    scenarios: list[str] = Field([])
    generate: list[Generated] = Field([])
    seeds: list[int] = Field([1], min_length=1)
    vary: dict[str, list[JsonValue]] = Field({})
    fixed: dict[str, JsonValue] = Field({})


class SweepSource(NamedTuple):
    """A scenario's contents, or how to generate it."""

    label: str
    scenario: dict[str, Any] | None
    generate: dict[str, Any] | None
    digest: str
    generator: str | None = None  # the reference to a user's function


@dataclass(frozen=True)
class Cell:
    """One run. It holds all that a worker needs but the user's code."""

    source: SweepSource
    seed: int
    varied: dict[str, Any]  # as the table shows them
    settings: dict[str, Any]  # fixed and varied, with `protocol` put as the keys it stands for
    protocol: str | None  # the reference to a user's class
    name: str | None  # what runs, where that is not left to the scenario
    problem: str | None = None  # the reference to the user's problem that `settings` names

    @property
    def solver(self) -> str:
        return str(self.settings.get("solver", BY_THE_NODES))

    @property
    def references(self) -> list[str]:
        """To the user's classes and functions that it runs."""
        return [found for found in (self.protocol, self.problem, self.source.generator) if found]

    @property
    def places(self) -> list[str]:
        """Their files and modules."""
        return list(map(place_of, self.references))

    @property
    def inputs(self) -> dict[str, str]:
        """By name, the digests of its scenario and of any trace that the plan gives it."""
        traces = {str(trace): trace.digest for trace in traces_in(self.settings)}
        return {self.source.label: self.source.digest, **traces}

    @property
    def key(self) -> str:
        """The same for the same run, in any plan and wherever the user's files are."""
        return self._key(self.protocol and self.protocol.rpartition(":")[2])

    @property
    def first_format_key(self) -> str:
        return self._key(self.protocol)

    def _key(self, protocol: str | None) -> str:
        traces = [trace.digest for trace in traces_in(self.settings)]
        return _digest([self.source.digest, self.seed, self.settings, protocol, *traces])


class Sweep(NamedTuple):
    name: str
    keys: list[str]  # the varied ones
    fixed: dict[str, Any]
    cells: list[Cell]
    unused: list[str]  # the classes and generators that were loaded, and that no run uses


def read_sweep(
    plan: str | os.PathLike[str] | Mapping[str, Any],
    protocols: Sequence[Wanted] = (),
    generators: Sequence[WantedGenerator] = (),
    wanted_problems: Sequence[WantedProblem] = (),
) -> Sweep:
    """Every combination in a plan, given as a file or as plain data."""
    document = None if isinstance(plan, Mapping) else read_document(Path(plan))
    folder = Path(document.source).parent if document else Path()
    functions = load_generators(generators)
    try:
        model = build(SweepPlan, document.data if document else plan)
        classes = load_classes(protocols, _values(model).get("protocol", ()))
        judges = list(load_problems(wanted_problems, {}))
        problems = load_problems(wanted_problems, classes)
        model = _with_defaults(model, {"protocol": [*classes], PROBLEM: judges}, list(functions))
        if faults := [*_faults_in(model), *_problem_faults(model, problems)]:
            raise FaultsFound(faults)
        choices = _choices(model, classes)
        traced = _with_traces_read(model, folder)
        own = bool(classes or problems) or any(
            NAME in choice.settings or owner_of(choice.settings.get(METHOD), None)
            for choice in choices.values()
        )
        sources = list(_sources(model, folder, functions, own_protocol=own))
        cells = list(_cells(traced, sources, choices, problems))
        used = {cell.name for cell in cells} | {generated.kind for generated in model.generate}
        used |= {cell.settings.get(PROBLEM) for cell in cells}
        loaded = {"--protocol": [*classes], "--generator": [*functions], "--problem": judges}
        for flag, names in loaded.items():
            if names and used.isdisjoint(names):
                cause = f"no run of this plan uses {listing(names, 'or')}, which {flag} loads"
                raise FaultsFound([Fault((), cause)])
    except FaultsFound as error:
        raise document.locate(error) if document else error from None
    name = model.name or (Path(document.source).stem if document else "sweep")
    unused = [one for names in loaded.values() for one in names if one not in used]
    return Sweep(name, list(model.vary), model.fixed, cells, unused)


def _values(plan: SweepPlan) -> dict[str, list[Any]]:
    return {key: [value] for key, value in plan.fixed.items()} | plan.vary


def _with_defaults(
    plan: SweepPlan, classes: Mapping[str, list[str]], functions: list[str]
) -> SweepPlan:
    """A plan that does not say what runs, what judges it, or on what, gets all that was loaded."""
    unset = {key: names for key, names in classes.items() if names and key not in _values(plan)}
    changes: dict[str, Any] = {
        "vary": {key: names for key, names in unset.items() if names[1:]} | plan.vary,
        "fixed": {key: names[0] for key, names in unset.items() if not names[1:]} | plan.fixed,
    }
    if not plan.scenarios and not plan.generate:
        changes["generate"] = [Generated(kind=name) for name in functions]
    return plan.model_copy(update=changes)


def _with_traces_read(plan: SweepPlan, folder: Path) -> SweepPlan:
    def read(value: Any, *keys: str | int) -> Any:
        try:
            return with_trace_read(str(keys[1]), value, folder)
        except InputError as error:
            raise FaultsFound([Fault(keys, str(error))]) from None

    fixed = {key: read(value, "fixed", key) for key, value in plan.fixed.items()}
    vary = {
        key: [read(value, "vary", key, position) for position, value in enumerate(values)]
        for key, values in plan.vary.items()
    }
    return plan.model_copy(update={"fixed": fixed, "vary": vary})


def _choices(plan: SweepPlan, classes: Mapping[str, Plugin]) -> dict[Any, Choice]:
    """By each value of the key `protocol`, or by None where the plan has none."""
    values = _values(plan)
    if "protocol" not in values:
        return {None: Choice({})}

    def fault(key: str, cause: str) -> FaultsFound:
        return FaultsFound([Fault(("vary" if key in plan.vary else "fixed", key), cause)])

    choices = {}
    for name in values["protocol"]:
        try:
            choice = choice_named(name, classes)
        except InputError as error:
            raise fault("protocol", str(error)) from None
        if found := conflict(name, choice, values, plan.vary):
            raise fault(*found)
        choices[name] = choice
    return choices


def _problem_faults(plan: SweepPlan, problems: Mapping[str, FoundProblem]) -> Iterator[Fault]:
    for name in _values(plan).get(PROBLEM, ()):
        try:
            check_problem_name(name, problems)
        except InputError as error:
            yield Fault(("vary" if PROBLEM in plan.vary else "fixed", PROBLEM), str(error))


def _shared_problem(choices: Mapping[Any, Choice]) -> str | None:
    """The user's problem that every protocol of the plan names, which `central` then solves."""
    kinds = [c.plugin and c.plugin.own_problem for name, c in choices.items() if name != CENTRAL]
    names = {kind.__name__ if kind else None for kind in kinds}
    return names.pop() if len(names) == 1 else None


def _cells(
    plan: SweepPlan,
    sources: list[SweepSource],
    choices: Mapping[Any, Choice],
    problems: Mapping[str, FoundProblem],
) -> Iterator[Cell]:
    shared = _shared_problem(choices)
    for source in sources:
        seen = set()
        for values in itertools.product(*plan.vary.values()):
            varied = dict(zip(plan.vary, values, strict=True))
            settings: dict[str, Any] = plan.fixed | varied
            name = settings.pop("protocol", None)
            stands_for, plugin = choices[name]
            stated = (source.scenario or {}).get("protocol", {}).get("name")
            posed = settings.get("generate.protocol", (source.generate or {}).get("protocol"))
            if not plugin and is_baseline_of(name, settings.get(NAME, stated or posed)):
                stands_for = {"solver": name}  # though another protocol has a method so named
            settings |= stands_for
            if name == CENTRAL and shared:
                settings.setdefault(PROBLEM, shared)
            if (solver := str(settings.get("solver", BY_THE_NODES))) != BY_THE_NODES:
                name = solver  # no protocol runs, so protocols that share a problem share a row
                varied |= {"protocol": name} if "protocol" in varied else {}
            problem = (plugin and plugin.protocol.problem) or settings.get(NAME, stated)
            judge = problems[settings[PROBLEM]].reference if PROBLEM in settings else None
            solved = settings.get(PROBLEM) or getattr(problem, "__name__", problem)
            if (run := json.dumps([varied, str(solved)])) not in seen:
                seen.add(run)
                reference = plugin.reference if plugin else None
                for seed in plan.seeds:
                    yield Cell(source, seed, varied, settings, reference, name, judge)


def _faults_in(plan: SweepPlan) -> Iterator[Fault]:
    labels = [*plan.scenarios, *map(_label, plan.generate)]
    if not labels:
        yield Fault((), "a plan needs `scenarios` or `generate`")
    lists: dict[tuple[str, ...], list[Any]] = {("scenarios",): labels, ("seeds",): plan.seeds}
    for key, values in plan.vary.items():
        lists["vary", key] = values
        if not values:
            yield Fault(("vary", key), "must list at least one value")
        if key in plan.fixed:
            yield Fault(("vary", key), "is under `fixed` too")
    for keys, values in lists.items():
        if len({json.dumps(value) for value in values}) < len(values):
            yield Fault(keys, "lists a value twice, which would count its runs twice")
    for section, settings in (("vary", plan.vary), ("fixed", plan.fixed)):
        for key in settings.keys() & _NOT_SETTABLE.keys():
            yield Fault((section, key), _NOT_SETTABLE[key])
    if (runs := math.prod(map(len, lists.values()))) > MOST_RUNS:
        yield Fault((), f"this is {runs:,} runs, and the limit is {MOST_RUNS:,}")


def _sources(
    plan: SweepPlan, folder: Path, functions: Mapping[str, str], *, own_protocol: bool
) -> Iterator[SweepSource]:
    for position, name in enumerate(plan.scenarios):
        path = folder / name
        bundled = not path.is_file() and name in bundled_names()
        try:
            scenario = load_scenario(name if bundled else path, own_protocol=own_protocol).to_dict()
        except InputError as error:
            raise FaultsFound([Fault(("scenarios", position), str(error))]) from None
        yield SweepSource(name, scenario, None, _digest([name, scenario]))
    for generated in plan.generate:
        arguments = generated.model_dump(exclude={"name", "params"}, exclude_none=True)
        arguments, label = (generated.params or {}) | arguments, _label(generated)
        digest = _digest([label, arguments])
        yield SweepSource(label, None, arguments, digest, functions.get(generated.kind))


def _label(generated: Generated) -> str:
    parts = (generated.kind, generated.protocol, generated.nodes)
    return generated.name or "-".join(str(part) for part in parts if part)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]
