"""Finds a user's protocol. Only the command line or the API leads here, never a scenario."""

import contextlib
import hashlib
import inspect
import sys
from importlib.metadata import entry_points
from pathlib import Path
from typing import NamedTuple

from hopwave.problems.registry import PACKAGES
from node.errors import explain
from node.protocol import Protocol
from node.registry import import_place
from topologies.errors import InputError
from topologies.model.scenario import EVENT_KINDS

ENTRY_POINT_GROUP = "hopwave.protocols"


class Plugin(NamedTuple):
    """A user's protocol."""

    protocol: type[Protocol]
    reference: str | None  # how another process finds it; None if it lives only in this one

    @property
    def code(self) -> str | None:
        """The name of the class's file and a digest of it, which tell two classes apart."""
        file = getattr(sys.modules.get(self.protocol.__module__), "__file__", None)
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
    if place.endswith(".py"):
        if not Path(place).is_file():
            raise InputError(f"--protocol {wanted}: there is no file {place}")
        place = str(Path(place).resolve())
    try:
        with contextlib.redirect_stdout(sys.stderr):  # it must not mix with a result
            module = import_place(place)
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"--protocol {wanted}: loading it raised {explain(error)}") from None
    classes = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Protocol)
        if name == class_name or value.__module__ == module.__name__
    }
    if not class_name and len(classes) == 1:
        (class_name,) = classes
    if class_name not in classes:
        raise InputError(
            f"--protocol {wanted}: name a subclass of hopwave.Protocol as {place}:Class; "
            f"it has {', '.join(classes) or 'none'}"
        )
    return Plugin(classes[class_name], f"{place}:{class_name}")


def _reference_to(protocol: type[Protocol]) -> str | None:
    module = sys.modules.get(protocol.__module__)
    file = getattr(module, "__file__", None)
    if getattr(module, protocol.__name__, None) is not protocol or not file:
        return None
    if module and module.__package__ and module.__name__ != "__main__":
        return f"{protocol.__module__}:{protocol.__name__}"
    is_source = file.endswith(".py")
    return f"{Path(file).resolve()}:{protocol.__name__}" if is_source else None


def _check_class(protocol: type[Protocol]) -> None:
    name = protocol.__name__
    if inspect.isabstract(protocol):
        raise InputError(f"{name} needs a method step(self, turn)")
    if inspect.iscoroutinefunction(protocol.step):
        raise InputError(f"{name}.step must not be async: a turn never waits")
    messages = protocol.messages
    if not isinstance(messages, tuple | list) or not all(hasattr(m, "_fields") for m in messages):
        raise InputError(f"{name}.messages must be a tuple of NamedTuple classes, such as (Hello,)")
    if protocol.problem is not None and protocol.problem not in PACKAGES:
        raise InputError(
            f"{name}.problem is {protocol.problem!r}; use one of {', '.join(PACKAGES)}"
        )
    if not set(protocol.events) <= set(EVENT_KINDS):
        raise InputError(f"{name}.events may hold only {', '.join(EVENT_KINDS)}")
