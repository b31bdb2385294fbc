"""cabinpulse demo"""

import sys

import click

from cabinpulse.cli import options
from cabinpulse.cli.scene_options import with_scene
from cabinpulse.cli.session import deliver, paced, standard_output
from cabinpulse.monitor import Monitor
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scene import Scene

_TERMINAL_SPEED = 4.0


@click.command()
@with_scene
@options.output_format
@options.with_settings
@click.option(
    "--speed",
    type=click.FloatRange(0, 1e6),
    help=f"Times real time; 0 is as fast as possible.  [default: {_TERMINAL_SPEED:g} on a terminal, else 0]",
)
def command(scene: Scene, output_format: str, settings: Settings, speed: float | None) -> None:
    """Monitor a simulated drive. Needs no hardware and no file."""
    if speed is None:
        speed = _TERMINAL_SPEED if sys.stdout.isatty() else 0
    source = Cabin(scene).source()
    reports = Monitor(source.layout, settings).run(source.blocks)
    title = f"cabinpulse demo (simulated; road: {scene.road}, mount: {scene.mount})"
    deliver(paced(reports, speed), [standard_output(output_format, live_title=title)])
