"""Running a recording through the monitor."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import msgspec

from cabinpulse.errors import SettingsError
from cabinpulse.monitor import Monitor
from cabinpulse.reports import Report
from cabinpulse.samples import Source
from cabinpulse.settings import Settings, load_settings
from cabinpulse.sources.files import open_recording
from cabinpulse.sources.hints import Hints


def stored_settings(path: str | os.PathLike[str], source: Source) -> Settings:
    """Those of the live run that made a recording, so that it gives the same reports; else the defaults."""
    try:
        return msgspec.convert(source.settings or {}, Settings)
    except msgspec.ValidationError as error:
        raise SettingsError(f"{path}: its stored settings cannot be used ({error}); give --config") from error


def analyze(
    path: str | os.PathLike[str],
    *,
    config: str | os.PathLike[str] | None = None,
    method: str | None = None,
    fps: float | None = None,
    range_start_m: float | None = None,
    bin_m: float | None = None,
    carrier_hz: float | None = None,
    signal: Literal["rf", "baseband"] | None = None,
    variable: str | None = None,
    chirp_config: str | os.PathLike[str] | None = None,
) -> Iterator[Report]:
    """One report for each whole second of a recording. The keywords match the flags of `cabinpulse analyze`."""
    settings = load_settings(config).with_method(method)
    hints = Hints(
        fps=fps,
        range_start_m=range_start_m,
        bin_m=bin_m,
        carrier_hz=carrier_hz,
        signal=signal,
        variable=variable,
        chirp_config=None if chirp_config is None else Path(chirp_config),
        chirps=settings.fmcw,
    )
    source = open_recording(path, hints)
    if config is None:
        settings = stored_settings(path, source).with_method(method)
    return Monitor(source.layout, settings).run(source.blocks)
