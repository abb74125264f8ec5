"""The `hopwave` command."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated

import typer

from hopwave.cli import commands
from hopwave.cli.terminal import complain
from hopwave.problems.registry import FIRST_EXAMPLE
from hopwave.version import __version__
from transport.streams import open_standard_streams
from transport.system import why_unsupported

_HELP = f"""Emulate distributed control of a wireless network, one actor per node.

Start with: hopwave run {FIRST_EXAMPLE}
"""


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hopwave {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """The options that come before a command."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,  # Rich would double the time that --help takes
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(help=_HELP)(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    """Run the command, and turn errors into a message and an exit code."""
    open_standard_streams()
    if why := why_unsupported():
        complain(f"error: {why}")
        sys.exit(2)

    from coordinator.errors import EmulationError
    from topologies.errors import InputError

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal can show every id
    try:
        try:
            build_app()(prog_name="hopwave")
        finally:
            sys.stdout.flush()
    except InputError as error:
        complain(f"error: {error}")
        sys.exit(2)
    except EmulationError as error:
        complain(f"error: {error}")
        sys.exit(3)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        complain(f"error: {error.filename or 'cannot go on'}: {error.strerror or error}")
        sys.exit(3)
