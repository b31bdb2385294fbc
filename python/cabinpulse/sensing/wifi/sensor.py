"""Wi-Fi as a whole: one second of packets in, the driver's breathing out."""

import math
from collections import deque

import numpy as np

from cabinpulse.core.breathing import Breaths, find_breaths
from cabinpulse.core.filters import smooth
from cabinpulse.core.wifi import CSI_RATE_HZ, Combination, SubcarrierCombiner
from cabinpulse.model.arrays import Floats
from cabinpulse.model.reports import RATE_SPAN_S, Reading, Reason, State
from cabinpulse.model.samples import Block, Layout
from cabinpulse.model.signals import OccupantSignals, Signals, Trace
from cabinpulse.sensing.breaths import breathing_quality
from cabinpulse.sensing.readings import Rate, Vitals
from cabinpulse.sensing.wifi.baseline import Baseline
from cabinpulse.sensing.wifi.combining import REFIT_EVERY_S, WaveformWeights, continued, margin_over_chance
from cabinpulse.sensing.wifi.frontend import FrontEnd
from cabinpulse.sensing.wifi.methods import METHODS
from cabinpulse.settings import DRIVER, Settings

_WINDOW_S, _LEAST_WINDOW_S = 30, 11
_RANGE_BPM = (5.0, 48.0)
# Breathing that goes on from a clear stretch may be this much less periodic.
_PERIODICITY_HYSTERESIS = 0.2
# The periodicity's margin over chance that halves the quality, and the width of that step.
_BORDERLINE_MARGIN, _MARGIN_WIDTH = -0.02, 0.025
# The count carries the last pace on until the next stroke comes, which is wrong in the long breath out of speech.
_BORDERLINE_OVERDUE_BREATHS = 0.8
# Breathing above this quality is "clear". Somebody is there after this long with it, and gone after this long without.
_CLEAR_QUALITY, _PRESENT_AFTER_S, _GONE_AFTER_S = 0.5, 3, 20
# The newest baselines may hold the start of a pause or of a departure, so one of this age is used.
_BASELINE_AGE_S = 8
_APNOEA_S = 10
# The end of a pause is noticed about this late.
_RESUMING_S = 3
# During an apnoea, the last this many seconds are searched for breathing at within this share of the old rate.
_NEW_SEARCH_S, _SAME_RATE_SHARE = 20, 0.3
# In breaths: the waveform's Gaussian smoothing, and the Hann window that gives its zero line.
_SMOOTHING_BREATHS, _ZERO_LINE_BREATHS = 0.08, 3
_NO_HEART = Rate(reason=Reason.NOT_MEASURED)


