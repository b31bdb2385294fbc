"""Opening a recording, with the settings that go with it."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import click

from cabinpulse.cli import options
from cabinpulse.replay import stored_settings
from cabinpulse.reports import Report
from cabinpulse.samples import Source
from cabinpulse.settings import Settings
from cabinpulse.sources.files import open_recording
from cabinpulse.sources.hints import Hints

log = logging.getLogger(__name__)

RECORDING_SUFFIXES = {".npz", ".mat", ".h5", ".hdf5", ".mcap", ".bin", ".dat", ".pcap", ".wav"}
_ENOUGH_S = 15


@dataclass(frozen=True, slots=True)
class Replay:
    """What a command line says about its recordings. It can be sent to another process."""

    settings: Settings
    hints: Hints
    config: Path | None
    method: str | None

    def open(self, path: Path) -> tuple[Source, Settings]:
        """Without --config, the settings stored in a recording hold, so that it gives the live run's lines."""
        source, settings = open_recording(path, options.completed(self.hints, self.settings)), self.settings
        if source.duration_s is not None and source.duration_s < _ENOUGH_S:
            log.info("the recording lasts %.1f s; rates need about %d s", source.duration_s, _ENOUGH_S)
        if self.config is None:
            settings = stored_settings(path, source)
        return source, settings.with_method(self.method)


def noting_nobody(reports: Iterable[Report], settings: Settings) -> Iterator[Report]:
    """Passes the reports on, and says so at the end if there was nobody in them."""
    found = False
    for report in reports:
        found = found or bool(report.occupants)
        yield report
    if not found:
        where = " in the seat zones of the settings" if settings.seats else ""
        log.info("nobody was found%s; a person is found by a few even breaths or a clear heartbeat", where)


def check_targets(targets: dict[str, Path | None], inputs: list[Path | None]) -> None:
    """Before any work: each flag's file can be made, and writing it would destroy no input and no recording."""
    taken = {path.resolve() for path in inputs if path}
    for flag, path in targets.items():
        if path is None:
            continue
        if path.resolve() in taken or (path.suffix.lower() in RECORDING_SUFFIXES and path.exists()):
            raise click.UsageError(f"{flag} would write over {path}; give it a file of its own")
        if path.is_dir():
            raise click.UsageError(f"{flag}: {path} is a folder; name a file in it")
        if not path.parent.is_dir():
            raise click.UsageError(f"{flag}: there is no folder {path.parent}")
        taken.add(path.resolve())
