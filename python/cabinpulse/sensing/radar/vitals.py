"""The default method: breaths are counted, and beats are matched against the person's own pulse."""

import numpy as np

from cabinpulse.arrays import Floats
from cabinpulse.core.heart import Pulse
from cabinpulse.reports import RATE_SPAN_S, Reason
from cabinpulse.sensing.intervals import IntervalLedger
from cabinpulse.sensing.radar.body import Body, Rig
from cabinpulse.sensing.readings import BREATHING_RANGE_BPM, HEART_RANGE_BPM, Rate, Vitals
from cabinpulse.sensing.signals import OccupantSignals, Trace

HEART_WINDOW_S = 30
_LEAST_HEART_S = 10
_LEAST_BREATHING_S = 7
# A beat is final once its whole pulse, and the next beat's start, are inside the window.
_CONFIRM_AFTER_S = 1.5
_LEAST_BEAT_ODDS = 1.0


def find_pulse(rig: Rig, body: Body) -> tuple[Pulse, Floats, float] | None:
    """The pulse in the last half minute, with the weights of its frames and the time of the first one."""
    stream = rig.front.pulse
    frames = stream.recent(HEART_WINDOW_S)[:, body.bins]
    count = len(frames)
    weights = rig.gate.weights(body.seen.bin_index, count)
    if weights.sum() < _LEAST_HEART_S * stream.rate_hz:
        return None
    start_s, sounds = stream.start_s(count), None
    if rig.sounds and rig.front.sound:
        fast = rig.front.sound
        sequence = fast.recent(HEART_WINDOW_S + 1)[:, body.bins[0]]
        first = (start_s - fast.start_s(len(sequence))) * fast.rate_hz
        sounds = rig.sounds.run(sequence, first, fast.rate_hz / stream.rate_hz, count)
    accel = rig.accel.last(count) if rig.accel else None
    return rig.heart.run(frames, weights, RATE_SPAN_S, accel, sounds), weights, start_s


class DefaultEstimator:
    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._ledger = IntervalLedger()
        self._last_breathing: Trace | None = None

    def estimate(self, body: Body) -> Vitals:
        breathing, breathing_trace = self._breathing(body), self._breathing_trace(body)
        found = find_pulse(self._rig, body)
        if found is None:
            return Vitals(breathing, Rate(reason=Reason.SETTLING), signals=OccupantSignals(breathing_trace))
        pulse, weights, start_s = found
        heart = Rate.judged(pulse.rate_bpm, pulse.quality, self._rig.settings.least_heart_quality, HEART_RANGE_BPM)
        if heart.bpm is None:
            return Vitals(breathing, heart, signals=OccupantSignals(breathing_trace))
        rate_hz = self._rig.front.pulse.rate_hz
        beats_s = [start_s + beat_s for beat_s in pulse.beats_s]
        until_s = start_s + len(weights) / rate_hz - _CONFIRM_AFTER_S
        intervals = self._ledger.confirm(beats_s, _sure_beats(pulse, weights, rate_hz), until_s)
        signals = OccupantSignals(breathing_trace, Trace(start_s, rate_hz, pulse.waveform), beats_s)
        return Vitals(breathing, heart, intervals, signals)

    def _breathing(self, body: Body) -> Rate:
        seen = body.seen
        if seen.span_s < _LEAST_BREATHING_S or (seen.breaths.count < 1.5 and seen.span_s < RATE_SPAN_S):
            return Rate(reason=Reason.SETTLING)
        least_quality = self._rig.settings.least_breathing_quality
        return Rate.judged(seen.breaths.rate_bpm, seen.quality, least_quality, BREATHING_RANGE_BPM)

    def _breathing_trace(self, body: Body) -> Trace:
        slow, values = self._rig.front.slow, body.seen.breaths.waveform
        trace, last = Trace(slow.start_s(len(values)), slow.rate_hz, values), self._last_breathing
        if last is not None:
            shared = last.values[max(round((trace.start_s - last.start_s) * slow.rate_hz), 0) :]
            offset = max(round((last.start_s - trace.start_s) * slow.rate_hz), 0)
            now = values[offset : offset + len(shared)]
            if np.dot(now, shared[: len(now)]) < 0:
                trace = Trace(trace.start_s, trace.rate_hz, -values)
        self._last_breathing = trace
        return trace


def _sure_beats(pulse: Pulse, weights: Floats, rate_hz: float) -> list[bool]:
    """A beat is sure if no other time fits nearly as well, and no movement or gap lies between it and its neighbours."""
    sure = np.array(pulse.beat_odds) > _LEAST_BEAT_ODDS
    sure[0] = False
    if not weights.all():
        spoiled = np.cumsum(weights == 0)[np.minimum((np.array(pulse.beats_s) * rate_hz).astype(int), len(weights) - 1)]
        clear = np.diff(spoiled) == 0
        sure[1:] &= clear
        sure[:-1] &= clear
    return sure.tolist()