class WifiSensor:
    def __init__(self, layout: Layout, settings: Settings) -> None:
        assert layout.wifi is not None
        self._front = FrontEnd(layout.wifi)
        method = METHODS[settings.sensing.method]
        self._denoise, self._published = method.denoise, method.published(self._front) if method.published else None
        self._least_quality = settings.sensing.least_breathing()
        self._combiner = SubcarrierCombiner(self._front.columns)
        self._combination: Combination | None = None
        self._waveform = WaveformWeights(self._front, self._combiner)
        self._baselines: deque[Baseline] = deque(maxlen=_BASELINE_AGE_S)
        """Empty unless somebody's breathing is being followed."""
        self._unbroken_s = 0
        """Since the last gap, apnoea or change of posture."""
        self._clear_s = self._unclear_s = self._paused_s = 0
        self._id, self._is_present = 0, False
        self._state, self._vitals = State.SETTLING, _without_rate(Reason.SETTLING)

    def step(self, second: Block) -> Reading:
        self._front.push(second)
        self._unbroken_s += 1
        if self._front.fault:
            self._restart(0)
            self._vitals = _without_rate(Reason.NO_SIGNAL)
            # Losing the signal says nothing about breathing, so an apnoea stands.
            self._state = self._state if self._state == State.NOT_BREATHING else State.SETTLING
        elif not self._follow_pause():
            self._measure()
        occupants = [self._vitals.of(self._id, DRIVER, self._state)] if self._is_present else []
        fault = self._front.fault
        return Reading(occupants, [fault] if fault else [], is_blind=bool(fault))

    def signals(self) -> Signals:
        return Signals({self._id: self._vitals.signals} if self._is_present else {})

    def _restart(self, unbroken_s: int, combination: Combination | None = None) -> None:
        self._unbroken_s, self._combination = unbroken_s, combination
        self._waveform.forget()

    def _follow_pause(self) -> bool:
        """Whether breathing has paused. The rate goes at once, and the pause is an apnoea once it has lasted."""
        baseline = self._baselines[0] if self._baselines else None
        history, in_apnoea = self._front.history, self._state == State.NOT_BREATHING
        if baseline is None or (not in_apnoea and self._unbroken_s < baseline.span_s):
            self._paused_s = 0
            return False
        if not baseline.is_paused(history, was_paused=in_apnoea) or self._finds_breathing_anew(baseline, in_apnoea):
            self._paused_s = 0
            return False
        self._paused_s += 1
        if not baseline.is_in_place(history, in_apnoea=in_apnoea):
            # They have shifted or left, and the old weights no longer see them.
            self._baselines.clear()
            self._restart(min(self._unbroken_s, round(baseline.span_s)))
            self._clear_s, self._unclear_s = 0, max(self._unclear_s, _GONE_AFTER_S - _LEAST_WINDOW_S)
            return False
        is_short = baseline.length_of_pause_s(self._paused_s) < _APNOEA_S
        if not in_apnoea and (is_short or baseline.is_resuming(history)):
            self._vitals = _without_rate(Reason.NO_CLEAR_RHYTHM)
            return True
        self._restart(_RESUMING_S, baseline.combination)
        self._state, self._vitals, self._unclear_s = State.NOT_BREATHING, _without_rate(Reason.NOT_BREATHING), 0
        return True

    def _finds_breathing_anew(self, baseline: Baseline, in_apnoea: bool) -> bool:
        """The channel can drift until the old weights are blind to breathing that goes on, so new ones must agree."""
        if in_apnoea and self._paused_s < _NEW_SEARCH_S:
            return False
        history = self._front.history
        rows = history.recent(_NEW_SEARCH_S) if in_apnoea else self._front.window(self._unbroken_s, _WINDOW_S)
        found = self._combiner.search(rows)
        if abs(found.rate_hz / baseline.combination.rate_hz - 1) > _SAME_RATE_SHARE:
            return False
        if not in_apnoea:
            earlier = rows[: max(len(rows) - round(baseline.span_s * CSI_RATE_HZ), len(rows) // 2)]
            return not Baseline(earlier, found).is_paused(history, was_paused=True)
        if margin_over_chance(found, _NEW_SEARCH_S) <= 0:
            return False
        self._baselines.clear()
        self._restart(_NEW_SEARCH_S, found)
        return True

    def _measure(self) -> None:
        if self._unbroken_s < _LEAST_WINDOW_S:
            self._state, self._vitals = State.SETTLING, _without_rate(Reason.SETTLING)
            self._unclear_s += 1
            return
        rows, is_following = self._front.window(self._unbroken_s, _WINDOW_S), bool(self._baselines)
        is_due = not is_following or self._unclear_s > 0 or self._unbroken_s % REFIT_EVERY_S == 0
        if self._combination is None or is_due:
            found, last = self._combiner.search(rows), self._combination
            self._combination = continued(found, last, rows, average=is_following) if last else found
        combination = self._combination
        breaths = find_breaths(self._denoise(rows @ combination.weights, combination.rate_hz), CSI_RATE_HZ, RATE_SPAN_S)
        margin = margin_over_chance(combination, len(rows) / CSI_RATE_HZ) + _PERIODICITY_HYSTERESIS * is_following
        quality = _quality(breaths, margin)
        self._clear_s = self._clear_s + 1 if quality > _CLEAR_QUALITY else 0
        is_clear = self._clear_s >= (1 if is_following else _PRESENT_AFTER_S)
        self._follow_presence(is_clear=is_clear)
        if is_clear:
            self._baselines.append(Baseline(rows[-RATE_SPAN_S * CSI_RATE_HZ :], combination))
        if not self._is_present:
            self._state = State.MEASURING
            self._waveform.forget()
            return

        if self._published:
            rate_bpm, trace = self._published.measure(rows)
            breathing = Rate.judged(rate_bpm, 1.0, self._least_quality, _RANGE_BPM)
        else:
            breathing = Rate.judged(breaths.rate_bpm, quality, self._least_quality, _RANGE_BPM)
            if not self._baselines:
                breathing = Rate(None, quality, Reason.NO_CLEAR_RHYTHM)
            trace = self._trace(rows, combination, breathing.bpm)
        if breathing.bpm is None and self._front.is_moving():
            self._state, self._vitals = State.MOVING, _without_rate(Reason.MOVING)
        else:
            self._state, self._vitals = State.MEASURING, Vitals(breathing, _NO_HEART, signals=OccupantSignals(trace))

    def _follow_presence(self, *, is_clear: bool) -> None:
        self._unclear_s = 0 if is_clear else self._unclear_s + 1
        if is_clear and not self._is_present:
            self._id, self._is_present = self._id + 1, True
        # A movement spoils every window that holds it, so somebody who was being followed gets that much longer.
        elif self._unclear_s >= _GONE_AFTER_S + _WINDOW_S * bool(self._baselines):
            self._is_present = False
            self._baselines.clear()

    def _trace(self, rows: Floats, combination: Combination, rate_bpm: float | None) -> Trace:
        counted_hz = rate_bpm / 60 if rate_bpm else None
        motion = rows @ self._waveform.follow(rows, combination, counted_hz, self._unbroken_s)
        rate_hz = counted_hz or combination.rate_hz
        period = CSI_RATE_HZ / rate_hz
        wave = smooth(self._denoise(motion - motion.mean(), rate_hz), _SMOOTHING_BREATHS * period)
        # One level for the whole window, since a high-pass would bend the newest breath and shift its time.
        hann = np.hanning(min(round(_ZERO_LINE_BREATHS * period), len(wave)))
        level = np.average(wave[-len(hann) :], weights=hann)
        return Trace(self._front.history.start_s(len(rows)), CSI_RATE_HZ, wave - level)


def _quality(breaths: Breaths, periodicity_margin: float) -> float:
    overdue = breaths.since_last_s * breaths.rate_bpm / 60 / _BORDERLINE_OVERDUE_BREATHS
    aperiodic = math.exp((_BORDERLINE_MARGIN - periodicity_margin) / _MARGIN_WIDTH)
    return breathing_quality(breaths) / (1 + aperiodic) / (1 + overdue**8)


def _without_rate(reason: Reason) -> Vitals:
    return Vitals(Rate(reason=reason), _NO_HEART)
