"""`hopwave schema`."""

import json

import typer


def schema() -> None:
    """Print the scenario format's JSON Schema, for editors."""
    from hopwave.scenarios import json_schema

    print(json.dumps(json_schema(), indent=2))


def register(app: typer.Typer) -> None:
    app.command()(schema)
