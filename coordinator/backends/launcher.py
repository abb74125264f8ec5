"""The fork server of a local run: it imports once, then forks the channel and every worker.

It reads its plan from standard input and prints a JSON line when a part starts or ends. When its
input closes, however the coordinator died, it kills every part and removes the sockets' folder.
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
from typing import Any, NoReturn

from setproctitle import setproctitle

from coordinator.backends.process import Part, run_part
from coordinator.errors import EmulationError
from node.registry import BUILT_IN, load_protocol


def main() -> None:
    plan = json.loads(sys.stdin.readline())
    children: dict[int, str] = {}
    try:
        if plan["protocol"] in BUILT_IN.values():
            load_protocol(plan["protocol"])
        gc.freeze()  # keeps the imported modules' pages shared
        for name in plan["parts"]:
            pid = os.fork()
            if pid == 0:
                _become(name, plan)
            children[pid] = name
            _announce(part=name, pid=pid)
        setproctitle("hopwave launcher")
        reaper = threading.Thread(target=_reap, args=(children,))
        reaper.start()
        sys.stdin.read()
    finally:
        for pid in list(children):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        shutil.rmtree(plan["sockets"], ignore_errors=True)


def _announce(**news: Any) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), json.dumps(news).encode() + b"\n")


def _reap(children: dict[int, str]) -> None:
    while children:
        pid, status = os.wait()
        if pid in children:
            _announce(part=children.pop(pid), exit_code=os.waitstatus_to_exitcode(status))


def _become(name: str, plan: dict[str, Any]) -> NoReturn:
    exit_code = 3
    try:
        own = plan["parts"][name]
        setproctitle(own["title"])
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        output = os.open(own["output"], os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
        os.dup2(output, 1)
        os.dup2(output, 2)
        part = Part(
            name,
            plan["coordinator"],
            bytes.fromhex(own["key"]),
            plan["version"],
            listen=os.path.join(plan["sockets"], name),
            own_protocol=plan["protocol"],
        )
        run_part(part)
        exit_code = 0
    except EmulationError as error:
        print(error, file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(exit_code)
