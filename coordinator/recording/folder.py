"""The run folder: its layout, which docs/results.md describes, and writing its files safely."""

import contextlib
import errno
import itertools
import json
import os
import re
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from topologies.errors import InputError

RUN_FORMAT = 1
HISTORY_COLUMNS = ("round", "objective", "messages", "settled", "live")


def slug(text: str) -> str:
    """Text made safe for a file's name. It is not unique."""
    return re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:32] or "x"


def log_name(rank: int, node_id: str) -> str:
    return f"logs/{rank:04d}-{slug(node_id)}.msgpack"


def write_atomically(path: Path, text: str) -> None:
    """Leave either the whole new file or the old one."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with draft.open("w", encoding="utf-8") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


class RunFolder:
    """The paths of one run's files."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest = path / "run.json"
        self.scenario = path / "scenario.json"
        self.processes = path / "processes.json"
        self.history = path / "history.csv"
        self.snapshots = path / "snapshots.msgpack"
        self.audits = path / "audits.json"
        self.output = path / "output"
        self.result = path / "result.json"
        self.error = path / "error.txt"

    @classmethod
    def create(cls, path: Path | None, name: str) -> "RunFolder":
        """Claim `path`, which must be new or empty, or else a new folder under `runs/`."""
        try:
            folder = cls(path if path is not None else _new_folder(name))
            folder.path.mkdir(parents=True, exist_ok=True)
            if any(folder.path.iterdir()):
                raise OSError(errno.ENOTEMPTY, "")
            folder.manifest.touch(exist_ok=False)  # of two runs that race here, one fails
        except OSError as error:
            if error.errno in (errno.ENOTEMPTY, errno.EEXIST):
                raise InputError(
                    f"{path} already exists and is not an empty folder; "
                    "choose another --out, or remove it"
                ) from None
            raise InputError(
                f"cannot make the run folder {path or 'runs/'}: {error.strerror}"
            ) from None
        return folder

    @contextlib.contextmanager
    def showing_life(self) -> Iterator[None]:
        """Touch the history every second, so that readers can tell a live run from a killed one."""
        over = threading.Event()

        def touch() -> None:
            while not over.wait(1):
                with contextlib.suppress(OSError):
                    os.utime(self.history)

        threading.Thread(target=touch, daemon=True).start()
        try:
            yield
        finally:
            over.set()

    def write_json(self, path: Path, value: Any) -> None:
        write_atomically(path, json.dumps(value, indent=1, allow_nan=False) + "\n")


def _new_folder(name: str) -> Path:
    Path("runs").mkdir(exist_ok=True)
    stem = f"{slug(name)}-{time.strftime('%Y%m%d-%H%M%S')}"
    candidate, numbers = Path("runs", stem), itertools.count(2)
    while True:
        with contextlib.suppress(FileExistsError):
            candidate.mkdir()
            return candidate
        candidate = Path("runs", f"{stem}-{next(numbers)}")
