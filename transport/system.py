"""Which operating systems can hold a run. It needs Unix sockets, signals and uvloop."""

import sys


def why_unsupported() -> str | None:
    if sys.platform != "win32":
        return None
    return (
        "on Windows, hopwave needs WSL: run `wsl --install`, "
        "then install and run hopwave in the Linux shell that `wsl` opens"
    )
