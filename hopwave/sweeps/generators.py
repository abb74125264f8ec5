"""Networks from a built-in generator, or from a user's function."""

import contextlib
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from hopwave.plugins.finding import import_wanted
from hopwave.scenarios import Scenario, scenario_from_dict
from node.errors import explain
from node.registry import import_place
from topologies.errors import InputError
from topologies.generators import KINDS, generate

WantedGenerator = str | Path | Callable[..., Any]


def load_generators(wanted: Iterable[WantedGenerator]) -> dict[str, str]:
    """By each function's name, the reference from which another process loads it."""
    found: dict[str, str] = {}
    for one in wanted:
        reference = _reference_to(one) if callable(one) else _resolved(str(one))
        name = reference.rpartition(":")[2]
        if name in KINDS or found.setdefault(name, reference) != reference:
            raise InputError(f"--generator: another generator is named {name}; rename the function")
    return found


def generated(reference: str | None, arguments: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """The scenario, as plain data. Without a reference, `kind` names a built-in generator."""
    function: Callable[..., Any] = generate
    if reference is not None:
        place, _, name = reference.rpartition(":")
        function = getattr(import_place(place), name)
        arguments = {key: value for key, value in arguments.items() if key != "kind"}
    else:
        for key in arguments.keys() - (inspect.signature(generate).parameters.keys() - {"seed"}):
            raise InputError(f"generate.{key} is not an option of `hopwave generate`")
        return generate(**arguments, seed=seed).to_dict()
    try:
        with contextlib.redirect_stdout(sys.stderr):
            made = function(**arguments, seed=seed)
        if isinstance(made, Mapping):
            made = scenario_from_dict(made, own_protocol=True)
    except InputError as error:
        raise InputError(f"the generator {name}, with seed {seed}: {error}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"the generator {name} raised {explain(error)}") from None
    if not isinstance(made, Scenario):
        raise InputError(f"the generator {name} must return a scenario or a dict, not {made!r:.60}")
    return made.to_dict()


def _resolved(wanted: str) -> str:
    place, _, name = (wanted, "", "") if wanted.endswith(".py") else wanted.rpartition(":")
    if not place:
        raise InputError(f"--generator {wanted}: give FILE.py, FILE.py:function or module:function")
    place, module = import_wanted(place, f"--generator {wanted}")
    own = [
        key
        for key, value in vars(module).items()
        if inspect.isfunction(value) and value.__module__ == module.__name__
        if not key.startswith("_") and "seed" in inspect.signature(value).parameters
    ]
    name = name or (own[0] if len(own) == 1 else "")
    if not callable(getattr(module, name, None)):
        raise InputError(
            f"--generator {wanted}: name a function that takes `seed`, as {place}:function; "
            f"it has {', '.join(own) or 'none'}"
        )
    return f"{place}:{name}"


def _reference_to(function: Callable[..., Any]) -> str:
    module, name = sys.modules.get(function.__module__), getattr(function, "__name__", "")
    file = getattr(module, "__file__", None) or ""
    if module is None or getattr(module, name, None) is not function or not file.endswith(".py"):
        raise InputError("a sweep's processes can load only a generator at the top level of a file")
    in_package = module.__package__ and module.__name__ != "__main__"
    return f"{module.__name__ if in_package else Path(file).resolve()}:{name}"
