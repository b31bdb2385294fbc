"""Each occupant's breathing waveform, as CSV."""

import math
from collections.abc import Callable
from typing import TextIO

import numpy as np

from cabinpulse.model.reports import Report
from cabinpulse.model.signals import Signals
from cabinpulse.outputs.waveform_gaps import WaveformGaps

# The newest samples of a window still change when more arrive.
_FINAL_AFTER_S = 2
_RATE_HZ = 10


class BreathingWaveformCsv:
    """Rows of t_s, id and breathing, in units of the waveform's RMS. Rows exist only where the rate is trusted."""

    def __init__(self, file: TextIO, signals: Callable[[], Signals]) -> None:
        self._file, self._signals = file, signals
        self._file.write("t_s,id,breathing\n")
        self._next: dict[int, int] = {}
        """By id, the number of the first sample that has not been written."""
        self._gaps = WaveformGaps("breathing waveform", "breathing")

    def write(self, report: Report) -> None:
        signals = self._signals().occupants
        for occupant in report.occupants:
            trace = signals[occupant.id].breathing
            self._gaps.note(occupant, has_rows=trace is not None and occupant.breathing_bpm is not None)
            if trace is None or occupant.breathing_bpm is None:
                continue
            first = max(self._next.get(occupant.id, 1), math.ceil(trace.start_s * _RATE_HZ))
            self._next[occupant.id] = end = (report.t - _FINAL_AFTER_S) * _RATE_HZ + 1
            times_s = np.arange(first, end) / _RATE_HZ
            rms = math.sqrt(float(np.mean(np.square(trace.values)))) or 1.0
            for time_s, value in zip(times_s, np.interp(times_s, trace.times_s, trace.values) / rms, strict=True):
                self._file.write(f"{time_s:.3f},{occupant.id},{value:.3f}\n")

    def close(self) -> None:
        self._file.flush()
        self._gaps.explain()
