"""`hopwave list`."""

import json
from typing import Annotated, Any

import typer


def list_all(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, alone.")] = False,
) -> None:
    """Name the bundled scenarios, and the protocols with their options."""
    from hopwave.printing import printable

    listing = _listing()
    if as_json:
        print(json.dumps(listing, indent=1))
        return
    print("Bundled scenarios")
    for entry in listing["scenarios"]:
        print("  {name:30}{protocol:14}nodes {nodes:<5}flows {flows}".format(**entry))
    print("\nProtocols (change an option with --set protocol.OPTION=VALUE)")
    for entry in listing["protocols"]:
        print(f"\n  {entry['name']}: {entry['summary']}")
        if entry["methods"]:
            print(f"    {'method':18}{', '.join(entry['methods'])}")
        for name, option in entry["options"].items():
            default = json.dumps(option["default"]).strip('"')
            values = ", ".join(option["choices"]) or ("" if default == "null" else default)
            print(f"    {name:18}{values + '. ' if values else ''}{option['description']}")
        if entry["baselines"]:
            print(f"    {'solve --method':18}{', '.join(entry['baselines'])}")
    if listing["installed"]:
        print("\nInstalled protocols (run one with --protocol NAME)")
        for name, reference in listing["installed"].items():
            print(printable(f"  {name}: {reference}"))


def _listing() -> dict[str, Any]:
    from hopwave.plugins.finding import installed_protocols
    from hopwave.problems.registry import PACKAGES, problem_named
    from hopwave.scenarios import Options, load_scenario
    from topologies.io.loading import bundled_names

    schema = Options.model_json_schema()["properties"]

    def option(name: str) -> dict[str, Any]:
        forms = schema[name].get("anyOf", [schema[name]])
        return {
            "default": schema[name].get("default"),
            "choices": [choice for form in forms for choice in form.get("enum", ())],
            "description": schema[name]["description"],
        }

    scenarios = {name: load_scenario(name) for name in bundled_names()}
    return {
        "scenarios": [
            {
                "name": name,
                "protocol": s.protocol.name,
                "nodes": len(s.nodes),
                "flows": len(s.flows),
            }
            for name, s in scenarios.items()
        ],
        "protocols": [
            {
                "name": problem.description.name,
                "summary": problem.description.summary,
                "methods": problem.description.methods,
                "options": {key: option(key) for key in problem.description.option_keys},
                "baselines": problem.solve_methods,
            }
            for problem in map(problem_named, PACKAGES)
        ],
        "installed": installed_protocols(),
    }


def register(app: typer.Typer) -> None:
    app.command("list")(list_all)
