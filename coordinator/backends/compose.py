"""The Compose file of a run: a container each for the coordinator, the channel and every worker.

The file holds no secret. At each start the coordinator makes a token, and leaves each process's
key in a volume that no other process mounts.
"""

import json
from collections import Counter
from collections.abc import Mapping, Sequence

from coordinator.recording.folder import slug
from node.runtime.frames import CHANNEL

PROTOCOL_FILE = "protocol.py"
_PORT = 7400
_WAIT_SECONDS = 120
_WAIT_SECONDS_PER_SERVICE = 3  # an engine starts containers one by one

_HEAD = """\
# Written by `hopwave compose`. `docker compose up` runs it, and leaves the run folder in ./run.

x-part: &part
  image: {image}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

networks:
  default:
    internal: true

services:
  coordinator:
    <<: *part
    build: .
    # It starts as root only to become the owner of this folder, who can enter it whatever its
    # mode, and can delete the run afterwards. `z` lets containers use a mount under SELinux.
    user: "0:0"
    cap_add: [SETUID, SETGID]
    tmpfs: [/tmp]
    command: {command}
    volumes:
      - .:/project:z
"""

_SERVICE = """
  {service}:
    <<: *part
    command: {command}
    volumes: {volumes}
"""


def service_names(placement: Mapping[str, str]) -> dict[str, str]:
    """Each worker's service: named after its node, if every worker has just one."""
    workers = sorted(set(placement.values()), key=lambda name: (len(name), name))
    if len(workers) < len(placement):
        return {worker: worker for worker in workers}
    slugs = {node_id: slug(node_id).lower().strip("-") for node_id in placement}
    uses = Counter(slugs.values())
    return {  # no slug has two hyphens in a row
        process: f"node-{slugs[node_id]}" + (f"--{rank}" if uses[slugs[node_id]] > 1 else "")
        for rank, (node_id, process) in enumerate(placement.items())
    }


def compose_file(
    placement: Mapping[str, str],
    run_arguments: Sequence[str],
    *,
    image: str,
    uses_radio: bool,
    own_class: str | None,
) -> str:
    """`run_arguments` are the coordinator's; `own_class` is a class in `PROTOCOL_FILE`."""
    services = {**({CHANNEL: CHANNEL} if uses_radio else {}), **service_names(placement)}
    wait = f"--wait-s={_WAIT_SECONDS + _WAIT_SECONDS_PER_SERVICE * len(services)}"
    own = [f"--protocol=/project/{PROTOCOL_FILE}:{own_class}"] if own_class else []
    hosting = [f"--listen=0.0.0.0:{_PORT}", wait, "--out=run"]
    hosting += ["--compose-keys=/keys", "--compose-folder=/project"]
    command = _yaml_list(["coordinator", *run_arguments, *own, *hosting])
    text = _HEAD.format(image=json.dumps(image), command=command)
    text += "".join(f"      - key-{process}:/keys/{process}\n" for process in services)
    for process, service in services.items():
        role, volumes = [CHANNEL], [f"key-{process}:/keys:ro"]
        if process != CHANNEL:
            role = ["worker", process.removeprefix("worker-"), *own]
            volumes += [f"./{PROTOCOL_FILE}:/project/{PROTOCOL_FILE}:ro,z"] * len(own)
        contact = [f"--coordinator=coordinator:{_PORT}", wait, "--key-file=/keys/key"]
        text += _SERVICE.format(
            service=service, command=_yaml_list(role + contact), volumes=_yaml_list(volumes)
        )
    return text + "\nvolumes:\n" + "".join(f"  key-{process}:\n" for process in services)


def _yaml_list(words: Sequence[str]) -> str:
    """A YAML list in which Compose expands no variable."""

    def quoted(word: str) -> str:
        plain = (c if " " <= c <= "~" and c not in '"\\' else f"\\U{ord(c):08x}" for c in word)
        return '"' + "".join(plain).replace("$", "$$") + '"'

    return f"[{', '.join(map(quoted, words))}]"
