"""Fourier transforms, detection and peak picking."""

import numpy as np

from cabinpulse.arrays import Array, Complexes, Floats
from cabinpulse.core.binding import checked, float_rows, lib, owned, pointer


def fft(columns: Array) -> Complexes:
    """The FFT of each column of a matrix."""
    length, lanes = columns.shape
    real, imag = np.array(columns.real, np.float32, order="C"), np.array(columns.imag, np.float32, order="C")
    plan = owned(lib.cp_fft_create(length, lanes), lib.cp_fft_destroy, "an FFT")
    checked(lib.cp_fft_run(plan, pointer(real), pointer(imag)), "FFT")
    return real + np.complex64(1j) * imag


class Doppler:
    """Range-Doppler maps of up to `length` frames. Row k is k / length cycles per frame, both signs added."""

    def __init__(self, length: int, bins: int) -> None:
        self._handle = owned(lib.cp_doppler_create(length, bins), lib.cp_doppler_destroy, "the Doppler FFT")
        self.length = length
        self._bins = bins

    def run(self, frames: Complexes) -> Floats:
        rows = float_rows(frames, 2 * self._bins)
        power = np.empty((self.length // 2, self._bins), np.float32)
        checked(lib.cp_doppler_run(self._handle, pointer(rows), len(rows), pointer(power)), "Doppler FFT")
        return power


def detect(power: Floats, guard: int, train: int, least_floor: float) -> Floats:
    """Each cell of a map over the mean of its neighbours along the rows."""
    cells = np.ascontiguousarray(power, np.float32)
    rows, bins = cells.shape
    ratio = np.empty_like(cells)
    checked(lib.cp_detect(pointer(cells), rows, bins, guard, train, least_floor, pointer(ratio)), "detector")
    return ratio


def peaks(values: Floats, *, height: float = -np.inf, distance: int = 1) -> Floats:
    """The positions of local maxima, in fractional samples."""
    sequence = np.ascontiguousarray(values, np.float32)
    positions = np.empty(sequence.size // 2 + 1, np.float32)
    count = lib.cp_peaks(pointer(sequence), sequence.size, height, distance, pointer(positions))
    return positions[: checked(count, "peak picking")]
