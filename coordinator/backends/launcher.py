"""The fork server of a local run: it imports once, then forks the channel and every worker.

It reads a `LaunchPlan` from standard input, and prints `Forked` and `Exited`, each as a JSON line.
When its input closes, however the coordinator died, it kills them all and removes their sockets.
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

from setproctitle import setproctitle

from coordinator.backends.process import ProcessArguments, run_process
from coordinator.backends.startup import Exited, Forked, LaunchPlan
from coordinator.errors import EmulationError
from node.registry import BUILT_IN, load_protocol
from transport.records import pack, unpack


def main() -> None:
    plan = unpack(json.loads(sys.stdin.readline()), LaunchPlan)
    children: dict[int, str] = {}
    try:
        if plan.protocol in BUILT_IN.values():
            load_protocol(plan.protocol)
        gc.freeze()  # keeps the imported modules' pages shared
        for name in plan.keys:
            pid = os.fork()
            if pid == 0:
                _run_child(name, plan)
            children[pid] = name
            _announce(Forked(name, pid))
        setproctitle("hopwave launcher")
        reaper = threading.Thread(target=_reap, args=(children,))
        reaper.start()
        sys.stdin.read()
    finally:
        for pid in list(children):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        shutil.rmtree(os.path.dirname(plan.coordinator), ignore_errors=True)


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
        setproctitle(plan.titles[name])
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
