"""Running the models of the first release, whose networks took other inputs than DeepVS and VED do.

Users' stored models were trained on exactly these numbers, so none of them may change.
"""

import numpy as np

from cabinpulse.core.filters import smooth
from cabinpulse.core.radar import Samples
from cabinpulse.model.arrays import Floats
from cabinpulse.model.reports import Reason
from cabinpulse.model.signals import OccupantSignals
from cabinpulse.sensing.learned.chest import Chest, levelled
from cabinpulse.sensing.learned.model import Model
from cabinpulse.sensing.radar.body import Body
from cabinpulse.sensing.readings import BREATHING_RANGE_BPM, HEART_RANGE_BPM, Rate, Vitals
from cabinpulse.settings import Sensing

_RATE_HZ, _WINDOW_S, _WAVE_S, _LEAST_CLEAN_S = 40, 30, 20, 19
_AGES_S = np.arange(_WINDOW_S * _RATE_HZ)[::-1] / _RATE_HZ
_MEAN_BEAT_LAGS_S = np.arange(-32, 33) / _RATE_HZ
_MOST_SIGMAS = 4
# The rates among which the network spreads its belief, and how far off a rate may be and still be right.
_HEART_BPM, _BREATHING_BPM = np.geomspace(37, 192, 96), np.geomspace(4.8, 68, 96)
_NEAR_HEART_BPM, _NEAR_BREATHING_BPM = 5, 2
# A heart rate that goes on from a surer one keeps this share of its quality each second.
_INHERITED, _LEAST_TO_INHERIT, _SAME_RATE_BPM = 0.985, 0.35, 2.5


def chest_rows(chest: Chest, frames: Samples, clean: Floats, times_s: Floats) -> Floats:
    """Two slow rows, of the angle and the main axis; four quick ones; and `clean`. Each is 0 before the frames."""
    rate_hz, bins = frames.rate_hz, frames.rows.shape[1]

    def steps(values: Floats) -> Floats:
        return np.diff(values, prepend=values[0]) * clean

    def scaled(values: Floats, sigma: float) -> Floats:
        return (clean * levelled(values, sigma)).clip(-_MOST_SIGMAS, _MOST_SIGMAS)

    whole, slow_sigma = chest.motion(frames), min(2 * rate_hz, 85)
    slow = [np.cumsum(steps(values)) for values in (whole.angle_rad, whole.axis)]
    singles = [chest.motion(frames, slice(n, n + 1)).angle_rad for n in (0, min(1, bins - 1))]
    level = np.abs(frames.rows[:, 0] - frames.rows[:, 0].mean())
    quick = [steps(values) for values in (whole.angle_rad, *singles, level)]
    rows = [scaled(row - smooth(row, slow_sigma), slow_sigma) for row in slow]
    rows += [scaled(smooth(row, 0.018 * rate_hz) - smooth(row, 0.15 * rate_hz), 0.6 * rate_hz) for row in quick]
    known_s = frames.start_s + np.arange(len(clean)) / rate_hz
    return np.array([np.interp(times_s, known_s, row, left=0) for row in (*rows, clean)])


def folded_rows(rows: Floats, times_s: Floats, beats_s: Floats) -> Floats:
    """Each row's mean beat, laid down at every beat with its sharper side up; and the beats' cosine and sine."""
    counts = np.interp(times_s, beats_s, np.arange(len(beats_s)))
    lags_s, folded = times_s - beats_s[counts.round().astype(int)], []
    for row in rows:
        mean_beat = np.interp(beats_s[:, None] + _MEAN_BEAT_LAGS_S, times_s, row, 0, 0).mean(axis=0)
        repeated = np.interp(lags_s, _MEAN_BEAT_LAGS_S, mean_beat, 0, 0)
        folded.append(np.copysign(1, np.sum(repeated**3)) * repeated)
    return np.array([*folded, np.cos(2 * np.pi * counts), np.sin(2 * np.pi * counts)])


