"""The scenario format as a JSON Schema, for editors."""

from typing import Any

from topologies.model.description import DESCRIPTIONS
from topologies.model.limits import LONGEST_LISTS
from topologies.model.scenario import EVENT_KINDS, Scenario
from topologies.model.units import decibel_key

_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def json_schema() -> dict[str, Any]:
    """Keys, types and ranges. Rules across sections, such as ids, are left to `check`."""
    schema = Scenario.model_json_schema(by_alias=True)
    sections = schema["$defs"]
    for section in (schema, *sections.values()):
        for value in section.get("properties", {}).values():
            value.pop("title", None)
            _allow_numbers_as_text(value)
        _add_decibel_forms(section)
    for key, limit in LONGEST_LISTS.items():
        schema["properties"][key]["maxItems"] = limit
    schema["properties"]["$schema"] = {"type": "string", "description": "For editors; unused."}
    options = sections["Options"]["properties"]
    options["name"]["examples"] = list(DESCRIPTIONS)  # not an enum: a user's has its own name
    options["method"]["examples"] = list({m: 0 for d in DESCRIPTIONS.values() for m in d.methods})
    sections["Event"]["oneOf"] = [{"required": [kind]} for kind in EVENT_KINDS]
    sections["Flow"]["oneOf"] = [{"required": ["destination"]}, {"required": ["destinations"]}]
    sections["Radio"]["anyOf"] = [
        {"required": keys}
        for keys in (["standard"], ["bandwidth_mhz", "noise_w"], ["bandwidth_mhz", "noise_dbm"])
    ]
    sections["Node"]["dependentRequired"] = {"x": ["y"], "y": ["x"]}
    return {"$schema": _DIALECT, **schema, "title": "hopwave scenario"}


def _allow_numbers_as_text(schema: dict[str, Any]) -> None:
    if schema.get("type") == "string" and "enum" not in schema:
        schema["type"] = ["string", "number"]
    items = [schema["items"]] if "items" in schema else []
    for part in (*items, *schema.get("anyOf", ()), *schema.get("prefixItems", ())):
        _allow_numbers_as_text(part)


def _add_decibel_forms(section: dict[str, Any]) -> None:
    for key in list(section.get("properties", ())):
        if form := decibel_key(key):
            unit = "dBm" if form.endswith("m") else "dB"
            section["properties"][form] = {"type": "number", "description": f"{key}, in {unit}."}
            rule: dict[str, Any] = {"not": {"required": [key, form]}}
            if key in section.get("required", ()):
                section["required"].remove(key)
                rule = {"oneOf": [{"required": [key]}, {"required": [form]}]}
            section.setdefault("allOf", []).append(rule)
