"""Running a recording through the monitor."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec

from cabinpulse.model.errors import InputError, SettingsError
from cabinpulse.model.reports import Report
from cabinpulse.model.samples import Signal, Source
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Config, Settings, load_settings
from cabinpulse.sources.formats.files import open_recording
from cabinpulse.sources.formats.hints import Hints
from cabinpulse.sources.formats.npz import open_arrays

log = logging.getLogger(__name__)

RECORDING_SUFFIXES = {".npz", ".mat", ".h5", ".hdf5", ".mcap", ".bin", ".dat", ".pcap", ".wav"}
_ENOUGH_S = 15


def stored_settings(path: str | os.PathLike[str], source: Source) -> Settings:
    """Those of the live run that made a recording, so that it gives the same reports; else the defaults."""
    try:
        return msgspec.convert(source.settings or {}, Settings)
    except msgspec.ValidationError as error:
        raise SettingsError(f"{path}: its stored settings cannot be used ({error}); give --config") from error


@dataclass(frozen=True, slots=True)
class Replay:
    """How recordings are to be opened. It can be sent to another process."""

    settings: Settings
    hints: Hints
    config: Path | None
    method: str | None

    def from_anywhere(self) -> "Replay":
        """For a process with another working folder."""
        chirps = self.hints.chirp_config
        return replace(self, hints=replace(self.hints, chirp_config=chirps and chirps.absolute()))

    def open(self, path: Path) -> tuple[Source, Settings]:
        source = open_recording(path, self.hints.completed(self.settings))
        return source, _settings_for(path, source, self.settings if self.config else None).with_method(self.method)


def _settings_for(path: str | os.PathLike[str], source: Source, given: Settings | None) -> Settings:
    if source.duration_s is not None and source.duration_s < _ENOUGH_S:
        log.info("the recording lasts %.1f s; rates need about %d s", source.duration_s, _ENOUGH_S)
    return given or stored_settings(path, source)


def noting_nobody(reports: Iterable[Report], settings: Settings) -> Iterator[Report]:
    """Passes the reports on, and says so at the end if there was nobody in them."""
    found = False
    for report in reports:
        found = found or bool(report.occupants)
        yield report
    if not found:
        where = " in the seat zones of the settings" if settings.seats else ""
        log.info("nobody was found%s; a person is found by their breathing or their movements", where)


def analyze(
    path: str | os.PathLike[str] | Mapping[str, Any],
    *,
    config: Config = None,
    method: str | None = None,
    fps: float | None = None,
    range_start_m: float | None = None,
    bin_m: float | None = None,
    carrier_hz: float | None = None,
    signal: Signal | None = None,
    variable: str | None = None,
    chirp_config: str | os.PathLike[str] | None = None,
    board: str | None = None,
    mirrored: bool = False,
) -> Iterator[Report]:
    """One report for each whole second of a recording, or of a dictionary with the keys of an .npz recording.

    The keywords match the flags of `cabinpulse analyze`. `config` may also be a dictionary of the settings' tables.
    """
    hints = Hints(
        fps=fps,
        range_start_m=range_start_m,
        bin_m=bin_m,
        carrier_hz=carrier_hz,
        signal=signal,
        variable=variable,
        chirp_config=None if chirp_config is None else Path(chirp_config),
        board=board,
        mirrored=mirrored,
    )
    source, settings = open_given(path, hints, config, method)
    return Pipeline(source.layout, settings).run(source.blocks)


def open_given(
    path: str | os.PathLike[str] | Mapping[str, Any], hints: Hints, config: Config, method: str | None
) -> tuple[Source, Settings]:
    """Opens what a program has passed to the library."""
    settings = load_settings(config)
    if isinstance(path, Mapping):
        source = open_arrays(path, hints)
    elif isinstance(path, str | os.PathLike):
        source = open_recording(path, hints.completed(settings))
        settings = _settings_for(path, source, None if config is None else settings)
    else:
        raise InputError(f"give a path, or a dictionary with 'frames' and 'fps', not {type(path).__name__}")
    return source, settings.with_method(method)
