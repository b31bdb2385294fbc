"""The monitor for programs that have a radar of their own."""

import logging
import math
import threading
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cabinpulse.model.arrays import Array
from cabinpulse.model.errors import InputError
from cabinpulse.model.reports import Report
from cabinpulse.model.samples import ROUNDING, Block, Layout, RadarFormat, Signal, Vehicle, samples_before
from cabinpulse.monitor import Pipeline
from cabinpulse.outputs.background import Shielded
from cabinpulse.settings import Config, load_settings
from cabinpulse.sources.formats.hints import Hints, as_frames
from cabinpulse.sources.formats.named_arrays import ArraysInMemory, NamedArray
from cabinpulse.sources.formats.npz import radar_format, radar_frames, three_columns
from cabinpulse.storage.parked_state import ParkedState

log = logging.getLogger(__name__)

_LONGEST_ACCEL_LAG_S = 1.0


class Monitor:
    """Takes a radar's frames as they come, and gives the reports that `analyze` would give for all of them.

    The keywords are the keys of an .npz recording. `config` is a settings file, or its tables as a dictionary. With
    `[state]` in it, the monitor goes on where the last one ended. Any thread may push.
    """

    def __init__(
        self,
        *,
        fps: float | None = None,
        carrier_hz: float | None = None,
        range_start_m: float | None = None,
        bin_m: float | None = None,
        antennas_m: ArrayLike | None = None,
        accel_hz: float | None = None,
        signal: Signal | None = None,
        config: Config = None,
        method: str | None = None,
        mount_m: ArrayLike | None = None,
        tilt_deg: float | None = None,
    ) -> None:
        numbers = ArraysInMemory(
            {"fps": fps, "carrier_hz": carrier_hz, "range_start_m": range_start_m, "bin_m": bin_m, "accel_hz": accel_hz}
        )
        self._facts = {name: numbers.scalar(name) for name in numbers.names}
        if "fps" not in self._facts:
            raise InputError("the monitor needs fps, the number of frames a second")
        self._geometry = {"antennas_m": antennas_m, "mount_m": mount_m, "tilt_deg": tilt_deg}
        self._hints = Hints(signal=signal)
        self._settings = load_settings(config).with_method(method)
        # The first frames settle the rest of the layout.
        self._layout = Layout(accel_hz=self._facts.get("accel_hz"))
        self._accel = _AccelClock(self._layout.accel_hz) if self._layout.accel_hz else None
        self._stages: Pipeline | None = None
        self._frame_kind, self._frame_count, self._vehicle = "", 0, Vehicle()
        self._pushing = threading.Lock()
        state = ParkedState(self._settings.state.folder) if self._settings.state else None
        if self._settings.state and self._settings.state.trips:
            log.warning("state.trips has no effect here: only `cabinpulse run` keeps trips")
        self._memory = state.load() if state else None
        self._state = Shielded("stored state", state) if state else None

    def push(
        self,
        frames: ArrayLike = (),
        *,
        accel: ArrayLike | None = None,
        ignition: bool | None = None,
        locked: bool | None = None,
        speed_m_per_s: float | None = None,
        door_open: bool | None = None,
        temperature_c: float | None = None,
    ) -> list[Report]:
        """The reports of the whole seconds that these samples complete. The arrays may be reused afterwards.

        `frames` is time x bins, or time x antennas x bins; a lost frame is a row of NaN. `accel` is time x 3. Each of
        the car's signals holds from the first of these frames until it is given again; NaN says that it is silent.
        """
        signals = {"ignition": ignition, "locked": locked, "speed_m_per_s": speed_m_per_s}
        with self._pushing:
            return self._push(frames, accel, signals | {"door_open": door_open, "temperature_c": temperature_c})

    def _push(self, frames: ArrayLike, accel: ArrayLike | None, signals: Mapping[str, object]) -> list[Report]:
        arrays = ArraysInMemory({"frames": frames, "accel": accel, **self._geometry, **self._facts})
        if not (given := radar_frames(arrays)):
            raise InputError("'frames' must hold numbers, not None")
        accel_rows = three_columns(arrays, "accel")
        if accel_rows and not self._accel:
            raise InputError("'accel' needs a monitor that was made with accel_hz")
        vehicle = _changed(self._vehicle, signals)
        rows = self._checked_rows(arrays, given) if given.shape[0] else None

        # Nothing is refused from here on, so a refused push leaves the monitor as it was.
        self._vehicle = vehicle
        if self._accel and accel_rows:
            self._accel.put(accel_rows.load())
        if not (self._stages and (radar := self._layout.radar)):
            return []
        start_s = self._frame_count / radar.fps
        self._frame_count += given.shape[0]
        end_s = self._frame_count / radar.fps
        end_s, accel_taken = self._accel.take(end_s) if self._accel else (end_s, None)
        block = Block(end_s=end_s, frames=rows, accel=accel_taken, vehicle=((start_s, vehicle),), memory=self._memory)
        reports, self._memory = list(self._stages.run([block])), None
        if self._state and reports:
            self._state.write(self._stages.memory())
        return reports

    def _checked_rows(self, arrays: ArraysInMemory, frames: NamedArray) -> Array:
        if len(frames.shape) == 1 and "bin_m" in self._facts and not self._stages:
            raise InputError(f"'frames' must be time x bins, not of shape {frames.shape}; one frame is frame[None]")
        rows = frames.load().copy()
        rows = rows[:, None] if rows.ndim == 1 else rows
        radar = self._layout.radar or self._start(radar_format(arrays, frames, self._hints), rows)
        if _kind_of(rows) != self._frame_kind:
            raise InputError(
                f"'frames' must stay {self._frame_kind}, as they began, not {frames.dtype} of shape {frames.shape}"
            )
        return as_frames(rows.reshape(len(rows), radar.antennas, -1), radar)

    def _start(self, radar: RadarFormat, rows: Array) -> RadarFormat:
        layout = replace(self._layout, radar=radar)
        self._stages = Pipeline(layout, self._settings)
        self._layout, self._frame_kind = layout, _kind_of(rows)
        return radar


