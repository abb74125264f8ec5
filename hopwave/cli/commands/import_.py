"""`hopwave import`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from hopwave.problems.registry import DEFAULT_PROTOCOL
from topologies.errors import InputError


def register(app: typer.Typer) -> None:
    app.command("import")(import_)


def import_(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The network's export.", readable=False)
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The scenario, .yaml or .json; unset, YAML is printed.",
            readable=False,
        ),
    ] = None,
    protocol: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"The protocol to prepare it for; unset, an export's own or {DEFAULT_PROTOCOL}, "
            "or with --standard a schedule.",
        ),
    ] = None,
    standard: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Plan with the sites' own antennas and the rates of 802.11a, 802.11n, 802.11ac "
            "or 802.15.4. --set chooses radio.bandwidth_mhz, radio.streams, radio.frequency_ghz "
            "and radio.propagation.",
        ),
    ] = None,
    gateways: Annotated[
        list[str] | None,
        typer.Option(
            "--gateway",
            metavar="ID",
            help="A gateway's id or name, in place of the file's. Every household gets a flow "
            "from its best one. Repeatable.",
        ),
    ] = None,
    flows: Annotated[
        int | None,
        typer.Option(metavar="N", help="Flows to add; unset, one a household, or 6 or fewer."),
    ] = None,
    links: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A link list that goes with a node list.", readable=False
        ),
    ] = None,
    range_m: Annotated[
        float | None,
        typer.Option(
            "--range", metavar="METRES", help="Link a node list's nodes within this distance."
        ),
    ] = None,
    gains: Annotated[
        str | None,
        typer.Option(metavar="positions|quality", help="Where unmeasured gains come from."),
    ] = None,
    per_band: Annotated[
        bool,
        typer.Option(
            "--per-band", help="Keep each channel's measured gains, for a protocol with bands."
        ),
    ] = False,
    xy: Annotated[
        str | None, typer.Option(metavar="metres|lon-lat|lat-lon", help="What x and y hold.")
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option(metavar="linear|db|loss-db|dbm|quality", help="What a matrix holds."),
    ] = None,
    least_quality: Annotated[
        float | None,
        typer.Option(metavar="Q", help="A link of a lower quality, 0 to 1, is dead; unset, 0.1."),
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND",
            help="Do not drop these: inactive, wired, servers, outliers, components, arrows or "
            "bands.",
        ),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="NAME=COLUMN", help="Read a column as NAME, such as rssi=Level."
        ),
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="A table's decimal mark.")
    ] = None,
    encoding: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The file's encoding if not UTF-8, such as cp1252."),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Set a key, such as radio.noise_dbm=-90."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite --out if it exists.")] = False,
) -> None:
    """Turn a real network's export into a scenario that runs.

    Reads meshviewer, hopglass, meshnet-lab, NetJSON, batadv-vis, OLSR, CNML, GraphML, DOT, GeoJSON,
    KML, k7, node and link lists (CSV, TSV, xlsx, JSON), edge lists and matrices (CSV, .npy, .mat).
    The format is recognised by content. Only radios and their live links are kept.
    """
    import shlex

    from hopwave import import_network
    from hopwave.cli.terminal import complain
    from hopwave.printing import printable
    from topologies.io.files import check_destination
    from topologies.io.loading import parse_overrides, save_scenario, scenario_text
    from topologies.io.writing import syntax_for

    if out is not None:
        syntax_for(out)
        check_destination(out, overwrite=force, inputs=[file, links or file])
    imported = import_network(
        file,
        protocol,
        standard=standard,
        gateways=gateways or (),
        flows=flows,
        links=links,
        gains=gains,
        range_m=range_m,
        per_band=per_band,
        xy=xy,
        unit=unit,
        decimal=decimal,
        encoding=encoding,
        least_quality=least_quality,
        keep=[kind.strip() for kinds in keep or () for kind in kinds.split(",")],
        columns=dict(map(_column, columns or ())),
        set=parse_overrides(assignments or []),
    )
    summary = [printable(line) for line in imported.summary()]
    if out is None:
        sys.stdout.buffer.write(scenario_text(imported.scenario).encode())  # whatever the locale
        complain("\n".join(summary))
        return
    comments = [f"Imported from {file.name}", *summary]
    save_scenario(imported.scenario, out, overwrite=force, comments=comments)
    summary.append(printable(f"wrote:   {out}; next: hopwave run {shlex.quote(str(out))}"))
    print("\n".join(summary))


def _column(assignment: str) -> tuple[str, str]:
    name, _, column = assignment.partition("=")
    if not (name and column):
        raise InputError(f"--column takes NAME=COLUMN, such as rssi=Level, not {assignment!r}")
    return name, column
