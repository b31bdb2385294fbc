"""The subcommands and their exit statuses. Each is the `command` of the module with its name."""

import importlib
import logging
import sys
from collections.abc import Callable
from contextlib import suppress

import click

from cabinpulse.model.errors import CabinpulseError, cause_of
from cabinpulse.outputs.words import printable

COMMANDS = (
    "demo",
    "analyze",
    "run",
    "simulate",
    "hrv",
    "evaluate",
    "inspect",
    "calibrate",
    "coverage",
    "trips",
    "train",
    "doctor",
    "dbc",
)
BAD_INPUT = 2
# What a shell shows for a command that SIGINT or SIGPIPE has ended.
_INTERRUPTED, _READER_GONE = 130, 141


class _LazyGroup(click.Group):
    """Imports only the command that runs, so that start-up stays quick."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"cabinpulse.cli.{cmd_name}").command if cmd_name in COMMANDS else None


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="cabinpulse", prog_name="cabinpulse")
@click.pass_obj
def _cabinpulse(when_loaded: Callable[[], object]) -> None:
    """Contactless vital signs for car cabins. Not a medical device."""
    when_loaded()


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say("note" if record.levelno < logging.WARNING else "warning", record.getMessage())


def _say(kind: str, message: str) -> None:
    with suppress(OSError):
        print(f"{kind}: {printable(message, ' ')}", file=sys.stderr)


def run(arguments: list[str], when_loaded: Callable[[], object] = lambda: None) -> int:
    """Gives the exit status. `when_loaded` is called between importing the subcommand and running it."""
    log, notes = logging.getLogger("cabinpulse"), _Notes()
    log.setLevel(logging.INFO)
    log.addHandler(notes)
    try:
        status = _cabinpulse.main(arguments or ["--help"], "cabinpulse", standalone_mode=False, obj=when_loaded)
        sys.stdout.flush()
        return status if isinstance(status, int) else 0
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        return _status_of(error)
    finally:
        log.removeHandler(notes)


def _status_of(error: BaseException) -> int:
    # A module that is being imported may turn Ctrl-C into an error of its own.
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, KeyboardInterrupt | click.Abort):
            return _INTERRUPTED
        cause = cause.__context__
    # click and rich answer a broken pipe by exiting with 1. A command's own status is returned, not raised.
    if isinstance(error, BrokenPipeError) or (isinstance(error, SystemExit) and error.code == 1):
        return _READER_GONE
    if isinstance(error, click.ClickException):
        _say("error", error.format_message())
    elif isinstance(error, CabinpulseError | OSError):
        _say("error", cause_of(error))
    elif isinstance(error, MemoryError):
        _say("error", "there is not enough memory for this input")
    else:
        raise error
    return BAD_INPUT
