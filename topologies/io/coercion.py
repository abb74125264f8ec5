"""Turns plain data into a model, strictly.

The model's own annotations say what each key holds, and that settles what an unquoted value means:
`007` is an id where text is wanted and 7 where a number is. Nothing else is converted, except the
decibel forms. pydantic then checks the ranges.
"""

import math
import numbers
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cache, partial
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NoReturn, TypeVar, Union, cast, get_args, get_origin

from pydantic import JsonValue, ValidationError

from topologies.io.scalars import meaning, spelling
from topologies.model.diagnostics import (
    MOST_SHOWN,
    Fault,
    FaultsFound,
    Keys,
    listing,
    quote,
    suggestion,
)
from topologies.model.limits import MAX_ID_LENGTH, MAX_NESTING, too_many
from topologies.model.section import Section
from topologies.model.units import decibel_key, from_db, from_dbm

Model = TypeVar("Model", bound=Section)
Shaper = Callable[[Any], Any]

_NOT_IN_TEXT = re.compile("[\0\ud800-\udfff]")
_LARGEST_WHOLE = 2**63 - 1  # what a message can carry
_MOST_DECIBELS = 3000
_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}


def build(model: type[Model], data: Any) -> Model:
    """The model that `data` describes, or `FaultsFound`."""
    shaped = _shaper(model)(data)
    try:
        return model.model_validate(shaped)
    except ValidationError as error:
        details = error.errors(include_url=False)
        raise FaultsFound(_range_fault(detail, data) for detail in details) from None


def described(value: Any) -> str:
    """A value as a message names it."""
    value = meaning(value)
    if value is None or isinstance(value, bool):
        return "empty" if value is None else str(value).lower()
    if isinstance(value, str):
        return f"the text {quote(value)}"
    if isinstance(value, numbers.Real):
        too_long = isinstance(value, int) and abs(value) > 1e300
        return "a huge number" if too_long else quote(spelling(value))[1:-1]
    if isinstance(value, Mapping):
        return "a mapping"
    return "a list" if isinstance(value, list | tuple) else f"a {type(value).__name__}"


