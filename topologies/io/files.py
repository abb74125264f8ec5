"""The one place where files are opened, unpacked, decoded and written."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from topologies.errors import InputError
from topologies.model.diagnostics import error_at, quote
from topologies.model.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES

UNREADABLE = "\ufffd"
_MIB = 2**20
_MARKS = (  # UTF-32 first: its little-endian mark begins as UTF-16's does
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19]")
_BINARY_KINDS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet (unpack it, or save the sheet as CSV)",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file (save the sheet as CSV)",
    b"%PDF-": "a PDF",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"\xfd7zXZ": "an xz archive (unpack it)",
    b"BZh91AY": "a bzip2 archive (unpack it)",
    b"\x1f\x8b": "a gzip archive inside another (unpack it)",
    b"SQLite format": "an SQLite database",
}


class Text(NamedTuple):
    """A file's text, with every line ending a line feed.

    Where `lossy`, bytes that were not UTF-8 stand as `UNREADABLE`. They do no harm in a comment or
    an unused column, so a reader refuses them only in what it uses.
    """

    content: str
    lossy: bool


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzip."""
    try:
        with path.open("rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > MAX_FILE_BYTES
            chunks = iter(partial(stream.read, _MIB), b"")  # a pipe has no size and may not end
            content = b"" if too_large else b"".join(islice(chunks, MAX_FILE_BYTES // _MIB + 1))
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder, not a file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', error)}") from None
    if too_large or len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return _unpack(content, str(path)) if content.startswith(b"\x1f\x8b") else content


def _unpack(packed: bytes, source: str) -> bytes:
    try:
        with gzip.open(io.BytesIO(packed)) as stream:
            size = 0
            while chunk := stream.read(_MIB):  # measured first, so that a bomb costs no memory
                size += len(chunk)
                if size > MAX_UNPACKED_BYTES:
                    limit = MAX_UNPACKED_BYTES >> 20
                    raise InputError(f"{source}: it unpacks to more than the limit of {limit} MiB")
            stream.seek(0)
            return stream.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source}: the gzip data is damaged or cut short ({error})") from None


def binary_kind(content: bytes) -> str | None:
    """What the content is, if it is not text."""
    for magic, kind in _BINARY_KINDS.items():
        if content.startswith(magic):
            return kind
    start = content[:4096]
    is_binary = len(_CONTROL.findall(start)) > len(start) // 20 + 1
    return "binary data" if is_binary and not marked_encoding(content) else None


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if re.match(rb"(?:[\t-~]\0){2}", content):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[\t-~]){2}", content) else None


def decode(content: bytes, source: str, encoding: str | None = None) -> Text:
    """Text by its byte-order mark, or else by `encoding`, or else as UTF-8."""
    if kind := binary_kind(content):
        raise InputError(f"{source}: this is not text but {kind}")
    chosen, lossy = marked_encoding(content) or encoding or "utf-8", False
    try:
        text = content.decode(chosen)
    except UnicodeDecodeError as error:
        if chosen != "utf-8":
            line = content[: error.start].decode(chosen, "replace").count("\n") + 1
            raise error_at(source, line, f"this is not valid {chosen} text") from None
        text, lossy = content.decode(chosen, "replace"), True
    except (LookupError, ValueError):
        raise InputError(f"{source}: {quote(chosen)} is not a known text encoding") from None
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Text(_without_fence(text), lossy)


def _without_fence(text: str) -> str:
    """Text pasted with its Markdown code fence. The lines keep their numbers."""
    opening = re.match(r"```\w*[ \t]*(?=\n)", text)
    return text[opening.end() :].rstrip().removesuffix("```") if opening else text


def check_destination(path: Path, *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Raise if writing to `path` would lose something. `inputs` are never overwritten."""
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder; name a file to write")
    if os.path.exists(path) and any(os.path.exists(i) and path.samefile(i) for i in inputs):
        raise InputError(f"{path} is the file being read; choose another name")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} already exists; choose another name, or overwrite with --force")


def write_text(path: Path, text: str, *, overwrite: bool = False) -> None:
    """Write atomically: a failure leaves what was there before."""
    check_destination(path, overwrite=overwrite)
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            path.write_text(text, encoding="utf-8")
        else:
            _write_atomically(Path(os.path.realpath(path)), text, overwrite)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _write_atomically(path: Path, text: str, overwrite: bool) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".hopwave-{os.urandom(6).hex()}.partial")
    try:
        with draft.open("x", encoding="utf-8", newline="\n") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        if not overwrite:
            path.touch(exist_ok=False)  # of two writers that race here, one fails
        elif path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
