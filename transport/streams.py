"""Standard input, output and error, which a job scheduler or a daemon may have closed."""

import os
import sys


def open_standard_streams() -> None:
    """Put the null device in place of each one that is closed, and leave the others alone.

    Otherwise the next file or socket takes its number. Whatever is printed then lands in that
    file, and libuv aborts the process when it comes to close such a socket.
    """
    while (null := os.open(os.devnull, os.O_RDWR)) <= 2:  # always the lowest free number
        os.set_inheritable(null, True)
    os.close(null)
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        stream = getattr(sys, name)
        if stream is None or getattr(stream, "closed", False):
            setattr(sys, name, open(os.devnull, mode, errors="backslashreplace"))  # noqa: SIM115
