"""A body's path in the I/Q plane. Where it lies on a clear arc, the angle along that is a true distance."""

import math
from dataclasses import dataclass

import numpy as np

from cabinpulse.core.breathing import Demodulator
from cabinpulse.core.radar import Samples
from cabinpulse.model.arrays import Complexes, Floats

# A shorter stretch may hold no whole breath, and any smooth bend then passes for an arc.
_LEAST_S = 8
# A path does not tell its radius if it scatters about its circle by more than this share of its scatter about a line,
# or by this many radii. A cloud of noise has 0.46.
_MOST_SCATTER, _MOST_WIDTH = 0.75, 0.3
# One that comes this near to the centre, in radii, may pass it on either side and so slip by a whole turn,
_NEAREST, _NEAREST_SHARE = 0.3, 0.01
# and a step of nearly half a turn may have gone either way round.
_LONGEST_STEP_RAD = 2.8
DISTURBED = "the person has moved, or frames were lost"


@dataclass(frozen=True, slots=True)
class Arc:
    path: Complexes
    """Moved and scaled so that the fitted circle is the unit circle."""
    angle_rad: Floats
    doubt: str | None
    """Why the angle is no measure of distance, in words."""


def fit_arc(frames: Samples) -> Arc | None:
    """None if the frames are too few."""
    if len(frames.rows) < _LEAST_S * frames.rate_hz:
        return None
    demodulator = Demodulator(len(frames.rows))
    motion, path = demodulator.run(frames.rows, round(frames.rate_hz / 2)), demodulator.path()
    doubt = None
    about_line = math.sqrt(max(np.linalg.eigvalsh(np.cov(path.real, path.imag))[0], 0))
    if not np.abs(path).std() < min(_MOST_SCATTER * about_line, _MOST_WIDTH):
        doubt = "the path is too short or too blurred to show its circle"
    elif np.mean(np.abs(path) < _NEAREST) > _NEAREST_SHARE:
        doubt = "the path runs through the middle of its circle, as when several parts of a body interfere"
    elif np.abs(np.diff(motion.angle_rad)).max() > _LONGEST_STEP_RAD:
        doubt = "the path jumps by half a turn from one frame to the next"
    return Arc(path, motion.angle_rad, doubt)


def mm_per_rad(wavelength_m: float) -> float:
    """The wave goes there and back."""
    return 1000 * wavelength_m / (4 * math.pi)
