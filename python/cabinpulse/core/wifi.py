"""From Wi-Fi packets to the chest's motion."""

import numpy as np
from msgspec import Struct

from cabinpulse.core.binding import checked, ffi, float_rows, floats, lib, owned, pointer
from cabinpulse.model.arrays import Complexes, Floats

CSI_RATE_HZ: int = lib.CP_CSI_RATE_HZ
CSI_DELAY_S: float = lib.CP_CSI_DELAY_ROWS / CSI_RATE_HZ


class CsiRows:
    """Amplitudes, the antennas' levels, and phases between antennas, at an even rate."""

    def __init__(self, shape: tuple[int, int, int]) -> None:
        self._handle = owned(lib.cp_csi_create_with_levels(*shape), lib.cp_csi_destroy, "the Wi-Fi front end")
        self._shape = shape
        self.columns: int = lib.cp_csi_columns(self._handle)
        self.phase_columns: int = lib.cp_csi_phase_columns(self._handle)
        """The phases are the last columns."""

    def run(self, packets: Complexes, times_s: Floats) -> tuple[Floats, int]:
        """The rows of the next second, and the number of packets used. Times count from that second's start."""
        with np.errstate(over="ignore", invalid="ignore"):  # The C code skips a packet that is not finite.
            values = np.ascontiguousarray(packets, np.complex64).reshape(len(times_s), *self._shape)
        rows = np.empty((CSI_RATE_HZ, self.columns), np.float32)
        used = lib.cp_csi_run(self._handle, pointer(values), pointer(floats(times_s)), len(values), pointer(rows))
        return rows, checked(used, "Wi-Fi packets")


class Combination(Struct, frozen=True):
    """The weighted sum of the columns that is most nearly a sine."""

    weights: Floats
    rate_hz: float
    periodicity: float
    """The share of the sum's power that lies near the rate."""
    cross_validated_periodicity: float


class SubcarrierCombiner:
    def __init__(self, columns: int) -> None:
        self._handle = owned(lib.cp_subcarriers_create(columns), lib.cp_subcarriers_destroy, "subcarrier combining")
        self._columns = columns

    def search(self, rows: Floats) -> Combination:
        """Looks for breathing at any rate, in 4 to 40 s."""
        window, weights = float_rows(rows, self._columns), np.empty(self._columns, np.float32)
        rhythm = ffi.new("cp_breathing_rhythm *")
        status = lib.cp_subcarriers_choose(self._handle, pointer(window), len(window), pointer(weights), rhythm)
        checked(status, "subcarrier combining")
        return Combination(weights, rhythm.rate_hz, rhythm.fitted, rhythm.held_out)

    def refine(self, rows: Floats, rates_hz: Floats) -> Floats:
        """Weights that keep each breath's shape, from up to 120 s whose rate at each row is roughly known."""
        window, weights = float_rows(rows, self._columns), np.empty(self._columns, np.float32)
        rates = floats(rates_hz).reshape(len(window))
        status = lib.cp_subcarriers_refine(self._handle, pointer(window), pointer(rates), len(window), pointer(weights))
        checked(status, "subcarrier combining")
        return weights


def kalman_filter(values: Floats, process_noise: float, threshold: float = np.inf) -> tuple[Floats, Floats]:
    """The causal estimates, and the innovations. Innovations past `threshold` count linearly."""
    out, innovations = np.array(values, np.float32), np.empty(values.size, np.float32)
    status = lib.cp_kalman_filter(pointer(out), out.size, process_noise, threshold, pointer(innovations))
    checked(status, "Kalman filter")
    return out, innovations


def kalman_smooth(values: Floats, process_noise: float, *, huber: bool) -> Floats:
    out, work = np.array(values, np.float32), np.empty(8 * values.size, np.float32)
    checked(lib.cp_kalman_smooth(pointer(out), out.size, process_noise, huber, pointer(work)), "Kalman smoother")
    return out


def process_noise_for(cutoff_hz: float) -> float:
    """The process noise that gives the Kalman filters about this bandwidth at CSI_RATE_HZ."""
    return (2 * np.pi * cutoff_hz / CSI_RATE_HZ) ** 2
