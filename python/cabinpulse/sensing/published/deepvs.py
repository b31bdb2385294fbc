"""DeepVS (Xie, Wang, Han, Schoenfeld and Ye, ACM BCB 2022): both rates from the chest's phase, by a neural network.

This module makes the paper's two inputs and runs the network, which train/deepvs.py defines.
"""

from collections import deque

import numpy as np

from cabinpulse.core.filters import smooth
from cabinpulse.core.radar import Samples
from cabinpulse.model.arrays import Floats
from cabinpulse.model.reports import Reason
from cabinpulse.model.signals import OccupantSignals, Trace
from cabinpulse.sensing.learned.chest import Chest, levelled, newest
from cabinpulse.sensing.learned.model import Model
from cabinpulse.sensing.radar.body import Body
from cabinpulse.sensing.readings import BREATHING_RANGE_BPM, HEART_RANGE_BPM, Rate, Vitals
from cabinpulse.settings import Sensing

# From the paper: thirty windows of 30 s, one second apart, of the phase at 10 Hz.
RATE_HZ, WINDOW_S, WINDOWS = 10, 30, 30
SAMPLES = WINDOW_S * RATE_HZ
CELLS = SAMPLES // 2
CELL_BPM = 60 / WINDOW_S

# Ours. The widths are those of Gaussians.
_LEAST_S = 19
_PULSE_S, _DRIFT_S, _BREATH_LEVEL_S = 0.2, 2.5, 3.0
_TAPER = np.sin(np.pi * (np.arange(SAMPLES) + 0.5) / SAMPLES) ** 0.5


class PhaseWindows:
    """Step 1, the time input. Breathing and the far weaker pulse are brought to the same level."""

    def __init__(self) -> None:
        self._chest = Chest()
        self._windows: deque[tuple[float, Floats]] = deque(maxlen=WINDOWS)
        self.breathing: Trace | None = None

    def add(self, frames: Samples) -> Floats:
        """WINDOWS x SAMPLES, the oldest first. The next window stands in for one that is missing."""
        count = min(int((len(frames.rows) - 1) * RATE_HZ / frames.rate_hz) + 1, SAMPLES)
        phase = smooth(self._chest.motion(frames).angle_rad, _PULSE_S * frames.rate_hz)
        phase = newest(phase, frames.rate_hz, RATE_HZ, count)
        breathing = phase - smooth(phase, _DRIFT_S * RATE_HZ)
        self.breathing = Trace(frames.end_s - 1 / frames.rate_hz - (count - 1) / RATE_HZ, RATE_HZ, breathing)
        window = newest(self._chest.quick_turns(frames), frames.rate_hz, RATE_HZ, SAMPLES)
        window[-count:] += levelled(breathing, _BREATH_LEVEL_S * RATE_HZ)
        self._windows.append((frames.end_s, window))
        ends_s, windows = zip(*self._windows, strict=True)
        return np.array(windows)[np.searchsorted(ends_s, frames.end_s - np.arange(WINDOWS)[::-1] - 0.5)]


def with_spectra(windows: Floats) -> Floats:
    """Step 2, the frequency input: each window is followed by the CELLS magnitudes of its spectrum, compressed."""
    magnitudes = np.abs(np.fft.rfft(windows * _TAPER))[..., :CELLS]
    spectra = np.log1p(magnitudes / (magnitudes.mean(axis=-1, keepdims=True) + 1e-9))
    return np.concatenate([windows, spectra], axis=-1, dtype=np.float32)


class DeepVs:
    def __init__(self, settings: Sensing, model: Model) -> None:
        self._settings, self._model, self._windows = settings, model, PhaseWindows()

    def estimate(self, body: Body) -> Vitals:
        frames, settings = body.frames(WINDOW_S), self._settings
        if len(frames.rows) < _LEAST_S * frames.rate_hz:
            return Vitals.missing(Reason.SETTLING)
        # Steps 3 to 5: a CNN for each input, self-attention across the windows, and a head for each rate.
        heart, breathing = self._model.run(with_spectra(self._windows.add(frames))).tolist()
        return Vitals(
            Rate.judged(breathing[0], breathing[1], settings.least_breathing(), BREATHING_RANGE_BPM),
            Rate.judged(heart[0], heart[1], settings.least_heart_quality, HEART_RANGE_BPM),
            signals=OccupantSignals(self._windows.breathing),
        )
