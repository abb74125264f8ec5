"""What the commands that start one process of a run have in common."""

import itertools
import os
import signal
import threading
from pathlib import Path

from threadpoolctl import threadpool_limits

from coordinator.backends.credentials import read_key, read_token, wait_until_listening
from coordinator.backends.process import ProcessArguments, run_process
from hopwave.cli.terminal import complain
from hopwave.version import __version__
from topologies.errors import InputError
from transport.keys import process_key
from transport.sockets import split_address

_STOP_GRACE_SECONDS = 3.0


def check_addresses(wait_s: float, **addresses: str | None) -> None:
    if not 0 < wait_s < 1e9:
        raise InputError(f"--wait-s must be a time above 0, not {wait_s:g}")
    for flag, address in addresses.items():
        try:
            if address is not None:
                split_address(address)
        except ValueError as error:
            raise InputError(f"--{flag}: {error}") from None


def serve_process(
    name: str,
    coordinator: str,
    listen: str | None,
    advertise: str | None,
    wait_s: float,
    token_file: Path | None,
    key_file: Path | None,
    own_protocol: str | None = None,
) -> None:
    check_addresses(wait_s, coordinator=coordinator, listen=listen, advertise=advertise)
    signal.signal(signal.SIGTERM, _exit_after_grace)
    if key_file is None:
        key = process_key(read_token(token_file), name)
    else:
        wait_until_listening(coordinator, wait_s)
        key = read_key(key_file)
    own = ProcessArguments(
        name, coordinator, key, __version__, listen, advertise, wait_s, own_protocol
    )
    with threadpool_limits(1):
        run_process(own)


def _exit_after_grace(*_: object) -> None:
    # When all processes are stopped at once, the coordinator still needs the nodes' last reports.
    timer = threading.Timer(_STOP_GRACE_SECONDS, os._exit, [128 + signal.SIGTERM])
    timer.daemon = True
    timer.start()


def act_as_folder_owner(folder: Path) -> None:
    """In a container, become the host's user, who can then read and delete what is written.

    Only then enter the folder: root has no privileges there, so its mode may keep root out.
    """
    owner = folder.stat()
    if os.geteuid() == 0 and owner.st_uid != 0:
        os.setgroups([])
        os.setgid(owner.st_gid)
        os.setuid(owner.st_uid)
    os.chdir(folder)


def set_aside(folder: Path) -> None:
    """Keep an earlier run of a Compose project, under a new name."""
    if folder.is_dir() and any(folder.iterdir()):
        names = (folder.with_name(f"{folder.name}.{n}") for n in itertools.count(1))
        kept = folder.rename(next(name for name in names if not name.exists()))
        complain(f"the earlier run is now in {kept}")
