"""The record of a sweep's finished runs, from which a killed sweep resumes.

`journal.jsonl` starts with {"format": 2}, and then has a `JournalEntry` a line. Lines are only
added. Those of format 1 have just `key` and `row`, and later ones may follow them.
"""

import fcntl
import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from hopwave.records.run import check_format
from hopwave.sweeps.code import Digests
from hopwave.sweeps.rows import Row
from topologies.errors import InputError

JOURNAL = "journal.jsonl"
JOURNAL_FORMAT = 2


class JournalEntry(NamedTuple):
    key: str
    code: Digests | None  # hopwave's version, and the user's files
    scenario: Digests | None  # by its name, a digest of its contents
    row: Row


class Journal:
    def __init__(self, path: Path, stream: BinaryIO) -> None:
        self._stream = stream
        self.entries: defaultdict[str, list[JournalEntry]] = defaultdict(list)  # by key
        stream.seek(0)
        whole, _, _ = stream.read().rpartition(b"\n")  # a kill may have cut the last line short
        for number, line in enumerate(whole.splitlines(), 1):
            try:
                found = json.loads(line)
                if number > 1:
                    self._keep(JournalEntry(*map(found.get, JournalEntry._fields)))
                version = found["format"] if number == 1 else JOURNAL_FORMAT
            except (ValueError, KeyError, TypeError, AttributeError):
                raise InputError(f"{path}, line {number}: this line is damaged") from None
            if version != 1:
                check_format(path, version, JOURNAL_FORMAT)
        stream.truncate(len(whole) + bool(whole))
        if not whole:
            self._append({"format": JOURNAL_FORMAT})

    def add(self, entry: JournalEntry) -> None:
        self._keep(entry)
        self._append(entry._asdict())

    def _keep(self, entry: JournalEntry) -> None:
        texts = (entry.key, entry.row["status"])
        digests = (entry.code or {}, entry.scenario or {})
        if {*map(type, texts)} != {str} or {*map(type, digests)} != {dict}:
            raise TypeError
        self.entries[entry.key].append(entry)

    def _append(self, entry: dict[str, Any]) -> None:
        self._stream.write(json.dumps(entry).encode() + b"\n")
        self._stream.flush()


@contextmanager
def open_journal(folder: Path) -> Iterator[Journal]:
    """The journal of a folder that is new, empty or a sweep's own. One sweep holds it at a time."""
    path = folder / JOURNAL
    if not path.exists() and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists and is not a sweep's; choose another --out")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.touch()
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    with path.open("a+b") as stream:
        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another sweep is running in {folder}") from None
        yield Journal(path, stream)
