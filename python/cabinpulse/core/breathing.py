"""The chest's motion, and the breaths in it."""

import numpy as np
from msgspec import Struct

from cabinpulse.core.binding import checked, ffi, lib, owned, pointer
from cabinpulse.model.arrays import Complexes, Floats


class ChestMotion(Struct, frozen=True):
    angle_rad: Floats
    axis: Floats
    misfit: float
    """Near 0 if the I/Q points lie on a clear arc, near 1 if the angle means little."""


class Breaths(Struct, frozen=True):
    """The fields of cp_breaths, which breathing.h explains, and the clean waveform."""

    rate_bpm: float
    count: float
    unevenness: float
    shallowest: float
    noise: float
    stroke: float
    since_last_s: float
    waveform: Floats


class Demodulator:
    def __init__(self, capacity: int) -> None:
        self._handle = owned(lib.cp_demodulator_create(capacity), lib.cp_demodulator_destroy, "demodulation")
        self._misfit, self._count = ffi.new("float *"), 0

    def run(self, frames: Complexes, lag: int) -> ChestMotion:
        window = np.ascontiguousarray(frames, np.complex64)
        count, bins = window.shape
        angle, axis, misfit = np.empty(count, np.float32), np.empty(count, np.float32), self._misfit
        status = lib.cp_demodulator_run(
            self._handle, pointer(window), count, bins, lag, pointer(angle), pointer(axis), misfit
        )
        checked(status, "demodulation")
        self._count = count
        return ChestMotion(angle, axis, misfit[0])

    def path(self) -> Complexes:
        """The I/Q points of the last run, moved and scaled so that their circle is the unit circle."""
        path = np.empty(self._count, np.complex64)
        lib.cp_demodulator_path(self._handle, self._count, pointer(path))
        return path


def find_breaths(motion: Floats, rate_hz: float, span_s: float) -> Breaths:
    values = np.ascontiguousarray(motion, np.float32)
    work, waveform = np.empty(4 * values.size, np.float32), np.empty(values.size, np.float32)
    b = ffi.new("cp_breaths *")
    status = lib.cp_breaths_find(pointer(values), values.size, rate_hz, span_s, pointer(work), pointer(waveform), b)
    checked(status, "breath counting")
    return Breaths(b.rate_bpm, b.breaths, b.unevenness, b.shallowest, b.noise, b.stroke, b.since_last_s, waveform)
