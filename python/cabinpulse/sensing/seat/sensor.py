"""The seat as a whole: one second of vibration in, the driver's heartbeats out."""

import math
from collections.abc import Callable

import numpy as np

from cabinpulse.model.reports import RATE_SPAN_S, Reading, Reason, State
from cabinpulse.model.samples import Block, Layout
from cabinpulse.model.signals import OccupantSignals, Signals, Trace
from cabinpulse.sensing.intervals import IntervalLedger
from cabinpulse.sensing.published.vvrrm import Vvrrm
from cabinpulse.sensing.readings import HEART_RANGE_BPM, Rate, Vitals
from cabinpulse.sensing.seat.beats import Beats, Method
from cabinpulse.sensing.seat.default import DefaultMethod
from cabinpulse.sensing.seat.frontend import FrontEnd
from cabinpulse.settings import DRIVER, Settings

METHODS: dict[str, Callable[[FrontEnd], Method]] = {
    "default": DefaultMethod,
    "vvrrm": Vvrrm,
}

_LEAST_WINDOW_S = 8
# A rate needs this much of its span in trusted intervals, and one of them this recently.
_LEAST_COVERED_S, _STALE_AFTER_S = 6.0, 5.0
# A beat is final once both its bursts are inside the window.
_CONFIRM_AFTER_S = 0.6
# Somebody is there after this long with a heart rate, and gone after this long without one.
_PRESENT_AFTER_S, _GONE_AFTER_S = 3, 12
# Talking can hide the heart for a while; nobody gets out and another in within this time.
_SAME_PERSON_S = 30
_NO_BREATHING = Rate(reason=Reason.NOT_MEASURED)


class SeatSensor:
    def __init__(self, layout: Layout, settings: Settings) -> None:
        assert layout.seat is not None
        self._front = FrontEnd(layout.seat)
        self._method = METHODS[settings.sensing.method](self._front)
        self._least_quality = settings.sensing.least_heart_quality
        self._ledger = IntervalLedger()
        self._search: tuple[Beats, float, float] | None = None
        """The last beats found, with the times of their window's start and end."""
        self._id, self._is_present = 0, False
        self._with_rate_s = self._without_rate_s = 0
        self._seen_s = -math.inf
        self._vitals = Vitals.missing(Reason.SETTLING)

    def step(self, second: Block) -> Reading:
        assert second.seat is not None
        self._front.push(second.seat)
        alive_s = self._front.alive_s
        if alive_s.max() < _LEAST_WINDOW_S:
            reason = Reason.SETTLING if alive_s.any() else Reason.NO_SIGNAL
            state, self._vitals = State.SETTLING, Vitals(_NO_BREATHING, Rate(reason=reason))
        else:
            state = self._measure(second.end_s)
        faults = [f"seat sensor {n + 1} is silent" for n in np.flatnonzero(alive_s == 0)]
        occupants = [self._vitals.of(self._id, DRIVER, state)] if self._is_present else []
        if not alive_s.any():
            return Reading(occupants, ["seat samples are missing or frozen"], is_blind=True)
        return Reading(occupants, faults)

    def signals(self) -> Signals:
        return Signals({self._id: self._vitals.signals} if self._is_present else {})

    def _measure(self, now_s: float) -> State:
        # The search is nearly all of the work, and one second adds little to its window; so it runs every other.
        if self._search is None or now_s - self._search[2] > 1:
            window = self._front.window()
            self._search = self._method.find(window), self._front.samples.start_s(len(window)), now_s
        beats, start_s, searched_s = self._search
        heart = Rate.judged(_rate_bpm(beats, now_s - start_s), beats.quality, self._least_quality, HEART_RANGE_BPM)
        self._follow_presence(now_s, has_rate=heart.bpm is not None)
        if heart.bpm is None or not self._is_present:
            self._vitals = Vitals(_NO_BREATHING, Rate(reason=Reason.MOVING) if beats.is_moving else heart)
            return State.MOVING if beats.is_moving else State.MEASURING
        beats_s = (start_s + beats.times_s).tolist()
        intervals = self._ledger.confirm(beats_s, beats.trusted.tolist(), searched_s - _CONFIRM_AFTER_S)
        trace = Trace(start_s, self._front.rate_hz, beats.waveform)
        self._vitals = Vitals(_NO_BREATHING, heart, intervals, OccupantSignals(heartbeat=trace, beats_s=beats_s))
        return State.MEASURING

    def _follow_presence(self, now_s: float, *, has_rate: bool) -> None:
        self._with_rate_s = self._with_rate_s + 1 if has_rate else 0
        self._without_rate_s = 0 if has_rate else self._without_rate_s + 1
        is_same_person = now_s - self._seen_s < _SAME_PERSON_S
        if self._with_rate_s >= (1 if is_same_person else _PRESENT_AFTER_S):
            if not self._is_present and not is_same_person:
                self._id += 1
            self._is_present, self._seen_s = True, now_s
        elif self._without_rate_s >= _GONE_AFTER_S:
            self._is_present = False


def _rate_bpm(beats: Beats, now_s: float) -> float:
    """The mean over the recent intervals between trusted beats; 0 if there are too few."""
    ends_s = beats.times_s[1:]
    counted = beats.trusted[1:] & beats.trusted[:-1] & (ends_s > now_s - RATE_SPAN_S)
    lengths_s = np.diff(beats.times_s)[counted]
    if lengths_s.sum() < _LEAST_COVERED_S or ends_s[counted][-1] < now_s - _STALE_AFTER_S:
        return 0.0
    return 60 / float(lengths_s.mean())
