"""cabinpulse analyze"""

import logging
import sys
from pathlib import Path

import click

from cabinpulse.cli import options
from cabinpulse.cli.session import deliver, standard_output, with_progress
from cabinpulse.monitor import Monitor
from cabinpulse.outputs.breathing_waveform import BreathingWaveformCsv
from cabinpulse.settings import Settings
from cabinpulse.sources.files import open_recording
from cabinpulse.sources.hints import Hints

log = logging.getLogger(__name__)

_ENOUGH_S = 15


@click.command()
@click.argument("files", nargs=-1, required=True, type=options.FILE, metavar="FILE...")
@options.output_format
@options.with_settings
@options.with_hints
@click.option("--breathing-waveform", type=options.FILE, metavar="OUT.csv", help="Also write the breathing waveforms.")
def command(
    files: tuple[Path, ...], output_format: str, settings: Settings, hints: Hints, breathing_waveform: Path | None
) -> None:
    """Run recordings through the monitor, as fast as possible."""
    if breathing_waveform and (len(files) > 1 or breathing_waveform.resolve() == files[0].resolve()):
        raise click.UsageError("--breathing-waveform takes one recording, and a file of its own to write")
    for file in files:
        if len(files) > 1:
            log.info("%s", file)
        source = open_recording(file, options.completed(hints, settings))
        if source.duration_s is not None and source.duration_s < _ENOUGH_S:
            log.info("the recording lasts %.1f s; rates need about %d s", source.duration_s, _ENOUGH_S)
        monitor = Monitor(source.layout, settings)
        outputs = [BreathingWaveformCsv(breathing_waveform, monitor.signals)] if breathing_waveform else []
        # Lines that scroll past on the terminal show progress by themselves.
        blocks = source.blocks if sys.stdout.isatty() else with_progress(source.blocks, source.duration_s, file.name)
        deliver(monitor.run(blocks), [standard_output(output_format), *outputs])
