"""Zip archives, such as KMZ and xlsx files, unpacked in memory and within the limits."""

import io
import zipfile
import zlib

from topologies.errors import InputError
from topologies.model.diagnostics import error_at, quote
from topologies.model.limits import MAX_UNPACKED_BYTES, too_many

ZIP_MAGIC = b"PK\x03\x04"
_MOST_MEMBERS = 10_000
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # zipfile unpacks the others without a bound
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OverflowError, NotImplementedError)


def unpacks_too_far(source: str) -> InputError:
    return error_at(
        source, None, f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB"
    )


def unzip(content: bytes, source: str, endings: tuple[str, ...]) -> dict[str, bytes]:
    """The members whose names have one of these endings."""
    if content.count(b"PK\x01\x02") > _MOST_MEMBERS:  # each entry of the directory begins so
        raise error_at(source, None, too_many("files in this archive", _MOST_MEMBERS))
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [m for m in archive.infolist() if m.filename.lower().endswith(endings)]
            if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                raise unpacks_too_far(source)
            return {member.filename: _read(archive, member, source) for member in members}
    except InputError:
        raise
    except _DAMAGE as error:
        cause = f"the zip archive is damaged or cut short ({str(error)[:200]})"
        raise error_at(source, None, cause) from None


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo, source: str) -> bytes:
    name = quote(member.filename)
    if member.flag_bits & 1:
        raise error_at(source, None, f"{name} is encrypted; save it without a password")
    if member.compress_type not in _METHODS:
        raise error_at(
            source, None, f"{name} is not packed by deflate; unpack it, or save it again"
        )
    with archive.open(member) as stream:
        return stream.read(member.file_size)  # no more, even if the stated size is false
