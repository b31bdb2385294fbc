"""The one path for live and recorded data: sources, sensing, health, and a report each second."""

import os
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

import msgspec

from cabinpulse.errors import SettingsError
from cabinpulse.health.stage import Health
from cabinpulse.reports import Report
from cabinpulse.samples import Block, Layout, Source
from cabinpulse.seconds import whole_seconds
from cabinpulse.sensing.sensors import Sensors
from cabinpulse.sensing.signals import Signals
from cabinpulse.settings import Settings, load_settings
from cabinpulse.sources.files import open_recording
from cabinpulse.sources.hints import Hints


class Monitor:
    """Causal, in bounded memory, and on the samples' own clock."""

    def __init__(self, layout: Layout, settings: Settings) -> None:
        self._layout = layout
        self._sensors = Sensors(layout, settings)
        self._health = Health(settings)
        self._acknowledged = threading.Event()

    def run(self, blocks: Iterable[Block]) -> Iterator[Report]:
        for second in whole_seconds(self._layout, blocks):
            reading = self._sensors.step(second)
            if asked := self._acknowledged.is_set():
                self._acknowledged.clear()
            faults, (_, vehicle) = [*second.faults, *reading.faults], second.vehicle[0]
            yield self._health.step(int(second.end_s), reading.occupants, faults, vehicle, asked or second.acknowledged)

    def acknowledge(self) -> None:
        """Acknowledge the active alerts, from the next report on. Any thread may call this.

        A recording does not hold the call; one that should replay the same needs `Block.acknowledged`.
        """
        self._acknowledged.set()

    def signals(self) -> Signals:
        """What lies behind the report that `run` gave last, for plots."""
        return self._sensors.signals()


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
