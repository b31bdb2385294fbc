"""Options of the commands that read references."""

import re

import click

from cabinpulse.cli.options import Command
from cabinpulse.evaluate.reference_kinds import KINDS

_OPTIONS = (
    click.option("--kind", type=click.Choice(list(KINDS)), help="What a reference holds, if its header does not say."),
    click.option("--column", help="The name or number (from 1) of the reference's column."),
    click.option("--reference-hz", type=float, help="The reference's samples a second, if it has no times."),
    click.option(
        "--offset",
        "offset_s",
        type=float,
        metavar="SECONDS",
        help="The reference's time at the recording's first sample.  [default: found from the signals]",
    ),
    click.option("--clean/--no-clean", default=True, help="Correct the reference's missed, extra and misplaced beats."),
)


def with_reference_options(command: Command) -> Command:
    """They are passed on as the fields of a `Procedure`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def _pattern(context: click.Context, option: click.Parameter, given: str | None) -> re.Pattern[str] | None:
    try:
        return None if given is None else re.compile(given)
    except re.error as error:
        raise click.BadParameter(f"{given!r} is no regular expression: {error}") from error


person_pattern = click.option(
    "--person",
    callback=_pattern,
    metavar="REGEX",
    help="The part of a recording's path that names its person, such as 'p[0-9]+'.  [default: all of it]",
)
