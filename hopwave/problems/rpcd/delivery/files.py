"""The payload's file, and the folder for what the destinations decoded."""

from pathlib import Path

from coordinator.recording.folder import slug
from hopwave.problems.rpcd.delivery.playing import MAX_PAYLOAD_BYTES, Delivered
from topologies.errors import InputError


def read_payload(path: Path) -> bytes:
    """The file's bytes, but of one that is too large only enough to tell."""
    try:
        with path.open("rb") as stream:
            return stream.read(MAX_PAYLOAD_BYTES + 1)
    except OSError as error:
        raise InputError(f"--payload: cannot read {path}: {error.strerror}") from None


def require_unused(folder: Path) -> None:
    try:
        used = folder.exists() and (not folder.is_dir() or any(folder.iterdir()))
    except OSError as error:
        raise InputError(f"--out: cannot use {folder}: {error.strerror}") from None
    if used:
        raise InputError(
            f"{folder} already exists and is not an empty folder; choose another --out"
        )


def write_decoded(delivered: Delivered, folder: Path, suffix: str) -> None:
    """Write a new file for each destination that decoded, and name it in that one's entry."""
    for number, entry in enumerate(delivered.destinations, 1):
        data = delivered.decoded.get((entry["flow"], entry["destination"]))
        if data is None:
            continue
        path = folder / f"{number}-{slug(entry['flow'])}-{slug(entry['destination'])}{suffix}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stream = path.open("xb")
        except OSError as error:
            raise InputError(f"--out: cannot write {path}: {error.strerror}") from None
        try:
            with stream:
                stream.write(data)
        except BaseException:
            path.unlink()  # a part would pass for the whole
            raise
        entry["file"] = str(path)
