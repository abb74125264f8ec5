"""Arguments and options that several commands share."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from topologies.model.scenario import Scenario

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled scenario's name.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as protocol.cost=queue."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON, alone.")]


def option(flag: str, metavar: str | None, help_text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help_text)


def warn_of_shadowed(assignments: list[str] | None, scenario: "Scenario") -> None:
    """Say where a `--set` of the radio does not reach the nodes."""
    from hopwave.cli.terminal import complain
    from topologies.io.overrides import parse_overrides, shadowed_overrides

    for warning in shadowed_overrides(scenario, parse_overrides(assignments or [])):
        complain(f"warning: {warning}")


OutOption = Annotated[
    Path | None, option("--out", "DIR", "The run folder; unset, a new one under runs/.")
]
ProtocolOption = Annotated[
    str | None,
    option("--protocol", "CODE", "Your own protocol: FILE.py[:Class], or an installed name."),
]
ProblemOption = Annotated[
    str | None,
    option("--problem", "CODE", "Judge by your own problem: FILE.py[:Class]."),
]


def _run_options(
    workers: Annotated[
        int | None,
        option("--workers", "N", "Worker processes; unset, one per node up to 64 nodes."),
    ] = None,
    seed: Annotated[int, option("--seed", "N", "Seeds every random choice.")] = 1,
    rounds: Annotated[
        int | None, option("--rounds", "N", "The most rounds; on a changing channel, all are run.")
    ] = None,
    loss: Annotated[float, option("--loss", "P", "The chance that a message is lost.")] = 0.0,
    round_ms: Annotated[float, option("--round-ms", "R", "A round's emulated length.")] = 10.0,
    delay_ms: Annotated[
        float, option("--delay-ms", "D", "Extra delay per hop, rounded up to whole rounds.")
    ] = 0.0,
    jitter_ms: Annotated[
        float, option("--jitter-ms", "J", "Each delay varies by up to this, either way.")
    ] = 0.0,
    activity: Annotated[
        float, option("--activity", "P", "The chance that a node wakes in a round.")
    ] = 1.0,
    control: Annotated[
        str,
        option("--control", "HOW", "ideal, or radio: messages and pilots meet their link's noise."),
    ] = "ideal",
    control_kbps: Annotated[
        float | None, option("--control-kbps", "R", "The messages' rate, each way on each link.")
    ] = None,
    realtime: Annotated[bool, option("--realtime", None, "Pace rounds by the clock.")] = False,
    log: Annotated[
        list[str] | None,
        option("--log", "NODES", "Whose messages to log: all (the default), none, or ids as a,b."),
    ] = None,
    log_cap_mb: Annotated[
        float, option("--log-cap-mb", "MB", "Logging stops at this size; the run goes on.")
    ] = 1000.0,
    record_every: Annotated[
        int | None, option("--record-every", "N", "Record the nodes' state every N rounds.")
    ] = None,
    samples: Annotated[
        int, option("--samples", "N", "On a changing channel, the rounds set beside their optimum.")
    ] = 25,
    keep_going: Annotated[
        bool, option("--keep-going", None, "Run all --rounds, even once the nodes have settled.")
    ] = False,
    silence_s: Annotated[
        float, option("--silence-s", "S", "A process that is silent this long is declared dead.")
    ] = 15.0,
    set: SetOption = None,
    protocol: ProtocolOption = None,
    problem: ProblemOption = None,
    no_optimum: Annotated[bool, option("--no-optimum", None, "Skip the central solver.")] = False,
) -> None:
    """Only its signature is used."""


def with_run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command `run`'s options. It gets them as `options`, a `hopwave.RunOptions`."""
    shared = inspect.signature(_run_options).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]

    def wrapper(**values: Any) -> None:
        options = {name: values.pop(name) for name in shared}
        options["stop_early"] = not options.pop("keep_going")
        options["log"] = options["log"] or "all"
        command(options=options, **values)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    wrapper.__name__, wrapper.__doc__ = command.__name__, command.__doc__
    return wrapper
