"""The Compose file of a run: a container each for the coordinator, the channel and every worker.

The file holds no secret. At each start the coordinator makes a token, and leaves each part's key
in a volume that no other part mounts.
"""

import json
from collections import Counter
from collections.abc import Mapping, Sequence

from coordinator.recording.folder import slug
from node.runtime.worker import CHANNEL

PROTOCOL_FILE = "protocol.py"
_PORT = 7400
_WAIT_SECONDS = 120
_WAIT_SECONDS_PER_PART = 3  # an engine starts containers one by one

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
    # It starts as root only to become the owner of this folder, who can then delete the run.
    user: "0:0"
    cap_add: [SETUID, SETGID]
    working_dir: /project
    tmpfs: [/tmp]
    command: {command}
    volumes:
      - .:/project
"""

_PART = """
  {service}:
    <<: *part
    command: {command}
    volumes: {volumes}
"""


def service_names(homes: Mapping[str, str]) -> dict[str, str]:
    """Each worker's service: named after its node, if every worker has just one."""
    if len(set(homes.values())) < len(homes):
        return {part: part for part in sorted(set(homes.values()), key=lambda p: (len(p), p))}
    slugs = {node_id: slug(node_id).lower().strip("-") for node_id in homes}
    uses = Counter(slugs.values())
    return {  # no slug has two hyphens in a row
        part: f"node-{slugs[node_id]}" + (f"--{rank}" if uses[slugs[node_id]] > 1 else "")
        for rank, (node_id, part) in enumerate(homes.items())
    }


def compose_file(
    homes: Mapping[str, str],
    run_arguments: Sequence[str],
    *,
    image: str,
    uses_radio: bool,
    own_class: str | None,
) -> str:
    """`run_arguments` are the coordinator's; `own_class` is a class in `PROTOCOL_FILE`."""
    services = {**({CHANNEL: CHANNEL} if uses_radio else {}), **service_names(homes)}
    wait = f"--wait-s={_WAIT_SECONDS + _WAIT_SECONDS_PER_PART * len(services)}"
    own = [f"--protocol=/project/{PROTOCOL_FILE}:{own_class}"] if own_class else []
    hosting = [f"--listen=0.0.0.0:{_PORT}", wait, "--out=run", "--compose-keys=/keys"]
    command = _flow(["coordinator", *run_arguments, *own, *hosting])
    text = _HEAD.format(image=json.dumps(image), command=command)
    text += "".join(f"      - key-{part}:/keys/{part}\n" for part in services)
    for part, service in services.items():
        role, volumes = [CHANNEL], [f"key-{part}:/keys:ro"]
        if part != CHANNEL:
            role = ["worker", part.removeprefix("worker-"), *own]
            volumes += [f"./{PROTOCOL_FILE}:/project/{PROTOCOL_FILE}:ro"] * len(own)
        contact = [f"--coordinator=coordinator:{_PORT}", wait, "--key-file=/keys/key"]
        text += _PART.format(service=service, command=_flow(role + contact), volumes=_flow(volumes))
    return text + "\nvolumes:\n" + "".join(f"  key-{part}:\n" for part in services)


def _flow(words: Sequence[str]) -> str:
    """A YAML list in which Compose expands no variable."""

    def quoted(word: str) -> str:
        plain = (c if " " <= c <= "~" and c not in '"\\' else f"\\U{ord(c):08x}" for c in word)
        return '"' + "".join(plain).replace("$", "$$") + '"'

    return f"[{', '.join(map(quoted, words))}]"
