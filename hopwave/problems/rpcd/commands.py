"""`hopwave deliver`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hopwave.cli.options import JsonOption, option
from hopwave.printing import aligned, printable

if TYPE_CHECKING:
    from hopwave.problems.rpcd.delivery import Delivered


def register(app: typer.Typer) -> None:
    app.command()(deliver)


def deliver(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of an rpcd run.")],
    payload: Annotated[Path, option("--payload", "FILE", "What to send, up to 16 MiB.")],
    flow: Annotated[
        list[str] | None, option("--flow", "ID", "A flow to send it as; repeatable. Unset, all.")
    ] = None,
    out: Annotated[
        Path | None, option("--out", "DIR", "A new folder for what each destination decoded.")
    ] = None,
    packets: Annotated[
        int | None,
        option("--packets", "N", "Packets per message; unset, as many as the plan needs."),
    ] = None,
    seed: Annotated[int, option("--seed", "N", "Seeds the coding and the loss.")] = 1,
    loss: Annotated[
        float, option("--loss", "P", "The chance that a packet is lost on a link.")
    ] = 0.0,
    mode: Annotated[str, option("--mode", "MODE", "processes or virtual.")] = "processes",
    workers: Annotated[int | None, option("--workers", "N", "Worker processes.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Play an rpcd run's plan with real bytes and network coding."""
    from hopwave.problems.rpcd import delivery
    from hopwave.problems.rpcd.delivery import files

    if out is not None:
        files.require_unused(out)
    delivered = delivery.deliver(
        folder,
        files.read_payload(payload),
        flows=flow,
        packets=packets,
        mode=mode,
        workers=workers,
        seed=seed,
        loss=loss,
    )
    if out is not None:
        files.write_decoded(delivered, out, payload.suffix)
    if as_json:
        print(json.dumps(delivered.to_dict(), indent=1))
    else:
        print("\n".join(map(printable, _lines(delivered))))
    raise typer.Exit(0 if delivered.complete else 1)


def _lines(delivered: "Delivered") -> Iterator[str]:
    entries = delivered.destinations
    matched = sum(entry["match"] for entry in entries)
    yield (
        f"{'delivered' if delivered.complete else 'shortfall'}: {matched} of {len(entries)} "
        f"destinations recovered the {delivered.payload_bytes:,} bytes"
    )
    for flow in delivered.flows:
        coding = f"coded, {flow['planned_overhead']:.1%} overhead planned"
        yield (
            f"flow {flow['id']}: {flow['packets']} packets of {flow['packet_bytes']:,} bytes, "
            f"{coding if flow['coded'] else 'not coded'}"
        )
    rows = [("flow", "destination", "rank", "received", "overhead used", "bytes")]
    rows += [
        (
            entry["flow"],
            entry["destination"],
            f"{entry['rank']}/{entry['packets'] or '-'}",
            f"{entry['received']:g}",
            "-" if entry["overhead"] is None else f"{entry['overhead']:.1%}",
            "match" if entry["match"] else "not decoded" if entry["overhead"] is None else "differ",
        )
        for entry in entries
    ]
    yield ""
    yield from aligned(rows)
    for entry in entries:
        if entry["reason"]:
            yield f"{entry['flow']} at {entry['destination']}: {entry['reason']}"
        if "file" in entry:
            yield f"wrote {entry['file']}"
