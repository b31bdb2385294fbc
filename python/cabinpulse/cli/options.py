"""Options that several commands share."""

import functools
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from cabinpulse.settings import load_settings

Command = Callable[..., Any]
FILE = click.Path(path_type=Path)
SPEED = click.FloatRange(0, 1e6)

_METHODS_HELP = (
    "default, or default:FILE with a calibration; or for comparison: "
    "v2ifi, v2ifi-sum, v2ifi-amplitude, v2ifi-phase, v2ifi-single, deepvs or learned, ved (radar), "
    "bandpass (radar, Wi-Fi), kalman and huber-kalman (Wi-Fi), vvrrm (seat)."
)
_CHIRP_CONFIG_HELP = "A TI radar's .cfg file, mmWave Studio's log or JSON file, or a BGT60's register list."

config_file = click.option("--config", type=FILE, help="Settings file (TOML).")
method_name = click.option("--method", help=_METHODS_HELP)
output_format = click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "jsonl", "csv"]),
    default="table",
    help="Form of the results.",
)


def with_workers(command: Command) -> Command:
    """Adds --jobs and --scheduler."""
    jobs = click.option(
        "--jobs", type=click.IntRange(1, 1024), help="Recordings at a time.  [default: one for each core]"
    )
    cluster = "Use the Dask cluster there. Its workers must see the same files."
    return jobs(click.option("--scheduler", metavar="ADDRESS", help=cluster)(command))


def with_settings(command: Command) -> Command:
    """Adds --config and --method, and passes `settings`."""

    @config_file
    @method_name
    @functools.wraps(command)
    def wrapper(*, config: Path | None, method: str | None, **rest: Any) -> Any:
        return command(settings=load_settings(config).with_method(method), **rest)

    return wrapper


def with_hints(command: Command) -> Command:
    """Adds the options for what a file does not say, and passes `hints`."""
    from cabinpulse.sources.formats.hints import Hints
    from cabinpulse.sources.formats.ti_antennas import BOARDS

    @click.option("--fps", type=float, help="Frames a second, if the file does not say.")
    @click.option("--range-start", "range_start_m", type=float, metavar="METRES", help="Range of the first bin.")
    @click.option("--bin-m", type=float, metavar="METRES", help="Distance from one bin to the next.")
    @click.option("--signal", type=click.Choice(["rf", "baseband"]), help="What real-valued frames hold.")
    @click.option("--carrier-hz", type=float, help="The radar's carrier frequency.")
    @click.option("--variable", help="The MAT variable that holds the frames.")
    @click.option("--chirp-config", type=FILE, help=_CHIRP_CONFIG_HELP)
    @click.option("--board", help=f"A TI radar's board, for directions: {', '.join(BOARDS)}.")
    @click.option("--mirrored", is_flag=True, help="The driver's side is the other one, for a TI board or a BGT60.")
    @functools.wraps(command)
    def wrapper(**options: Any) -> Any:
        given = {field.name: options.pop(field.name) for field in fields(Hints) if field.name in options}
        return command(hints=Hints(**given), **options)

    return wrapper
