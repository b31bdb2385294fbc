"""cabinpulse demo"""

import sys

import click
import msgspec

from cabinpulse.cli import options
from cabinpulse.cli.dashboard_options import with_dashboard
from cabinpulse.cli.options import SPEED
from cabinpulse.cli.scene_options import with_scene
from cabinpulse.live.dashboard import DashboardOptions
from cabinpulse.monitor import Pipeline
from cabinpulse.outputs.delivery import deliver, paced, standard_output, with_lines
from cabinpulse.outputs.network import notifiers
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scene import Scene

_TERMINAL_SPEED = 4.0


@click.command()
@with_scene
@options.output_format
@options.with_settings
@with_dashboard
@click.option(
    "--speed",
    type=SPEED,
    help="Times real time; 0 is as fast as possible.  "
    f"[default: 1 with --dashboard, else {_TERMINAL_SPEED:g} on a terminal, else 0]",
)
def command(
    scene: Scene, output_format: str, settings: Settings, dashboard: DashboardOptions, speed: float | None
) -> None:
    """Monitor a simulated drive. Needs no hardware and no file."""
    if speed is None:
        speed = 1 if dashboard.wanted else _TERMINAL_SPEED if sys.stdout.isatty() else 0
    source = Cabin(scene).source()
    monitor = Pipeline(source.layout, settings)
    title = f"cabinpulse demo (simulated; road: {scene.road}, mount: {scene.mount})"
    outputs = dashboard.outputs(monitor, settings, f"Simulated drive · road: {scene.road} · mount: {scene.mount}")
    # A demo neither sends nor changes what a real run has stored.
    outputs += notifiers(msgspec.structs.replace(settings, state=None), simulated=True)
    lines = standard_output(output_format, live_title=title)
    deliver(paced(monitor.run(source.blocks), speed), with_lines(outputs, lines))
