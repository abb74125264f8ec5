"""A sweep's plan, and the runs that it stands for."""

import hashlib
import itertools
import json
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import Field, JsonValue

from hopwave.scenarios import load_scenario
from topologies.errors import InputError
from topologies.io.coercion import build
from topologies.io.documents import read_document
from topologies.io.loading import bundled_names
from topologies.model.diagnostics import Fault, FaultsFound
from topologies.model.section import Section

MOST_RUNS = 1_000_000
_NOT_SETTABLE = {
    "seed": "list seeds under `seeds`",
    "protocol": "a plan never loads code; give --protocol, or vary protocol.name",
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


@dataclass(frozen=True)
class Cell:
    """One run. It holds all that a worker needs, so a cluster shares no files."""

    source: SweepSource
    seed: int
    varied: dict[str, Any]
    fixed: dict[str, Any]
    protocol: str | None  # a plugin's reference

    @property
    def key(self) -> str:
        """The same for the same run, in any plan."""
        return _digest([self.source.digest, self.seed, self.fixed | self.varied, self.protocol])


class Sweep(NamedTuple):
    name: str
    keys: list[str]  # the varied ones
    cells: list[Cell]


def read_sweep(plan: str | os.PathLike[str] | Mapping[str, Any], protocol: str | None) -> Sweep:
    """Every combination in a plan, given as a file or as plain data."""
    document = None if isinstance(plan, Mapping) else read_document(Path(plan))
    folder = Path(document.source).parent if document else Path()
    try:
        model = build(SweepPlan, document.data if document else plan)
        if faults := list(_faults_in(model)):
            raise FaultsFound(faults)
        sources = list(_sources(model, folder, own_protocol=protocol is not None))
    except FaultsFound as error:
        raise document.locate(error) if document else error from None
    cells = [
        Cell(source, seed, dict(zip(model.vary, values, strict=True)), model.fixed, protocol)
        for source in sources
        for values in itertools.product(*model.vary.values())
        for seed in model.seeds
    ]
    name = model.name or (Path(document.source).stem if document else "sweep")
    return Sweep(name, list(model.vary), cells)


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


def _sources(plan: SweepPlan, folder: Path, *, own_protocol: bool) -> Iterator[SweepSource]:
    for position, name in enumerate(plan.scenarios):
        path = folder / name
        bundled = not path.is_file() and name in bundled_names()
        try:
            scenario = load_scenario(name if bundled else path, own_protocol=own_protocol).to_dict()
        except InputError as error:
            raise FaultsFound([Fault(("scenarios", position), str(error))]) from None
        yield SweepSource(name, scenario, None, _digest([name, scenario]))
    for generated in plan.generate:
        arguments = generated.model_dump(exclude={"name"}, exclude_none=True)
        yield SweepSource(
            _label(generated), None, arguments, _digest([_label(generated), arguments])
        )


def _label(generated: Generated) -> str:
    parts = (generated.kind, generated.protocol, generated.nodes)
    return generated.name or "-".join(str(part) for part in parts if part)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]
