"""Validates a file's data with pydantic, by stricter rules than a model's own.

The model's pydantic schema is copied with the rules of `topologies.io.values` in front of each
type, and pydantic's errors are translated into faults. The model itself is left as it is.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from numbers import Integral
from typing import Any, TypeVar, cast

from pydantic_core import SchemaValidator, ValidationError
from pydantic_core.core_schema import no_info_before_validator_function as before
from pydantic_core.core_schema import no_info_plain_validator_function as plain
from pydantic_core.core_schema import no_info_wrap_validator_function as wrap

from topologies.io import values
from topologies.io.scalars import meaning
from topologies.io.values import as_number, as_text, described, refuse
from topologies.model.diagnostics import MOST_SHOWN, Fault, FaultsFound, Keys, listing, suggestion
from topologies.model.limits import MAX_NESTING, too_many
from topologies.model.section import Section
from topologies.model.units import decibel_key

Model = TypeVar("Model", bound=Section)
Validator = Callable[[Any], Any]

_SCALARS = {"str": as_text, "float": as_number, "int": values.as_whole, "bool": values.as_flag}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_RANGES = {*_BOUNDS, "min_length", "max_length"}
_set = object.__setattr__


def build(model: type[Model], data: Any) -> Model:
    """The model that `data` describes, or `FaultsFound`."""
    try:
        return cast(Model, _validator(model, ranges=True)(data))
    except FaultsFound:
        _validator(model, ranges=False)(data)  # A wrong key or type is reported before any range.
        raise


@cache
def _validator(model: type[Section], *, ranges: bool) -> Validator:
    """Without `ranges`, it checks only keys and types."""
    root: Any = model.__pydantic_core_schema__
    shared = {part["ref"]: part for part in root.get("definitions", ())}

    def strict(schema: Any) -> Any:
        kind = "any" if ".JsonValue" in schema.get("ref", "") else schema["type"]
        schema = {k: v for k, v in schema.items() if k != "ref" and (ranges or k not in _RANGES)}
        match kind:
            case "str" | "float" | "int" | "bool":
                return before(_SCALARS[kind], schema)
            case "literal":
                return plain(partial(values.as_choice, schema["expected"]))
            case "any":
                return plain(_json_value)
            case "tuple":
                items = [strict(item) for item in schema.pop("items_schema")]
                return before(_pair, {**schema, "items_schema": items})
            case "list":
                entries = wrap(_list, strict(schema.pop("items_schema")))
                return {"type": "chain", "steps": [entries, schema]}
            case "dict":
                return wrap(_mapping, strict(schema["values_schema"]))
            case "tagged-union":
                return strict({"type": "union", "choices": list(schema["choices"].values())})
            case "union":  # Text comes last, since it would take a number too.
                members = sorted(schema["choices"], key=lambda member: member["type"] == "str")
                return plain(partial(_union, [_compiled(strict(m)) for m in members]))
            case "model":  # Left as a model, it would be given the class's own lax validator.
                return wrap(
                    _SectionRules(schema["cls"], ranges).validated, strict(schema["schema"])
                )
            case "model-fields":
                return {**schema, "fields": {k: strict(v) for k, v in schema["fields"].items()}}
            case "definition-ref":
                return strict(shared[schema["schema_ref"]])
            case "definitions" | "nullable":
                return strict(schema["schema"])
            case "function-after" if not ranges:  # A model's own check may rely on the ranges.
                return strict(schema["schema"])
        return {**schema, "schema": strict(schema["schema"])}

    return _compiled(strict(root))


def _compiled(schema: Any) -> Validator:
    return partial(_translated, SchemaValidator(schema).validate_python)


class _SectionRules:
    """Wraps pydantic's validation of a model's fields. An empty value counts as no key."""

    def __init__(self, model: type[Section], ranges: bool) -> None:
        self._model, self._ranges = model, ranges
        fields = {field.alias or name: field for name, field in model.model_fields.items()}
        self._spared_by = model.required_without
        self._required = [k for k, f in fields.items() if f.is_required() or k in self._spared_by]
        self._linear_keys = {form: key for key in fields if (form := decibel_key(key))}
        self._keys = dict.fromkeys([*fields, *self._linear_keys])

    def validated(self, value: Any, validate: Validator) -> Section:
        if not isinstance(value, (dict, Mapping)):
            if not isinstance(value, self._model):
                keys = listing(self._required or list(self._keys)[:1])
                refuse(f"must be a mapping with keys such as {keys}, not {described(value)}")
            value = value.model_dump(by_alias=True, exclude_unset=True)
        stated, unknown, faults, twice = {}, [], [], []
        for key, entry in value.items():
            if key not in self._keys:
                unknown.append(Fault((str(key),), f"unknown key{self._hint(str(key), entry)}"))
                if len(unknown) == MOST_SHOWN:
                    break
            elif meaning(entry) is not None or self._is_required(key, value):
                stated[key] = entry
        for form, key in self._linear_keys.items():
            if form in stated:
                if key in stated:
                    twice.append(Fault((form,), f"{key} is given too; keep one of the two"))
                try:
                    stated.setdefault(key, values.as_linear(form, stated[form]))
                except FaultsFound as error:
                    faults.append(Fault((form,), str(error)))
        try:
            fields, _, given = validate(stated)
            if not (unknown or faults or twice or (self._spared_by and self._absent(stated))):
                return self._instance(fields, given)
        except ValidationError as error:
            faults += _faults(error, value)
        if not self._ranges:  # pydantic follows the model's order, and a reader the file's
            order: dict[Keys, int] = {(key,): place for place, key in enumerate(stated)}
            faults.sort(key=lambda fault: order.get(fault.keys[:1], 0))
        # A missing key comes last, since it may be there under a wrong spelling.
        raise FaultsFound(unknown + faults or twice[:1] or [self._missing(stated)])

    def _instance(self, fields: dict[str, Any], given: set[str]) -> Section:
        """What `model_construct` makes, which is too slow for a million gains."""
        section = object.__new__(self._model)
        _set(section, "__dict__", fields)
        _set(section, "__pydantic_fields_set__", given)
        _set(section, "__pydantic_extra__", None)
        _set(section, "__pydantic_private__", None)
        if self._model.__pydantic_post_init__:
            section.model_post_init(None)
        return section

    def _hint(self, key: str, entry: Any) -> str:
        if entry is None and re.fullmatch(r"\d+([eE][-+]?\d+)?", key):
            return "; if this is the end of a number, write a decimal point, not a comma"
        if entry is None and ":" in key:
            return "; put a space after the colon"
        return suggestion(key, self._keys) or f"; the keys here are {listing(self._keys)}"

    def _is_required(self, key: str, section: Mapping[str, Any]) -> bool:
        is_spared = key in self._spared_by and meaning(section.get(self._spared_by[key]))
        return key in self._required and not is_spared

    def _absent(self, stated: Mapping[str, Any]) -> list[str]:
        return [k for k in self._required if k not in stated and self._is_required(k, stated)]

    def _missing(self, stated: Mapping[str, Any]) -> Fault:
        missing = self._absent(stated)
        forms = (f"{k} (or {decibel_key(k)})" if decibel_key(k) else k for k in missing)
        return Fault((), f"{listing(forms)} {'is' if len(missing) == 1 else 'are'} missing")


def _union(members: list[Validator], value: Any) -> Any:
    """The first member that accepts the value, or the faults of the one that comes nearest."""
    near, wanted, found = [], [], ""
    for validate in members:
        try:
            return validate(value)
        except FaultsFound as error:
            if mismatch := re.fullmatch("must be (.+?), not (.+)", str(error)):
                wanted.append(mismatch[1])
                found = max(found, mismatch[2], key=len)  # the one with a hint
            else:
                near.append(error)
    if not near:
        refuse(f"must be {listing(dict.fromkeys(wanted), 'or')}, not {found}")
    raise min(near, key=_distance)


def _distance(error: FaultsFound) -> tuple[int, int]:
    """A section is told by its keys: an unknown one counts double unless it is a misspelling."""
    unknown = [f.cause for f in error.faults if len(f.keys) == 1 and "unknown key" in f.cause]
    return sum(1 if "did you mean" in cause else 2 for cause in unknown), len(error.faults)


def _entries(entries: Iterable[tuple[Any, Any]], validate: Validator) -> dict[Any, Any]:
    """Stops at the faults that are shown, where pydantic would collect one or all."""
    valid, faults = {}, []
    for key, value in entries:
        try:
            valid[key] = _translated(validate, value)
        except FaultsFound as error:
            faults += [Fault((key, *fault.keys), fault.cause) for fault in error.faults]
            if len(faults) >= MOST_SHOWN:
                break
    if faults:
        raise FaultsFound(faults)
    return valid


def _list(value: Any, validate: Validator) -> list[Any]:
    if not isinstance(value, list | tuple):
        refuse(f"must be a list, not {described(value)}")
    return list(_entries(enumerate(value), validate).values())


def _mapping(value: Any, validate: Validator) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        refuse(f"must be a mapping, not {described(value)}")
    return _entries(((as_text(key), entry) for key, entry in value.items()), validate)


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        found = f"a list of {len(value)}" if isinstance(value, list | tuple) else described(value)
        refuse(f"must be a pair such as [a, b], not {found}")
    return value


def _json_value(value: Any, depth: int = 0) -> Any:
    """Any JSON value, without its spellings."""
    value = meaning(value)
    if depth > MAX_NESTING:
        refuse(too_many("levels of nesting", MAX_NESTING))
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return as_text(value) if values.NOT_IN_TEXT.search(value) else str(value)
    if isinstance(value, Mapping | list | tuple):
        container = _mapping if isinstance(value, Mapping) else _list
        return container(value, partial(_json_value, depth=depth + 1))
    return values.as_whole(value) if isinstance(value, Integral) else as_number(value)


def _translated(validate: Validator, value: Any) -> Any:
    try:
        return validate(value)
    except ValidationError as error:
        raise FaultsFound(_faults(error, {})) from None


def _faults(error: ValidationError, section: Mapping[str, Any]) -> Iterator[Fault]:
    """Translates pydantic's errors. `section` is the mapping as written, decibel keys and all."""
    for detail in error.errors(include_url=False):
        keys, context = detail["loc"], detail.get("ctx", {})
        if isinstance(cause := context.get("error"), FaultsFound):
            yield from (Fault((*keys, *fault.keys), fault.cause) for fault in cause.faults)
        elif bounds := [(_BOUNDS[name], context[name]) for name in _BOUNDS if name in context]:
            yield _range_fault(keys, detail["input"], *bounds[0], section)
        elif detail["type"] != "missing":  # A section names its missing keys together.
            yield Fault(keys, str(cause or detail["msg"]))


def _range_fault(keys: Keys, value: float, words: str, bound: float, section: Any) -> Fault:
    form = decibel_key(str(keys[-1])) if keys else None
    if form and form in section and keys[-1] not in section:
        cause = f"{described(section[form])} makes {keys[-1]} {value:g}"
        return Fault((form,), f"{cause}, which must be {words} {bound:g}")
    wanted = "above 0" if value <= 0 < bound < 1 else f"{words} {bound:g}"
    hint = f"; for decibels, write {form}" if form and value < 0 else ""
    return Fault(keys, f"must be {wanted}, not {value:g}{hint}")
