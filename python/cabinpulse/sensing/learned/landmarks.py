"""The systolic peaks, dicrotic notches and diastolic peaks of a pulse wave."""

import itertools

import numpy as np

from cabinpulse.model.arrays import Floats
from cabinpulse.model.signals import PulseWave

# A systolic peak lies this near to its usual place in the beat.
_PEAK_REACH_S = 0.08
# Where the network is unsure its wave goes flat, and a peak there marks nothing.
_LEAST_HEIGHT = 0.4
# A smaller rise after the notch is a ripple.
_LEAST_REBOUND = 0.02
_LATEST_DIASTOLIC_S = 0.5


def with_landmarks(start_s: float, rate_hz: float, values: Floats, beats_s: Floats) -> PulseWave:
    """`beats_s` holds one time in each beat, at any one place in the cycle."""
    peaks = _systolic_peaks(values, (beats_s - start_s) * rate_hz, max(round(_PEAK_REACH_S * rate_hz), 1))
    notches, diastolic = [], []
    for peak, following in itertools.pairwise(peaks):
        fall = values[peak : peak + min(round(_LATEST_DIASTOLIC_S * rate_hz), 3 * (following - peak) // 4) + 1]
        # Most waves only slow their fall. Against the line from the peak to the foot, that shoulder is a rebound too.
        if found := _rebound(fall) or _rebound(fall - np.linspace(fall[0], fall[-1], len(fall))):
            notches.append(peak + found[0])
            diastolic.append(peak + found[1])

    def times_s(rows: list[int]) -> list[float]:
        return [start_s + _turning_point(values, row) / rate_hz for row in rows]

    return PulseWave(start_s, rate_hz, values, times_s(peaks), times_s(notches), times_s(diastolic))


def _rebound(fall: Floats) -> tuple[int, int] | None:
    """The bottom and the top of the largest rise."""
    tops = [k for k in range(2, len(fall) - 1) if fall[k - 1] < fall[k] >= fall[k + 1]]
    rises = [(fall[top] - fall[bottom], bottom, top) for top in tops if (bottom := int(fall[:top].argmin()))]
    rise, bottom, top = max(rises, default=(0, 0, 0))
    return (bottom, top) if rise > _LEAST_REBOUND else None


def _systolic_peaks(values: Floats, beats: Floats, reach: int) -> list[int]:
    inside = beats[(beats >= 0) & (beats < len(values))]
    if len(inside) < 2:
        return []
    half = round(float(np.median(np.diff(inside))) / 2)
    lags = np.arange(-half, half + 1)
    mean_beat = np.interp(inside[:, None] + lags, np.arange(len(values)), values).mean(axis=0)
    near = np.round(beats + lags[mean_beat.argmax()]).astype(int)
    near = near[(near > reach) & (near < len(values) - reach - 1)]
    peaks = {row - reach + int(values[row - reach : row + reach + 1].argmax()) for row in near.tolist()}
    return sorted(row for row in peaks if values[row] - values[max(row - half, 0) : row + half].min() > _LEAST_HEIGHT)


def _turning_point(values: Floats, row: int) -> float:
    """Between the samples, on the parabola through three of them."""
    before, at, after = values[row - 1 : row + 2].tolist()
    bend = before - 2 * at + after
    return row + (min(max(0.5 * (before - after) / bend, -0.49), 0.49) if bend else 0.0)
