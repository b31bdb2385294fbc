"""cabinpulse analyze"""

import logging
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import click
import msgspec
from click.core import ParameterSource

from cabinpulse.batch.discovery import is_one_recording
from cabinpulse.cli import options
from cabinpulse.cli.dashboard_options import with_dashboard
from cabinpulse.cli.options import SPEED
from cabinpulse.cli.progress import HeldLines, with_progress
from cabinpulse.cli.targets import check_targets
from cabinpulse.live.dashboard import DashboardOptions
from cabinpulse.monitor import Pipeline
from cabinpulse.outputs import Output
from cabinpulse.outputs.breathing_waveform import BreathingWaveformCsv
from cabinpulse.outputs.delivery import LINE_FORMATS, deliver, paced, with_lines
from cabinpulse.outputs.pulse_waveform import PulseWaveformCsv
from cabinpulse.replay import Replay, noting_nobody
from cabinpulse.settings import Settings
from cabinpulse.sources.formats.hints import Hints
from cabinpulse.storage.whole_files import replacing, replacing_text

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Targets:
    """The files that one recording can give besides its results."""

    report: Path | None
    can_log: Path | None
    waveform: Path | None
    breathing_waveform: Path | None
    record: Path | None

    def by_flag(self) -> dict[str, Path | None]:
        return {f"--{name.replace('_', '-')}": getattr(self, name) for name in self.__slots__}

    def outputs(self, monitor: Pipeline, settings: Settings, drafts: ExitStack) -> list[Output]:
        """Their files take the place of older ones when `drafts` closes without an error."""
        outputs: list[Output] = []
        if self.can_log:
            from cabinpulse.outputs.can_log import CanLog

            outputs.append(CanLog(drafts.enter_context(replacing_text(self.can_log)), settings))
        if self.waveform:
            outputs.append(PulseWaveformCsv(drafts.enter_context(replacing_text(self.waveform)), monitor.signals))
        if self.breathing_waveform:
            file = drafts.enter_context(replacing_text(self.breathing_waveform))
            outputs.append(BreathingWaveformCsv(file, monitor.signals))
        return outputs


@click.command()
@click.argument("files", nargs=-1, required=True, type=options.FILE, metavar="FILE...")
@options.output_format
@options.with_settings
@options.with_hints
@click.option("--report", type=options.FILE, metavar="OUT.html", help="Also write a report with plots.")
@click.option("--can-log", type=options.FILE, metavar="OUT.log", help="Also write the CAN frames, as candump does.")
@click.option("--waveform", type=options.FILE, metavar="OUT.csv", help="Also write pulse waves that a network draws.")
@click.option("--breathing-waveform", type=options.FILE, metavar="OUT.csv", help="Also write the breathing waveforms.")
@click.option(
    "--record", type=options.FILE, metavar="OUT.mcap", help="Also write a recording for Lichtblick or Foxglove."
)
@with_dashboard
@click.option("--speed", type=SPEED, help="Times real time; 0 is as fast as possible.  [default: 1 with --dashboard]")
@click.option(
    "-o",
    "--output",
    "folder",
    type=options.FILE,
    metavar="FOLDER",
    help="Write each recording's results (as CSV, unless --format is given) and summary.csv here. "
    "The same command again does only what is left.",
)
@options.with_workers
def command(
    files: tuple[Path, ...],
    output_format: str,
    settings: Settings,
    hints: Hints,
    dashboard: DashboardOptions,
    speed: float | None,
    folder: Path | None,
    jobs: int | None,
    scheduler: str | None,
    **paths: Path | None,
) -> None:
    """Run recordings, or folders of them, through the monitor."""
    context, targets = click.get_current_context(), _Targets(**paths)
    replay = Replay(settings, hints, context.params["config"], context.params["method"])
    if len(files) == 1 and folder is None and scheduler is None and is_one_recording(files[0]):
        check_targets(targets.by_flag(), [files[0], replay.config, hints.chirp_config])
        _analyze(files[0], replay, output_format, targets, dashboard, int(dashboard.wanted) if speed is None else speed)
        return
    for flag, given in (targets.by_flag() | {"--dashboard": dashboard.wanted, "--speed": speed}).items():
        if given:
            raise click.UsageError(f"{flag} takes one recording, without --output or --scheduler")
    if folder and context.get_parameter_source("output_format") == ParameterSource.DEFAULT:
        output_format = "csv"
    from cabinpulse.batch.running import run_batch

    run_batch(files, replay, output_format, folder, jobs, scheduler)


def _analyze(
    file: Path, replay: Replay, output_format: str, targets: _Targets, dashboard: DashboardOptions, speed: float
) -> None:
    source, settings = replay.open(file)
    if targets.waveform:
        settings = settings.with_pulse_wave()
    monitor = Pipeline(source.layout, settings)
    held = HeldLines() if sys.stdout.isatty() and not speed else None
    blocks = source.blocks if speed else with_progress(source.blocks, source.duration_s, file.name, held)
    # A recording must not choose which of this machine's trips the page shows.
    shown = msgspec.structs.replace(settings, state=replay.settings.state)
    outputs = dashboard.outputs(monitor, shown, f"Replay of {file.name}")
    if targets.report:
        from cabinpulse.report.page import HtmlReport

        report = HtmlReport(file.resolve().name, source.layout, settings, monitor.signals)
        blocks = report.tap(blocks)
        outputs.append(report)
    with ExitStack() as drafts:
        outputs += targets.outputs(monitor, settings, drafts)
        if targets.record:
            from cabinpulse.outputs.replay_recording import ReplayRecording

            draft = drafts.enter_context(replacing(targets.record, private=True))
            outputs.append(recording := ReplayRecording(draft, source.layout, settings, monitor.signals))
            blocks = recording.passing(blocks)
        lines = LINE_FORMATS[output_format](held or sys.stdout, live=bool(speed))
        deliver(paced(noting_nobody(monitor.run(blocks), settings), speed), with_lines(outputs, lines))
    if targets.report:
        report.save(targets.report)
        log.info("wrote %s", targets.report)
