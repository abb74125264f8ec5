"""Processes that the coordinator starts itself, on Unix sockets in a private folder."""

import asyncio
import contextlib
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path

from coordinator.backends.base import Configs
from coordinator.backends.sockets import POLL_SECONDS, SocketBackend
from coordinator.backends.startup import Exited, Forked, LaunchPlan
from coordinator.errors import EmulationError
from coordinator.job import Job, Rendezvous
from topologies.errors import InputError
from transport.keys import new_token
from transport.records import pack, unpack

_LONGEST_SOCKET_FOLDER = 60  # a socket's whole path must fit 104 bytes on macOS and 108 on Linux
_START_SECONDS = 120.0
_EXIT_SECONDS = 3.0
_SPARE_FILES = 48
_KILLING_SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP)
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

# Under -P the current folder is not on the path, so a user's `node.py` cannot shadow ours.
_BOOT = """\
import sys
if sys.argv[1] not in sys.path: sys.path.insert(0, sys.argv[1])
sys.path += sys.argv[2:]
from coordinator.backends.launcher import main
main()
"""


def ensure_open_files(workers: int) -> None:
    """Raise this process's open-file limit to what a run needs, or refuse the run."""
    needed = 2 * (workers + 1) + _SPARE_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= 2 * needed:
        return
    if hard != resource.RLIM_INFINITY and hard < needed:
        raise InputError(
            f"{workers} workers need {needed} open files, and the limit is {hard}; "
            "raise it with `ulimit -n`, or use fewer --workers"
        )
    wanted = 2 * needed if hard == resource.RLIM_INFINITY else min(2 * needed, hard)
    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


class LocalBackend(SocketBackend):
    """Starts the processes through `coordinator.backends.launcher`."""

    coordinator_may_pause = True  # Ctrl-Z pauses it, and a dead one closes its sockets

    def __init__(self, job: Job, placement: Mapping[str, str], configs: Configs) -> None:
        short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_SOCKET_FOLDER
        self._sockets = Path(tempfile.mkdtemp(prefix="hopwave-", dir=None if short else "/tmp"))
        address = str(self._sockets.absolute() / "coordinator")
        super().__init__(job, placement, configs, Rendezvous(address, new_token(), _START_SECONDS))
        self._output = job.folder.output if job.folder else self._sockets
        self._launcher: subprocess.Popen[bytes] | None = None
        self._pids: dict[str, int] = {}
        self._exit_codes: dict[str, int] = {}

    async def check_startup(self) -> None:
        for process in list(self._exit_codes):
            raise await self._left_early(process)
        if self._launcher and self._launcher.poll() is not None:
            raise self._crash("launcher", "the workers could not be started")

    async def start(self) -> None:
        await super().start()
        if folder := self.job.folder:
            listing = [
                {"part": process, "pid": self._pids.get(process), "nodes": self.nodes_of(process)}
                for process in self.configs
            ]
            folder.write_json(folder.processes, listing)

    def launch(self, address: str) -> None:
        self._output.mkdir(exist_ok=True)
        titles = {p: f"hopwave {self.title(p).removeprefix('the ')}" for p in self.configs}
        plan = LaunchPlan(
            address,
            self.job.protocol,
            self.job.version,
            keys={process: key.hex() for process, key in self._keys.items()},
            titles={process: ascii(title)[1:-1] for process, title in titles.items()},
            outputs={process: str(self._output_of(process)) for process in self.configs},
        )
        root = str(Path(__file__).parents[2])
        user_path = [os.path.abspath(entry) for entry in sys.path]  # last, for a user's protocol
        try:
            with self._output_of("launcher").open("ab") as output:
                self._launcher = subprocess.Popen(
                    [sys.executable, "-P", "-u", "-c", _BOOT, root, *user_path],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=output,
                    bufsize=0,
                    env={**os.environ, **ONE_THREAD},
                    start_new_session=True,  # Ctrl-C is for the coordinator alone
                )
        except OSError as error:
            raise EmulationError(f"the workers could not be started: {error}") from None
        threading.Thread(target=self._read_launcher, daemon=True).start()
        assert self._launcher.stdin is not None
        with contextlib.suppress(BrokenPipeError):  # `check_startup` reports a launcher that died
            self._launcher.stdin.write(json.dumps(pack(plan)).encode() + b"\n")

    async def stop(self, why: str | None) -> None:
        try:
            await super().stop(why)
        finally:
            self._end_launcher()
            shutil.rmtree(self._sockets, ignore_errors=True)
            for output in self._output.glob("*.log"):
                if output.stat().st_size == 0:
                    output.unlink()
            with contextlib.suppress(OSError):
                self._output.rmdir()

    async def cause_of_death(self, process: str) -> str:
        if process not in self._silent:
            for _ in range(round(_EXIT_SECONDS / POLL_SECONDS)):
                if process in self._exit_codes:
                    break
                await asyncio.sleep(POLL_SECONDS)
        if process in self._silent or process not in self._exit_codes:
            return await super().cause_of_death(process)
        code = self._exit_codes[process]
        if -code in _KILLING_SIGNALS:
            return f"was killed by {signal.Signals(-code).name}"
        how = f"({signal.strsignal(-code)})" if code < 0 else f"with exit code {code}"
        raise self._crash(process, f"{self.title(process)} crashed {how}")

    def _crash(self, process: str, what: str) -> EmulationError:
        path = self._output_of(process)
        output = path.read_text(errors="replace").strip() if path.exists() else ""
        if output:
            what += f": {output.splitlines()[-1]}"
        if self.job.folder:
            with path.open("a") as stream:
                stream.write(what + "\n")
            what += f"\nIts output is in {path}"
        return EmulationError(what, output)

    def _output_of(self, process: str) -> Path:
        return self._output / f"{process}.log"

    def _read_launcher(self) -> None:
        assert self._launcher is not None and self._launcher.stdout is not None
        with self._launcher.stdout as lines:
            for line in lines:
                match unpack(json.loads(line), Forked, Exited):
                    case Forked(process, pid):
                        self._pids[process] = pid
                    case Exited(process, exit_code):
                        self._exit_codes[process] = exit_code

    def _end_launcher(self) -> None:
        if self._launcher is None:
            return
        assert self._launcher.stdin is not None
        self._launcher.stdin.close()
        try:
            self._launcher.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            os.killpg(self._launcher.pid, signal.SIGKILL)
            self._launcher.wait()
