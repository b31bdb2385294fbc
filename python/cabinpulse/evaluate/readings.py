"""What one method read from one seat, in the form in which it is compared."""

from array import array
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cabinpulse.model.arrays import Floats
from cabinpulse.model.reports import Report
from cabinpulse.model.signals import Signals
from cabinpulse.report.timeline import VITALS, Timeline

WAVE_HZ = 10
# The newest samples of a window still change when more arrive.
_FINAL_AFTER_S = 3


@dataclass(frozen=True, slots=True)
class Readings:
    """NaN stands for no number."""

    bpm: dict[str, Floats]
    """By vital sign, for each second from 0, like `qualities`."""
    qualities: dict[str, Floats]
    beat_ends_s: Floats
    intervals_ms: Floats
    breathing: Floats
    """The waveform from time 0, at WAVE_HZ."""


class Collector(Timeline):
    """A timeline that also joins up each person's breathing waveform."""

    def __init__(self, signals: Callable[[], Signals] | None) -> None:
        super().__init__()
        self._signals = signals
        self._waves: defaultdict[int, array[float]] = defaultdict(lambda: array("d"))

    def write(self, report: Report) -> None:
        super().write(report)
        if self._signals is None or report.t < _FINAL_AFTER_S:
            return
        signals, places = self._signals().occupants, (report.t - _FINAL_AFTER_S) * WAVE_HZ + np.arange(WAVE_HZ)
        for who in report.occupants:
            if who.breathing_bpm is not None and who.id in signals and (trace := signals[who.id].breathing):
                values = np.interp(places / WAVE_HZ, trace.times_s, trace.values) / (float(trace.values.std()) or 1)
                self._waves[who.id].extend(np.column_stack([places, values]).ravel())

    def readings(self, seat: str) -> Readings:
        tracks = [track for track in self.tracks.values() if track.seat == seat]
        bpm, qualities = ({vital: np.full(self.duration_s + 1, np.nan) for vital in VITALS} for _ in range(2))
        breathing = np.full(self.duration_s * WAVE_HZ, np.nan)
        for track in tracks:
            seconds = track.column("t").astype(int)
            for vital in VITALS:
                bpm[vital][seconds] = track.column(f"{vital}_bpm")
                qualities[vital][seconds] = track.column(f"{vital}_quality")
            places, values = np.reshape(self._waves[track.id], (-1, 2)).T
            breathing[places.astype(int)] = values
        ends_s, intervals_ms = np.hstack([np.zeros((2, 0)), *(track.intervals() for track in tracks)])
        return Readings(bpm, qualities, ends_s, intervals_ms, breathing)
