"""Adding the drawn pulse wave to the readings of a method other than VED."""

import numpy as np
from msgspec.structs import replace

from cabinpulse.model.arrays import Floats
from cabinpulse.model.signals import PulseWave, Trace
from cabinpulse.sensing.learned.chest import Chest, levelled
from cabinpulse.sensing.learned.first_models import first_wave
from cabinpulse.sensing.learned.landmarks import with_landmarks
from cabinpulse.sensing.learned.model import Model
from cabinpulse.sensing.published.ved import LEAST_WAVE_QUALITY, RATE_HZ, SAMPLES, WINDOW_S, as_trace, turning_iq
from cabinpulse.sensing.radar.body import Body, Estimator
from cabinpulse.sensing.readings import Vitals

_MEAN_BEAT_LAGS_S = np.arange(-32, 33) / RATE_HZ
_LEVEL_S = 0.6
# The edge of a window or a movement leaves the network little to go on.
_EDGE_S = 0.5
_LEAST_S = 3
# Of the beats, this many must stand out in the wave.
_LEAST_CLEAR_SHARE = 0.6


def heartbeat_rows(heartbeat: Trace, beats_s: Floats, times_s: Floats) -> Floats:
    """What stands in for I and Q: the heartbeat's mean beat, laid down at every beat, and the heartbeat itself."""
    known_s, values = heartbeat.times_s, levelled(heartbeat.values, _LEVEL_S * heartbeat.rate_hz)
    mean_beat = np.interp(beats_s[:, None] + _MEAN_BEAT_LAGS_S, known_s, values, 0, 0).mean(axis=0)
    nearest = np.interp(times_s, beats_s, np.arange(len(beats_s))).round().astype(int)
    repeated = np.interp(times_s - beats_s[nearest], _MEAN_BEAT_LAGS_S, mean_beat, 0, 0)
    return np.array([repeated / (repeated.std() + 1e-9), np.interp(times_s, known_s, values, 0, 0)], np.float32)


class WithPulseWave:
    """VED's network draws the wave from I and Q, and from the default method's heartbeat, which survives the road.

    A decoder draws a convincing pulse from anything, so it only runs where the default method trusts its beats.
    """

    def __init__(self, method: Estimator, model: Model) -> None:
        self._method, self._model, self._chest = method, model, Chest()
        self._source_end_s = 0.0
        self._wave: PulseWave | None = None

    def estimate(self, body: Body) -> Vitals:
        vitals, heartbeat = self._method.estimate(body), body.default.signals.heartbeat
        if heartbeat is None or vitals.heart.bpm is None or body.default.heart.quality < LEAST_WAVE_QUALITY:
            return vitals
        # The default method does not look for the pulse anew in every second.
        if (end_s := heartbeat.times_s[-1]) != self._source_end_s:
            self._source_end_s, self._wave = end_s, self._recover(body, heartbeat)
        return replace(vitals, signals=replace(vitals.signals, pulse_wave=self._wave))

    def _recover(self, body: Body, heartbeat: Trace) -> PulseWave | None:
        beats_s = np.array(body.default.signals.beats_s)
        # Every wave lies on the same grid of times, so that one can be joined to the next.
        times_s = (np.floor(heartbeat.times_s[-1] * RATE_HZ) - np.arange(SAMPLES)[::-1]) / RATE_HZ
        # Only what came after the last movement or gap is shown.
        shown = times_s > max(body.calm_frames(WINDOW_S).start_s, heartbeat.start_s) + _EDGE_S
        if shown.sum() < _LEAST_S * RATE_HZ or len(beats_s) < 2:
            return None
        if self._model.is_first:
            values = first_wave(body, self._chest, self._model, times_s[-1])
        else:
            values = self._draw(body, heartbeat_rows(heartbeat, beats_s, times_s), times_s)
        wave = with_landmarks(times_s[shown][0], RATE_HZ, values[shown].clip(0, 1), beats_s)
        return wave if len(wave.beats_s) > _LEAST_CLEAR_SHARE * np.count_nonzero(beats_s > wave.start_s) else None

    def _draw(self, body: Body, from_default: Floats, times_s: Floats) -> Floats:
        values = self._model.run(from_default)
        frames = body.frames(WINDOW_S)
        from_iq = as_trace(self._model.run(turning_iq(self._chest, frames)), frames)
        own = np.interp(times_s, from_iq.times_s, from_iq.values)
        # I and Q time the upstroke better where they show it, and give a flat line where they do not.
        spread = values.std() + 1e-9
        return values.mean() + (values - values.mean() + own - own.mean()) * spread / (spread + own.std())
