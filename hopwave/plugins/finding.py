"""Finds a user's classes. Only the command line or the API leads here, never a scenario."""

import contextlib
import hashlib
import inspect
import sys
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from hopwave.problems.own.interface import Problem
from hopwave.problems.registry import PACKAGES
from node.errors import explain
from node.protocol import Protocol
from node.registry import import_place
from topologies.errors import InputError
from topologies.model.scenario import EVENT_KINDS

ENTRY_POINT_GROUP = "hopwave.protocols"

WantedProblem = str | Path | type[Problem]


class Plugin(NamedTuple):
    """A user's protocol."""

    protocol: type[Protocol]
    reference: str | None  # how another process finds it; None if it lives only in this one

    @property
    def own_problem(self) -> type[Problem] | None:
        problem = self.protocol.problem
        return problem if isinstance(problem, type) else None


class FoundProblem(NamedTuple):
    """A user's problem."""

    kind: type[Problem]
    reference: str | None  # as a `Plugin`'s


def built_in_problem(protocol: type[Protocol]) -> str | None:
    """The name of the class's problem, unless that is the user's own."""
    return protocol.problem if isinstance(protocol.problem, str) else None


def code_of(kind: type[Any]) -> str | None:
    """The name of the class's file and a digest of it, which tell two classes apart."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    if not file or not Path(file).is_file():
        return None
    digest = hashlib.sha256(Path(file).read_bytes()).hexdigest()
    return f"{Path(file).name}, sha256 {digest[:12]}"


def installed_protocols() -> dict[str, str]:
    """Each entry point's reference by its name. Nothing is loaded."""
    return {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)}


def find_protocol(wanted: "str | Path | type[Protocol]") -> Plugin:
    """From a class, `file.py`, `file.py:Class`, `module:Class` or an entry point's name."""
    if isinstance(wanted, str | Path):
        found = _load(str(wanted))
    elif isinstance(wanted, type) and issubclass(wanted, Protocol):
        found = Plugin(wanted, _reference_to(wanted))
    else:
        raise InputError(f"protocol must be a subclass of hopwave.Protocol, not {wanted!r}")
    _check_class(found.protocol)
    return found


def _load(wanted: str) -> Plugin:
    installed = installed_protocols()
    target = installed.get(wanted, wanted)
    place, _, class_name = (target, "", "") if target.endswith(".py") else target.rpartition(":")
    if wanted in PACKAGES and not place:
        raise InputError(f"--protocol is for your own code; use --set protocol.name={wanted}")
    if not place:
        raise InputError(
            f"--protocol {wanted}: give FILE.py, FILE.py:Class, module:Class or an installed "
            f"protocol ({', '.join(installed) or 'there are none'})"
        )
    place, module = import_wanted(place, f"--protocol {wanted}")
    classes = _classes_in(module, Protocol, class_name)
    class_name = _one_of(classes, Protocol, class_name, place, f"--protocol {wanted}")
    return Plugin(classes[class_name], f"{place}:{class_name}")


def find_problem(wanted: WantedProblem) -> FoundProblem:
    """From a class, `file.py`, `file.py:Class` or `module:Class`, which may be a protocol's."""
    if not isinstance(wanted, str | Path):
        _check_problem(wanted, "problem")
        return FoundProblem(wanted, _reference_to(wanted))
    text, asked = str(wanted), f"--problem {wanted}"
    place, _, name = (text, "", "") if text.endswith(".py") else text.rpartition(":")
    if not place:
        raise InputError(f"{asked}: give a problem of your own, as FILE.py[:Class] or module:Class")
    place, module = import_wanted(place, asked)
    classes = _classes_in(module, Problem, name)
    protocols = _classes_in(module, Protocol, name)
    if name in protocols or not classes:
        classes = {key: p.problem for key, p in protocols.items() if isinstance(p.problem, type)}
    name = _one_of(classes, Problem, name, place, asked)
    _check_problem(classes[name], asked)
    return FoundProblem(classes[name], f"{place}:{name}")


def import_wanted(place: str, asked: str) -> tuple[str, ModuleType]:
    """A user's file or module, with the place from which another process can load it."""
    if place.endswith(".py"):
        if not Path(place).is_file():
            raise InputError(f"{asked}: there is no file {place}")
        place = str(Path(place).resolve())
    try:
        with contextlib.redirect_stdout(sys.stderr):  # it must not mix with a result
            return place, import_place(place)
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"{asked}: loading it raised {explain(error)}") from None


def _classes_in(module: ModuleType, base: type[Any], named: str) -> dict[str, Any]:
    return {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, base)
        if name == named or value.__module__ == module.__name__
    }


def _one_of(classes: dict[str, Any], base: type[Any], name: str, place: str, asked: str) -> str:
    if not name and len(classes) == 1:
        (name,) = classes
    if name not in classes:
        raise InputError(
            f"{asked}: name a subclass of hopwave.{base.__name__} as {place}:Class; "
            f"it has {', '.join(classes) or 'none'}"
        )
    return name


def _reference_to(kind: type[Any]) -> str | None:
    module = sys.modules.get(kind.__module__)
    file = getattr(module, "__file__", None)
    if getattr(module, kind.__name__, None) is not kind or not file:
        return None
    if module and module.__package__ and module.__name__ != "__main__":
        return f"{kind.__module__}:{kind.__name__}"
    is_source = file.endswith(".py")
    return f"{Path(file).resolve()}:{kind.__name__}" if is_source else None


def _check_class(protocol: type[Protocol]) -> None:
    name = protocol.__name__
    if inspect.isabstract(protocol):
        raise InputError(f"{name} needs a method step(self, turn)")
    if inspect.iscoroutinefunction(protocol.step):
        raise InputError(f"{name}.step must not be async: a turn never waits")
    messages = protocol.messages
    if not isinstance(messages, tuple | list) or not all(hasattr(m, "_fields") for m in messages):
        raise InputError(f"{name}.messages must be a tuple of NamedTuple classes, such as (Hello,)")
    if not isinstance(protocol.problem, str | None):
        _check_problem(protocol.problem, f"{name}.problem")
    elif protocol.problem is not None and protocol.problem not in PACKAGES:
        raise InputError(
            f"{name}.problem is {protocol.problem!r}; use one of {', '.join(PACKAGES)}, or a "
            "subclass of hopwave.Problem"
        )
    if not set(protocol.events) <= set(EVENT_KINDS):
        raise InputError(f"{name}.events may hold only {', '.join(EVENT_KINDS)}")


def _check_problem(kind: object, subject: str) -> None:
    if isinstance(kind, Problem):
        raise InputError(f"{subject} must be the class {type(kind).__name__}, without the ()")
    if not (isinstance(kind, type) and issubclass(kind, Problem)):
        raise InputError(f"{subject} must be a subclass of hopwave.Problem, not {kind!r:.60}")
    if inspect.isabstract(kind):
        raise InputError(f"{kind.__name__} needs a method audit(self, network, answer)")
    if hasattr(kind, "maximize") and kind.maximize != kind.maximise:
        raise InputError(f"{kind.__name__}.maximize would be ignored: it is spelt maximise")
