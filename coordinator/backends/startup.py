"""The records that bring up a run's processes, in the order in which they are sent."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class LaunchPlan(NamedTuple):
    """From the coordinator to the launcher of a local run. The maps are by process."""

    coordinator: str  # its address, in the folder that holds every socket
    protocol: str
    version: str
    keys: Mapping[str, str]  # in hexadecimal
    titles: Mapping[str, str]  # for `ps`
    outputs: Mapping[str, str]  # the file for what it prints


class Forked(NamedTuple):
    process: str
    pid: int


class Exited(NamedTuple):
    process: str
    exit_code: int  # or minus the signal that killed it


class Greeting(NamedTuple):
    """A process's first frame. It is sent as bare fields, so that every version can read it."""

    version: str
    address: str  # where its peers find it


class Welcome(NamedTuple):
    silence_s: float  # how long the coordinator may be silent before the process ends


class PeerList(NamedTuple):
    """The process's configuration follows. It connects to its peers, and sends an empty batch."""

    call: Mapping[str, tuple[str, bytes]]  # each one's address, and the pair's masked key
    expect: Sequence[str]
