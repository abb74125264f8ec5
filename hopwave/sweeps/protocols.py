"""What runs in each row: a built-in protocol, a user's class, or a central solver."""

import contextlib
import inspect
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hopwave.plugins.finding import FoundProblem, Plugin, WantedProblem, find_problem, find_protocol
from hopwave.problems.registry import descriptions, problem_named
from node.protocol import Protocol
from topologies.errors import InputError
from topologies.model.diagnostics import listing, quote, suggestion

Wanted = str | Path | type[Protocol]

BY_THE_NODES, CENTRAL = "nodes", "central"
NAME, METHOD = "protocol.name", "protocol.method"
PROBLEM = "problem"


class Choice(NamedTuple):
    """One value of the key `protocol`."""

    settings: dict[str, Any]  # the keys of a plan that it stands for
    plugin: Plugin | None = None


def load_classes(wanted: Iterable[Wanted], named: Iterable[object]) -> dict[str, Plugin]:
    """The user's protocols by name. Of a file with several, those that the plan has `named`."""
    classes: dict[str, Plugin] = {}
    for plugin in (plugin for one in wanted for plugin in _found(one, named)):
        name = plugin.protocol.__name__
        if plugin.reference is None:
            raise InputError(
                "a sweep's processes can load only a protocol at the top level of a file"
            )
        if classes.setdefault(name, plugin).reference != plugin.reference:
            raise InputError(
                f"--protocol: {classes[name].reference} and {plugin.reference} have one name, so "
                "their rows could not be told apart; rename one class"
            )
        if name in _built_in_choices():
            raise InputError(f"--protocol: {name} is a built-in's name; rename the class")
    return classes


def load_problems(
    wanted: Iterable[WantedProblem], classes: Mapping[str, Plugin]
) -> dict[str, FoundProblem]:
    """The user's problems by name: those wanted, and those that the classes name."""
    named = [FoundProblem(p.own_problem, p.reference) for p in classes.values() if p.own_problem]
    problems: dict[str, FoundProblem] = {}
    for found in (*map(find_problem, wanted), *named):
        name = found.kind.__name__
        if found.reference is None:
            raise InputError(
                "a sweep's processes can load only a problem at the top level of a file"
            )
        if _source_of((first := problems.setdefault(name, found)).kind) != _source_of(found.kind):
            raise InputError(
                f"{first.reference} and {found.reference} have different problems named {name}, "
                "so their objectives could not be told apart; rename one class"
            )
    return problems


def _source_of(kind: type[Any]) -> object:
    """A file that is both loaded and imported, or copied, gives one problem two classes."""
    try:
        return inspect.getsource(kind)
    except (OSError, TypeError):
        return kind


def check_problem_name(name: object, problems: Mapping[str, FoundProblem]) -> None:
    if isinstance(name, str) and name in problems:
        return
    text = str(name)
    if text.endswith(".py") or ":" in text:
        raise InputError("a plan never loads code; give it as --problem, and name its class here")
    hint = suggestion(text, problems) or (
        "; it must be a class of your own, loaded with --problem or with a --protocol that names it"
    )
    raise InputError(f"unknown problem {quote(text)}{hint}")


def owner_of(method: object, stated: object) -> str | None:
    """The one built-in protocol that has this method, unless that is the `stated` one."""
    owners = [each.name for each in descriptions() if method in each.methods]
    return owners[0] if len(owners) == 1 and stated not in owners else None


def is_baseline_of(name: object, stated: object) -> bool:
    """Whether the `stated` problem has this name for a baseline, and for none of its methods."""
    return any(
        name in problem_named(each.name).solve_methods and name not in each.methods
        for each in descriptions()
        if each.name == stated
    )


def _found(wanted: Wanted, named: Iterable[object]) -> list[Plugin]:
    try:
        return [find_protocol(wanted)]
    except InputError:
        found = []
        for name in named if str(wanted).endswith(".py") else ():
            with contextlib.suppress(InputError):
                found.append(find_protocol(f"{wanted}:{name}"))
        if not found:
            raise
        return found


def choice_named(name: object, classes: Mapping[str, Plugin]) -> Choice:
    if isinstance(name, str) and name in classes:
        return Choice({}, classes[name])
    built_in = _built_in_choices()
    if isinstance(name, str) and name in built_in:
        return Choice(built_in[name])
    text = str(name)
    if text.endswith(".py") or ":" in text:
        raise InputError("a plan never loads code; give it as --protocol, and name its class here")
    known = [*(description.name for description in descriptions()), *classes]
    hint = suggestion(text, [*built_in, *classes]) or (
        f"; there are {listing(known)}, and a class of your own must be loaded with --protocol"
    )
    raise InputError(f"unknown protocol {quote(text)}{hint}")


def _built_in_choices() -> dict[str, dict[str, str]]:
    """Where names meet, a protocol comes before a method, and a method before a baseline."""
    protocols, methods, solvers = {}, {}, {CENTRAL: {"solver": CENTRAL}}
    for description in descriptions():
        name = description.name
        protocols[name] = {NAME: name}
        for method in description.methods:
            protocols[f"{name}/{method}"] = {NAME: name, METHOD: method}
            methods[method] = {METHOD: method}
        solvers |= {solver: {"solver": solver} for solver in problem_named(name).solve_methods}
    return solvers | methods | protocols


def conflict(
    name: object, choice: Choice, values: Mapping[str, list[Any]], varied: Iterable[str]
) -> tuple[str, str] | None:
    """A key of the plan that would label this choice's rows as something else, and why."""
    for key, value in choice.settings.items():
        if other := [v for v in values.get(key, ()) if v != value]:
            return key, f"says {other[0]}, but the protocol {name} is {key} {value}; keep one"
    if choice.plugin is None:
        return None
    for key in (NAME,) if NAME in varied else ():
        return key, (
            f"every row would run your class {name}, whatever its label; to compare protocols, "
            f"list them under the key `protocol`, as in [{descriptions()[0].name}, {name}]"
        )
    problem = choice.plugin.protocol.problem
    if isinstance(problem, str) and (other := [v for v in values.get(NAME, ()) if v != problem]):
        return NAME, f"says {other[0]}, but your class {name} solves {problem}"
    return None
