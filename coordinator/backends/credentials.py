"""Where the processes of a run across hosts get their token or key: never the command line."""

import os
import re
import socket
import time
from pathlib import Path

from coordinator.errors import EmulationError
from topologies.errors import InputError
from transport.keys import new_token, process_key
from transport.sockets import split_address

TOKEN_VARIABLE = "HOPWAVE_TOKEN"
_SHORTEST_TOKEN = 16  # whoever records a handshake can try guesses at leisure


def read_token(file: Path | None) -> str:
    token = (_read(file) if file else os.environ.get(TOKEN_VARIABLE, "")).strip()
    if len(token) < _SHORTEST_TOKEN:
        raise InputError(
            f"{file or TOKEN_VARIABLE} must hold the run's token, of {_SHORTEST_TOKEN} characters "
            "or more; make one with `hopwave token`, and give it by that variable or --token-file"
        )
    return token


def read_key(file: Path) -> bytes:
    text = _read(file).strip()
    if not re.fullmatch("[0-9a-f]{64}", text):
        raise InputError(f"{file} does not hold a key; `hopwave token --key-for NAME` prints one")
    return bytes.fromhex(text)


def write_keys(folder: Path) -> str:
    """Make a token, and write each process's key into the subfolder that bears its name."""
    token = new_token()
    for process in folder.iterdir():
        (process / "key").write_text(process_key(token, process.name).hex())
    return token


def wait_until_listening(address: str, wait_s: float) -> None:
    """A coordinator writes any keys before it listens, so a key read after this is not stale."""
    deadline = time.monotonic() + wait_s
    while True:
        try:
            socket.create_connection(split_address(address), timeout=min(wait_s, 5)).close()
            return
        except OSError as error:
            if time.monotonic() > deadline:
                raise EmulationError(
                    f"the coordinator did not answer at {address} within {wait_s:g} s "
                    f"({error.strerror or error})"
                ) from None
            time.sleep(0.2)


def _read(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
