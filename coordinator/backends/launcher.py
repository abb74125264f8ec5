"""The fork server of a local run: it imports once, then forks the channel and every worker.

It reads a `LaunchPlan` from standard input, and prints `Forked` and `Exited`, each as a JSON line.
When its input closes, however the coordinator died, it kills them all and removes their sockets.

Only on Linux does it fork. macOS's system libraries may crash in a forked child, and setproctitle,
numpy's BLAS and a user's protocol can all call them, so elsewhere each child is a new interpreter.
"""

import contextlib
import gc
import json
import os
import shutil
import signal
import sys
import threading
import traceback
from typing import NoReturn

from coordinator.backends.process import ProcessArguments, run_process
from coordinator.backends.startup import Exited, Forked, LaunchPlan
from coordinator.errors import EmulationError
from node.registry import BUILT_IN, load_protocol
from transport.records import pack, unpack

_FORKS = sys.platform == "linux"
_CHILD_VARIABLE = "HOPWAVE_LAUNCHED_AS"


def main() -> None:
    plan = unpack(json.loads(sys.stdin.readline()), LaunchPlan)
    if own_name := os.environ.pop(_CHILD_VARIABLE, None):
        _run_child(own_name, plan)
    children: dict[int, str] = {}
    try:
        if plan.protocol in BUILT_IN.values():
            load_protocol(plan.protocol)
        gc.freeze()  # keeps the imported modules' pages shared
        for name in plan.keys:
            pid = _fork(name, plan) if _FORKS else _spawn(name, plan)
            children[pid] = name
            _announce(Forked(name, pid))
        _set_title("hopwave launcher")
        reaper = threading.Thread(target=_reap, args=(children,))
        reaper.start()
        sys.stdin.read()
    finally:
        for pid in list(children):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        shutil.rmtree(os.path.dirname(plan.coordinator), ignore_errors=True)


def _fork(name: str, plan: LaunchPlan) -> int:
    pid = os.fork()
    if pid == 0:
        _run_child(name, plan)
    return pid


def _spawn(name: str, plan: LaunchPlan) -> int:
    """Run this same command again, with the child's own part of the plan as its input."""
    own = plan._replace(
        keys={name: plan.keys[name]},
        titles={name: plan.titles[name]},
        outputs={name: plan.outputs[name]},
    )
    reading, writing = os.pipe()
    pid = os.posix_spawn(
        sys.executable,
        [sys.executable, *sys.orig_argv[1:]],
        {**os.environ, _CHILD_VARIABLE: name},
        file_actions=[(os.POSIX_SPAWN_DUP2, reading, 0), (os.POSIX_SPAWN_DUP2, 2, 1)],
    )
    os.close(reading)
    with contextlib.suppress(BrokenPipeError), open(writing, "w") as pipe:  # `_reap` tells of it
        print(json.dumps(pack(own)), file=pipe)
    return pid


def _set_title(title: str) -> None:
    if _FORKS:
        from setproctitle import setproctitle

        setproctitle(title)


def _announce(event: Forked | Exited) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), json.dumps(pack(event)).encode() + b"\n")


def _reap(children: dict[int, str]) -> None:
    while children:
        pid, status = os.wait()
        if pid in children:
            _announce(Exited(children.pop(pid), os.waitstatus_to_exitcode(status)))


def _run_child(name: str, plan: LaunchPlan) -> NoReturn:
    exit_code = 3
    try:
        _set_title(plan.titles[name])
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        output = os.open(plan.outputs[name], os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
        os.dup2(output, 1)
        os.dup2(output, 2)
        key = bytes.fromhex(plan.keys[name])
        listen = os.path.join(os.path.dirname(plan.coordinator), name)
        run_process(
            ProcessArguments(
                name, plan.coordinator, key, plan.version, listen, own_protocol=plan.protocol
            )
        )
        exit_code = 0
    except EmulationError as error:
        print(error, file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(exit_code)
