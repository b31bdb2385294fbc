"""The raw chirps that an FMCW radar would sample in a scene.

The simulator renders echoes along the range axis. Here that axis is rendered finely, and each of its points becomes
the beat tone of its range. The width that the simulator gives an echo only fades the chirp's ends, which is undone.
"""

import math
from dataclasses import replace

import numpy as np

from cabinpulse.model.arrays import Complexes, Floats
from cabinpulse.model.samples import LIGHT_M_PER_S
from cabinpulse.simulate.scene import Scene
from cabinpulse.sources.devices.bgt60_registers import Sweep

_POINTS_PER_BIN = 2
# Nothing in a cabin is farther, and so many points are enough for that at any bandwidth.
_FARTHEST_M, _MOST_POINTS = 3.0, 256
_WIDEST_ECHO_M = 0.04


class ChirpMaker:
    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._spread_m = min(sweep.bin_m / _POINTS_PER_BIN, _WIDEST_ECHO_M)
        # The radar's low-pass filter takes away what it cannot sample.
        reach_m = min(_FARTHEST_M, sweep.bin_m * sweep.samples / 2)
        self._points = min(math.ceil(reach_m / self._spread_m), _MOST_POINTS)
        from_carrier_hz = sweep.bandwidth_hz * (np.arange(sweep.samples) - (sweep.samples - 1) / 2) / sweep.samples
        radians = 4 * np.pi * from_carrier_hz * self._spread_m / LIGHT_M_PER_S
        fading = math.sqrt(2 * np.pi) * np.exp(-(radians**2) / 2)
        self._tones = (np.exp(-1j * np.arange(self._points)[:, None] * radians) / fading).astype(np.complex64)

    def scene(self, scene: Scene, antennas_m: list[tuple[float, float]]) -> Scene:
        """The same scene, with the receiver whose frames `chirps` takes."""
        per_m = self._sweep.carrier_hz / LIGHT_M_PER_S
        receiver = replace(
            scene.receiver,
            bins=self._points,
            range_start_m=0,
            bin_m=self._spread_m,
            spread_m=self._spread_m,
            has_sidelobes=False,
            antennas_wavelengths=tuple((x_m * per_m, y_m * per_m) for x_m, y_m in antennas_m),
        )
        return replace(scene, receiver=receiver, fps=self._sweep.fps, carrier_hz=self._sweep.carrier_hz)

    def chirps(self, frames: Complexes) -> Floats:
        """Time x samples x antennas. An echo of 1 is a tone of amplitude 1."""
        return (frames @ self._tones).real.transpose(0, 2, 1)
