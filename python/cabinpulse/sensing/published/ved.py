"""VED (Zhang, Zheng, Chen and Luo): the pulse wave from I and Q, by a variational encoder-decoder.

This module makes the input, runs the network, which train/ved.py defines, and reads the beats from its wave.
"""

import numpy as np

from cabinpulse.core.radar import Samples
from cabinpulse.core.spectra import peaks
from cabinpulse.model.arrays import Array, Floats
from cabinpulse.model.reports import Reason
from cabinpulse.model.signals import OccupantSignals, Trace
from cabinpulse.sensing.intervals import IntervalLedger
from cabinpulse.sensing.learned.chest import Chest, newest, shared_quick_part
from cabinpulse.sensing.learned.landmarks import with_landmarks
from cabinpulse.sensing.learned.model import Model
from cabinpulse.sensing.radar.body import Body
from cabinpulse.sensing.readings import HEART_RANGE_BPM, Rate, Vitals
from cabinpulse.settings import Sensing

WINDOW_S = 20
RATE_HZ = 40
"""The paper has 100."""
SAMPLES = WINDOW_S * RATE_HZ
LEAST_WAVE_QUALITY = 0.85
"""A wave claims more than a rate does, and breathing's harmonics can just pass for a rate."""

_LEAST_S = 12
# Under the L2 loss, the wave is flatter the less sure the network is. These are its standard deviation and, on the low
# side of what simulated people show, the share of rates that are then right.
_QUALITY_BY_SPREAD = (0.0, 0.06, 0.13), (0.0, 0.7, 1.0)
# A systolic peak rises this share of the way from the wave's median to its top.
_PEAK_SHARE = 0.4
_SHORTEST_INTERVAL_S = 0.3
# An interval further than this from the median spans a missed beat, or ends at a false one.
_USUAL_SHARE = 0.25
_LEAST_INTERVALS = 5
# The network has yet to see what follows the newest beats.
_FINAL_AFTER_S = 2.0
_NO_BREATHING = Rate(reason=Reason.NOT_MEASURED)


def turning_iq(chest: Chest, frames: Samples) -> Floats:
    """Step 1, the input: 2 x SAMPLES of I and Q on axes that turn with the breathing, so I is radial."""
    radial = shared_quick_part(np.abs(frames.rows.T), frames.rate_hz)
    return np.array([newest(row, frames.rate_hz, RATE_HZ, SAMPLES) for row in (radial, chest.quick_turns(frames))])


def as_trace(values: Floats, frames: Samples) -> Trace:
    """The part of a row of the network's input or output that the frames cover."""
    count = min(int(len(frames.rows) * RATE_HZ / frames.rate_hz), SAMPLES)
    return Trace(frames.end_s - 1 / frames.rate_hz - (count - 1) / RATE_HZ, RATE_HZ, values[-count:])


def _systolic_peaks_s(wave: Trace) -> Floats:
    middle, top = np.percentile(wave.values, [50, 98])
    height, distance = middle + _PEAK_SHARE * (top - middle), round(_SHORTEST_INTERVAL_S * wave.rate_hz)
    return wave.start_s + peaks(wave.values, height=float(height), distance=distance).astype(float) / wave.rate_hz


def _usual(lengths_s: Floats) -> Array:
    return np.abs(lengths_s / np.percentile(lengths_s, 50, method="lower") - 1) < _USUAL_SHARE


def pulse_bpm(wave: Floats) -> float:
    """0 if it has too few beats."""
    lengths_s = np.diff(_systolic_peaks_s(Trace(0, RATE_HZ, wave)))
    return 60 / float(lengths_s[_usual(lengths_s)].mean()) if len(lengths_s) >= _LEAST_INTERVALS else 0.0


class Ved:
    def __init__(self, settings: Sensing, model: Model) -> None:
        self._settings, self._model = settings, model
        self._chest, self._ledger = Chest(), IntervalLedger()

    def estimate(self, body: Body) -> Vitals:
        frames = body.frames(WINDOW_S)
        if len(frames.rows) < _LEAST_S * frames.rate_hz:
            return Vitals(_NO_BREATHING, Rate(reason=Reason.SETTLING))
        iq = turning_iq(self._chest, frames)
        # Steps 2 and 3: an encoder each for I and Q, and a decoder that joins their means.
        return self._read(as_trace(self._model.run(iq), frames), measured=as_trace(iq[1], frames))

    def _read(self, wave: Trace, measured: Trace) -> Vitals:
        """Step 4: the rate and the intervals, from the systolic peaks."""
        beats_s = _systolic_peaks_s(wave)
        lengths_s = np.diff(beats_s)
        if len(lengths_s) < _LEAST_INTERVALS:
            return Vitals(_NO_BREATHING, Rate(reason=Reason.NO_CLEAR_RHYTHM))
        usual = _usual(lengths_s)
        bpm = 60 / float(lengths_s[usual].mean())
        quality = float(min(np.interp(wave.values.std(), *_QUALITY_BY_SPREAD), usual.mean()))
        heart = Rate.judged(bpm, quality, self._settings.least_heart_quality, HEART_RANGE_BPM)
        if heart.bpm is None:
            return Vitals(_NO_BREATHING, heart)
        sure = [True, *usual.tolist()]
        intervals = self._ledger.confirm(beats_s.tolist(), sure, wave.times_s[-1] - _FINAL_AFTER_S)
        marked = None
        if self._settings.pulse_wave and quality >= LEAST_WAVE_QUALITY:
            scaled = (wave.values - wave.values.min()) / np.ptp(wave.values)
            marked = with_landmarks(wave.start_s, RATE_HZ, scaled, beats_s)
        return Vitals(_NO_BREATHING, heart, intervals, OccupantSignals(None, measured, beats_s.tolist(), marked))