class _AccelClock:
    """Holds a second back for an accelerometer that lags a little. One that lags more has lost those samples."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._count, self._is_silent = rate_hz, 0, False
        self._waiting: list[Array] = []

    def put(self, rows: Array) -> None:
        self._waiting.append(rows.copy())
        self._count += len(rows)

    def take(self, frames_end_s: float) -> tuple[float, Array | None]:
        """The time that both sensors have reached, and the rows that are new."""
        lag_s = frames_end_s - self._count / self._rate_hz
        self._is_silent = (self._is_silent and not self._waiting) or lag_s >= _LONGEST_ACCEL_LAG_S - ROUNDING
        if self._is_silent and (lost := samples_before(frames_end_s, self._rate_hz) - self._count) > 0:
            self.put(np.full((lost, 3), np.nan, np.float32))
        waiting, self._waiting = self._waiting, []
        return min(frames_end_s, self._count / self._rate_hz), np.concatenate(waiting) if waiting else None


def _kind_of(rows: Array) -> str:
    sizes = rows.shape[2:] if rows.ndim == 3 and rows.shape[1] == 1 else rows.shape[1:]
    return f"{'complex' if rows.dtype.kind == 'c' else 'real'} and time x {' x '.join(map(str, sizes))}"


def _changed(vehicle: Vehicle, given: Mapping[str, object]) -> Vehicle:
    numbers = ArraysInMemory(given)
    held = (getattr(vehicle, name) for name in given)
    values = [numbers.scalar(name) if name in numbers else old for name, old in zip(given, held, strict=True)]
    return Vehicle.from_numbers(*(math.nan if value is None else value for value in values))
