"""`hopwave coordinator`, `channel`, `worker` and `token`: a run that spans hosts."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hopwave.cli.options import (
    JsonOption,
    OutOption,
    ProtocolOption,
    ScenarioArgument,
    option,
    with_run_options,
)

_DEFAULT_ADDRESS = "127.0.0.1:7400"

Coordinator = Annotated[str, option("--coordinator", "HOST:PORT", "The coordinator's address.")]
Listen = Annotated[
    str | None,
    option(
        "--listen", "HOST:PORT", "For peers; unset, the interface that reaches the coordinator."
    ),
]
Advertise = Annotated[
    str | None, option("--advertise", "HOST:PORT", "Where peers find --listen, if it differs.")
]
Wait = Annotated[float, option("--wait-s", "S", "How long to wait for the other processes.")]
TokenFile = Annotated[
    Path | None, option("--token-file", "FILE", "The run's token; unset, $HOPWAVE_TOKEN.")
]
KeyFile = Annotated[
    Path | None, option("--key-file", "FILE", "This process's own key, in place of the token.")
]


def coordinator(
    scenario: ScenarioArgument,
    options: dict[str, Any],
    listen: Annotated[
        str, option("--listen", "HOST:PORT", "Where the processes call in.")
    ] = _DEFAULT_ADDRESS,
    wait_s: Wait = 60.0,
    token_file: TokenFile = None,
    compose_keys: Annotated[Path | None, typer.Option("--compose-keys", hidden=True)] = None,
    compose_folder: Annotated[
        Path, typer.Option("--compose-folder", hidden=True, readable=False)
    ] = Path(),
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario on a channel and workers that you start, on any hosts."""
    from coordinator.backends.credentials import read_token, write_keys
    from coordinator.job import Rendezvous
    from hopwave.api import prepare
    from hopwave.cli.attended import attend
    from hopwave.cli.processes import act_as_folder_owner, check_addresses, set_aside

    check_addresses(wait_s, listen=listen)
    token = write_keys(compose_keys) if compose_keys else read_token(token_file)
    if compose_keys:
        act_as_folder_owner(compose_folder)
    prepared = prepare(scenario, options, Rendezvous(listen, token, wait_s))
    if compose_keys and out:
        set_aside(out)
    attend(prepared, out, optimum=not options["no_optimum"], as_json=as_json)


def channel(
    coordinator: Coordinator = _DEFAULT_ADDRESS,
    listen: Listen = None,
    advertise: Advertise = None,
    wait_s: Wait = 60.0,
    token_file: TokenFile = None,
    key_file: KeyFile = None,
) -> None:
    """Serve as a coordinator's channel."""
    from hopwave.cli.processes import serve_process

    serve_process("channel", coordinator, listen, advertise, wait_s, token_file, key_file)


def worker(
    number: Annotated[int, typer.Argument(min=0, help="Which worker this is, from 0.")],
    coordinator: Coordinator = _DEFAULT_ADDRESS,
    listen: Listen = None,
    advertise: Advertise = None,
    wait_s: Wait = 60.0,
    token_file: TokenFile = None,
    key_file: KeyFile = None,
    protocol: ProtocolOption = None,
) -> None:
    """Run some of a coordinator's nodes."""
    from hopwave.cli.processes import serve_process

    own = None
    if protocol is not None:
        from hopwave.plugins.finding import find_protocol

        own = find_protocol(protocol).reference
    serve_process(
        f"worker-{number}", coordinator, listen, advertise, wait_s, token_file, key_file, own
    )


def token(
    key_for: Annotated[
        str | None, option("--key-for", "NAME", "Print the key of channel, or of worker-N.")
    ] = None,
    token_file: TokenFile = None,
) -> None:
    """Print a new token for a run across hosts, or one process's key."""
    import re

    from coordinator.backends.credentials import read_token
    from topologies.errors import InputError
    from transport.keys import new_token, process_key

    if key_for is not None and not re.fullmatch(r"channel|worker-(0|[1-9][0-9]*)", key_for):
        raise InputError(f"--key-for takes channel or worker-N, not {key_for}")
    print(new_token() if key_for is None else process_key(read_token(token_file), key_for).hex())


def register(app: typer.Typer) -> None:
    for command in (with_run_options(coordinator), channel, worker, token):
        app.command()(command)
