"""The chest's motion in a body's range bins, at a scale that is the same for every radar and person."""

import numpy as np

from cabinpulse.core.breathing import ChestMotion, Demodulator
from cabinpulse.core.filters import smooth
from cabinpulse.core.radar import Samples
from cabinpulse.model.arrays import Floats

LONGEST_S = 30
_MOST_FPS = 61
_CHEST_BINS = 3
# The widths of Gaussians. The difference of the first two passes about 1 to 5 Hz.
_NOISE_S, _BREATHING_S, _PULSE_LEVEL_S = 0.025, 0.15, 0.45
# A quiet stretch is raised until its power is this share of the mean.
_FLOOR = 0.05


class Chest:
    def __init__(self) -> None:
        self._demodulator = Demodulator(LONGEST_S * _MOST_FPS)

    def motion(self, frames: Samples, bins: slice = slice(_CHEST_BINS)) -> ChestMotion:
        return self._demodulator.run(frames.rows[:, bins], round(frames.rate_hz / 2))

    def quick_turns(self, frames: Samples) -> Floats:
        """The part of the phase's speed that the bins share, above the breathing."""
        phases_rad = [self.motion(frames, slice(n, n + 1)).angle_rad for n in range(frames.rows.shape[1])]
        return shared_quick_part(np.array(phases_rad), frames.rate_hz)


def shared_quick_part(rows: Floats, rate_hz: float) -> Floats:
    """The first principal component of the rows' levelled speeds. A row counts less while it is disturbed."""
    steps, sigma = np.diff(rows, prepend=rows[:, :1]), _PULSE_LEVEL_S * rate_hz
    quick = np.array([smooth(row, _NOISE_S * rate_hz) - smooth(row, _BREATHING_S * rate_hz) for row in steps])
    levels = np.array([_level(row, sigma) for row in quick])
    quick /= levels
    weights = np.linalg.eigh(quick @ quick.T)[1][:, -1]
    weights *= np.copysign(1, weights[0])
    return levelled(weights @ (quick * levels.mean(axis=1, keepdims=True) / levels), sigma)


def levelled(values: Floats, sigma: float) -> Floats:
    """Divided by the RMS over about `sigma` samples each way, so that a twitch counts no more than a beat."""
    return values / _level(values, sigma)


def _level(values: Floats, sigma: float) -> Floats:
    power = smooth(values * values, sigma)
    return np.sqrt(power + _FLOOR * power.mean() + 1e-30)


def newest(values: Floats, rate_hz: float, new_rate_hz: float, count: int) -> Floats:
    """`count` samples at another rate that end with the last value, and are 0 before the first."""
    places = len(values) - 1 - np.arange(count)[::-1] * (rate_hz / new_rate_hz)
    return np.interp(places, np.arange(len(values)), values, left=0).astype(np.float32)
