"""One occupant, followed from second to second."""

from dataclasses import replace

from cabinpulse.reports import Occupant, Reason, State
from cabinpulse.sensing.radar.body import Body, Estimator, Rig, body_bins
from cabinpulse.sensing.radar.candidates import Candidates
from cabinpulse.sensing.radar.observer import LEAST_WINDOW_S, Observation, Observer
from cabinpulse.sensing.radar.presence import Presence, PresenceJudge
from cabinpulse.sensing.readings import Rate, Vitals

_FOLLOW_M = 0.26
_FOLLOW_AFTER_S = 6
# Another bin must move this much more than the present one, so that the range does not flicker.
_FOLLOW_GAIN = 1.3


class Track:
    def __init__(self, id: int, seat: str, bin_index: int, rig: Rig, observer: Observer, estimator: Estimator) -> None:
        self.id, self.seat, self.bin_index = id, seat, bin_index
        self._rig, self._observer, self._estimator = rig, observer, estimator
        self._judge = PresenceJudge(rig.front, observer)
        self._state = State.SETTLING
        self._breathing_s = float("inf")
        """How long ago the last apnoea ended."""
        self.seen: Observation | None = None
        self.vitals = Vitals.missing(Reason.SETTLING)
        self.is_gone = False
        self.echo_s = 0
        """For how long the track has looked like someone else's echo."""

    def follow(self, candidates: Candidates, others: list[int]) -> None:
        """Move to the peak nearby, unless it is nearer to another occupant."""
        if self._judge.is_quiet or self._rig.gate.clean_s(self.bin_index) < _FOLLOW_AFTER_S:
            return
        for peak in candidates.bins:
            distance = abs(peak - self.bin_index)
            ours = distance * self._rig.front.bin_m <= _FOLLOW_M and all(abs(peak - o) > distance + 2 for o in others)
            if ours and candidates.profile[peak] > _FOLLOW_GAIN * candidates.profile[self.bin_index]:
                self.bin_index = peak
                return

    def step(self, candidates: Candidates, usable: bool) -> None:
        gate, self.seen = self._rig.gate, None
        self._breathing_s += 1
        clean_s = gate.clean_s(self.bin_index)
        if not usable:
            # Losing the signal says nothing about breathing, so an apnoea stands.
            self._wait(Reason.NO_SIGNAL)
        elif gate.is_moving(self.bin_index):
            self._judge.note_movement()
            self._state, self.vitals = State.MOVING, Vitals.missing(Reason.MOVING)
        elif clean_s < LEAST_WINDOW_S:
            self._wait(Reason.SETTLING)
        else:
            self._measure(candidates, clean_s)

    def _wait(self, reason: Reason) -> None:
        self.vitals = Vitals.missing(reason)
        if self._state != State.NOT_BREATHING:
            self._state = State.SETTLING

    def _measure(self, candidates: Candidates, clean_s: float) -> None:
        seen = self._observer.observe(self.bin_index, clean_s)
        presence = self._judge.judge(seen, had_pulse=self.vitals.heart.bpm is not None)
        self.is_gone = presence == Presence.GONE
        if presence == Presence.STILL:
            self._breathing_s = 0
        elif presence == Presence.BREATHING and self._breathing_s + 2 < seen.span_s:
            # Breaths are counted from the pause's end, which came about 2 s before it was noticed.
            seen = self._observer.observe(self.bin_index, max(self._breathing_s + 2, LEAST_WINDOW_S))
        self.seen = seen
        bins = body_bins(self._rig.front, candidates.profile, self.bin_index)
        self.vitals = self._estimator.estimate(Body(seen, bins, is_breathing=presence == Presence.BREATHING))
        if presence == Presence.STILL or (presence == Presence.FADING and self._state == State.NOT_BREATHING):
            self._state = State.NOT_BREATHING
            self.vitals = replace(self.vitals, breathing=Rate(reason=Reason.NOT_BREATHING))
            return
        if presence == Presence.FADING:
            self.vitals = replace(self.vitals, breathing=Rate(reason=Reason.NO_CLEAR_RHYTHM))
        settling = self.vitals.breathing.reason == Reason.SETTLING and self.vitals.heart.bpm is None
        self._state = State.SETTLING if settling else State.MEASURING

    def occupant(self) -> Occupant:
        ranges_m = self._rig.front.ranges_m
        return self.vitals.of(self.id, self.seat, None if ranges_m is None else ranges_m[self.bin_index], self._state)