def _window(body: Body, chest: Chest, times_s: Floats | None = None) -> Floats:
    """The chest's rows, with the default method's heartbeat before the last. Training left that blank at times."""
    frames, heartbeat = body.frames(_WINDOW_S), body.default.signals.heartbeat
    times_s = frames.end_s - 1 / frames.rate_hz - _AGES_S if times_s is None else times_s
    rows = chest_rows(chest, frames, body.clean(len(frames.rows)), times_s)
    return np.insert(rows, -1, np.interp(times_s, heartbeat.times_s, heartbeat.values, 0, 0) if heartbeat else 0, 0)


def first_wave(body: Body, chest: Chest, model: Model, end_s: float) -> Floats:
    """The 20 s up to `end_s`, drawn from five quick rows and from their mean beats."""
    times_s = end_s - _AGES_S
    quick = _window(body, chest, times_s)[2:-1]
    folded = folded_rows(quick, times_s, np.array(body.default.signals.beats_s))
    return model.run(np.vstack([quick, folded])[:, -_WAVE_S * _RATE_HZ :])


def belief(chances: Floats, grid_bpm: Floats, near_bpm: float) -> tuple[float, float]:
    """The mean rate around the highest peak, and the chance that the true one is near it."""
    peak = int(np.argmax(np.convolve(chances, [1, 2, 3, 2, 1], "same")))
    around = slice(max(peak - 4, 0), peak + 5)
    bpm = float(np.exp(np.average(np.log(grid_bpm[around]), weights=chances[around])))
    upper_edges_bpm = grid_bpm * np.sqrt(grid_bpm[1] / grid_bpm[0])
    below, above = np.interp([bpm - near_bpm, bpm + near_bpm], upper_edges_bpm, np.cumsum(chances), left=0)
    return bpm, min(float(above - below), 1.0)


class FirstRates:
    """The network also hears the default method's rate, whose beats are passed on while the two agree."""

    def __init__(self, settings: Sensing, model: Model) -> None:
        self._settings, self._model, self._chest = settings, model, Chest()
        self._last_s = self._last_bpm = self._last_quality = 0.0

    def estimate(self, body: Body) -> Vitals:
        default, settings, frames = body.default, self._settings, body.frames(_WINDOW_S)
        breathing_only = OccupantSignals(default.signals.breathing)
        if body.clean(len(frames.rows)).sum() < _LEAST_CLEAN_S * frames.rate_hz:
            return Vitals(Rate(reason=Reason.SETTLING), Rate(reason=Reason.SETTLING), signals=breathing_only)
        opinion = (default.heart.bpm, default.heart.quality) if default.heart.bpm else (0, 0)
        rows = np.vstack([_window(body, self._chest), np.outer(opinion, np.ones(len(_AGES_S)))])
        beats, breaths = np.exp(self._model.run(rows))
        bpm, quality = belief(beats, _HEART_BPM, _NEAR_HEART_BPM)
        goes_on = frames.end_s - self._last_s < 1.5 and abs(bpm - self._last_bpm) < _SAME_RATE_BPM
        if goes_on and quality > _LEAST_TO_INHERIT:
            quality = max(quality, _INHERITED * self._last_quality)
        self._last_s, self._last_bpm, self._last_quality = frames.end_s, bpm, quality
        heart = Rate.judged(bpm, quality, settings.least_heart_quality, HEART_RANGE_BPM)
        breaths_bpm, breaths_quality = belief(breaths, _BREATHING_BPM, _NEAR_BREATHING_BPM)
        breathing = Rate.judged(breaths_bpm, breaths_quality, settings.least_breathing(), BREATHING_RANGE_BPM)
        if heart.bpm and default.heart.bpm and abs(heart.bpm - default.heart.bpm) < _NEAR_HEART_BPM:
            return Vitals(breathing, heart, default.intervals, default.signals)
        return Vitals(breathing, heart, signals=breathing_only)
