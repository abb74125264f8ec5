"""`hopwave export`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from hopwave.cli.options import option


def export(
    source: Annotated[
        str,
        typer.Argument(metavar="SOURCE", help="A scenario, or a run folder for its result too."),
    ],
    out: Annotated[
        Path | None,
        option("--out", "FILE", "The file, .json, .graphml or .geojson; unset, it is printed."),
    ] = None,
    format: Annotated[
        str | None,
        option("--format", "netjson|graphml|geojson", "Unset, by the ending of --out, or netjson."),
    ] = None,
    force: Annotated[bool, option("--force", None, "Overwrite --out if it exists.")] = False,
) -> None:
    """Write a network, or a run's rates and traffic, as NetJSON, GraphML or GeoJSON."""
    from coordinator.recording.folder import RunFolder
    from hopwave.printing import printable
    from hopwave.records.run import open_run
    from hopwave.scenarios import load_scenario
    from topologies.io.exporters import export_text, format_for
    from topologies.io.files import check_destination, write_text
    from topologies.io.loading import bundled_names

    format = format or ("netjson" if out is None else format_for(out))
    path = Path(source)
    folder = RunFolder(path.parent if path.name == "result.json" else path)
    if out is not None:
        inputs = [path, folder.scenario, folder.result, folder.manifest]
        check_destination(out, overwrite=force, inputs=inputs)
    is_run = os.path.isdir(folder.path) and source not in bundled_names()
    if is_run or os.path.exists(folder.manifest):
        run = open_run(folder.path)
        text = export_text(run.scenario, format, run.result)
    else:
        text = export_text(load_scenario(source, own_protocol=True), format)
    if out is None:
        print(text, end="")
    else:
        write_text(out, text, overwrite=force)
        print(printable(f"wrote {out}"))


def register(app: typer.Typer) -> None:
    app.command()(export)