def as_text(value: Any) -> str:
    """An id or a name. A number counts, as it was written."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        _refuse(f"must be text, not {described(value)}")
    text = spelling(value)
    if not text:
        _refuse("must not be empty")
    if len(text) > MAX_ID_LENGTH:
        _refuse(too_many(f"characters in {quote(text)}", MAX_ID_LENGTH))
    if not text.isprintable() and _NOT_IN_TEXT.search(text):
        _refuse(f"{quote(text)} holds a NUL or a broken Unicode character")
    return text


def as_number(value: Any) -> float:
    """A finite number. Text is refused, even where it looks like one."""
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real):
        _refuse(f"must be a number, not {described(value)}{_number_hint(value)}")
    if (isinstance(value, int) and abs(value) > 1e300) or not math.isfinite(value):
        _refuse(f"must be a finite number, not {described(value)}")
    return float(value)


def _refuse(cause: str) -> NoReturn:
    raise FaultsFound([Fault((), cause)])


def _number_hint(value: Any) -> str:
    if not isinstance(value, str):
        return ""
    if re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", value):
        return "; remove the quotes"
    if re.fullmatch(r"[-+]?[\d.]+(,\d+)+([eE][-+]?\d+)?", value):
        return "; write a decimal point, and no comma"
    if re.fullmatch(r"[-+]?[\d.]+ ?[a-zA-Z/%]+", value):
        return "; the unit is in the key's name, so write the number alone"
    return ""


def _whole(value: Any) -> int:
    if not as_number(value).is_integer():
        _refuse(f"must be a whole number, not {described(value)}")
    if abs(value) > _LARGEST_WHOLE:
        _refuse(f"{described(value)} is too large")
    return int(value)


def _flag(value: Any) -> bool:
    value = meaning(value)
    if not isinstance(value, bool):
        _refuse(f"must be true or false, not {described(value)}")
    return value


def _choice(choices: tuple[Any, ...], value: Any) -> Any:
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool) and value in choices:
        return choices[choices.index(value)]
    near = _number_hint(value)
    if isinstance(value, str) and isinstance(choices[0], str):
        near = suggestion(value, choices)
    _refuse(f"must be {listing(choices, 'or')}, not {described(value)}{near}")


def _free(value: Any, depth: int = 0) -> Any:
    """Any JSON value, without its spellings."""
    value = meaning(value)
    if depth > MAX_NESTING:
        _refuse(too_many("levels of nesting", MAX_NESTING))
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return as_text(value) if _NOT_IN_TEXT.search(value) else str(value)
    if isinstance(value, Mapping):
        return _mapping(partial(_free, depth=depth + 1), value)
    if isinstance(value, list | tuple):
        return _list(partial(_free, depth=depth + 1), value)
    return _whole(value) if isinstance(value, numbers.Integral) else as_number(value)


def _each(entries: Iterable[tuple[Any, Shaper, Any]], faults: list[Fault]) -> dict[Any, Any]:
    """Shape every (key, shaper, value), going on past a few faults to report them together."""
    shaped = {}
    for key, shaper, value in entries:
        try:
            shaped[key] = shaper(value)
        except FaultsFound as error:
            faults += [Fault((key, *fault.keys), fault.cause) for fault in error.faults]
            if len(faults) >= MOST_SHOWN:
                break
    if faults:
        raise FaultsFound(faults)
    return shaped


def _list(item: Shaper, value: Any) -> list[Any]:
    if not isinstance(value, list | tuple):
        _refuse(f"must be a list, not {described(value)}")
    return list(_each(((index, item, entry) for index, entry in enumerate(value)), []).values())


def _pair(item: Shaper, value: Any) -> tuple[Any, ...]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        found = f"a list of {len(value)}" if isinstance(value, list | tuple) else described(value)
        _refuse(f"must be a pair such as [a, b], not {found}")
    return tuple(_list(item, value))


def _mapping(item: Shaper, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        _refuse(f"must be a mapping, not {described(value)}")
    return _each(((as_text(key), item, entry) for key, entry in value.items()), [])


def _decibels(linear: Callable[[float], float], value: Any) -> float:
    decibels = as_number(value)
    if abs(decibels) > _MOST_DECIBELS:
        _refuse(f"{described(value)} is out of range for a value in decibels")
    return linear(decibels)


class _SectionShaper:
    """Shapes a mapping with a model's keys. An empty value is as if its key were not there."""

    def __init__(self, model: type[Section]) -> None:
        self._model = model
        fields = {field.alias or name: field for name, field in model.model_fields.items()}
        self._required = [key for key, field in fields.items() if field.is_required()]
        self._shapers = {key: _shaper(cast(Hashable, f.annotation)) for key, f in fields.items()}
        self._linear_keys = {form: key for key in fields if (form := decibel_key(key))}
        for form in self._linear_keys:
            self._shapers[form] = partial(_decibels, from_dbm if form.endswith("m") else from_db)

    def __call__(self, value: Any) -> Any:
        if not isinstance(value, dict | Mapping):
            if isinstance(value, self._model):
                return self(value.model_dump(by_alias=True, exclude_unset=True))
            keys = listing(self._required or list(self._shapers)[:1])
            _refuse(f"must be a mapping with keys such as {keys}, not {described(value)}")
        entries, faults = [], []
        for key, entry in value.items():
            shaper = self._shapers.get(key)
            if shaper is None:
                faults.append(Fault((str(key),), self._unknown(str(key), entry)))
                if len(faults) >= MOST_SHOWN:
                    break
            elif key in self._required or meaning(entry) is not None:
                entries.append((key, shaper, entry))
        shaped = _each(entries, faults)
        for form, key in self._linear_keys.items():
            if form in shaped:
                if key in shaped:
                    raise FaultsFound([Fault((form,), f"{key} is given too; keep one of the two")])
                shaped[key] = shaped.pop(form)
        if missing := [key for key in self._required if key not in shaped]:
            forms = (f"{k} (or {decibel_key(k)})" if decibel_key(k) else k for k in missing)
            _refuse(f"{listing(forms)} {'is' if len(missing) == 1 else 'are'} missing")
        return shaped

    def _unknown(self, key: str, entry: Any) -> str:
        if entry is None and re.fullmatch(r"\d+([eE][-+]?\d+)?", key):
            return "unknown key; if this is the end of a number, write a decimal point, not a comma"
        if entry is None and ":" in key:
            return "unknown key; put a space after the colon"
        known = f"; the keys here are {listing(k for k in self._shapers)}"
        return f"unknown key{suggestion(key, self._shapers) or known}"


@cache
def _shaper(annotation: Any) -> Shaper:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation is Any or annotation is JsonValue:
        return _free
    if origin is Annotated:
        return _shaper(arguments[0])
    if origin in (Union, UnionType):
        (only,) = (argument for argument in arguments if argument is not NoneType)
        return _shaper(only)
    if origin is Literal:
        return partial(_choice, arguments)
    if origin is dict:
        return partial(_mapping, _shaper(arguments[1]))
    if origin in (list, tuple):
        return partial(_list if origin is list else _pair, _shaper(arguments[0]))
    if issubclass(annotation, Section):
        return _SectionShaper(annotation)
    scalars: dict[type, Shaper] = {str: as_text, float: as_number, int: _whole, bool: _flag}
    return scalars[annotation]


def _range_fault(detail: Mapping[str, Any], data: Any) -> Fault:
    keys: Keys = tuple(detail["loc"])
    if detail["type"] not in _BOUNDS:
        return Fault(keys, detail["msg"])
    for key in keys[:-1]:
        data = getattr(data, str(key)) if isinstance(data, Section) else data[key]
    value, (bound_name, words) = detail["input"], _BOUNDS[detail["type"]]
    bound, form = detail["ctx"][bound_name], decibel_key(str(keys[-1]))
    if isinstance(data, Mapping) and form in data and keys[-1] not in data:
        cause = (
            f"{described(data[form])} makes {keys[-1]} {value:g}, which must be {words} {bound:g}"
        )
        return Fault((*keys[:-1], str(form)), cause)
    wanted = "above 0" if value <= 0 < bound < 1 else f"{words} {bound:g}"
    hint = f"; for decibels, write {form}" if form and value < 0 else ""
    return Fault(keys, f"must be {wanted}, not {value:g}{hint}")
