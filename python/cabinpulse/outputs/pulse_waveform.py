"""Each occupant's drawn pulse wave, as CSV."""

from collections.abc import Callable
from typing import TextIO

import numpy as np

from cabinpulse.model.reports import Report
from cabinpulse.model.signals import PulseWave, Signals
from cabinpulse.outputs.waveform_gaps import WaveformGaps

# The newest samples of a window still change when more arrive.
_FINAL_AFTER_S = 2.0
# What lies further back may date from before the heartbeat was found.
_REACH_BACK_S = 10.0


class PulseWaveformCsv:
    """Rows of t_s, id, pulse and mark. Rows exist only where the heart rate is trusted."""

    def __init__(self, file: TextIO, signals: Callable[[], Signals]) -> None:
        self._file, self._signals = file, signals
        self._file.write("t_s,id,pulse,mark\n")
        self._written_s: dict[int, float] = {}
        self._gaps = WaveformGaps("pulse wave", "heart")

    def write(self, report: Report) -> None:
        signals = self._signals().occupants
        for occupant in report.occupants:
            wave = signals[occupant.id].pulse_wave
            if wave is not None and occupant.heart_bpm is not None:
                self._write_new(occupant.id, wave, report.t)
            self._gaps.note(occupant, has_rows=occupant.id in self._written_s)

    def _write_new(self, id: int, wave: PulseWave, now_s: float) -> None:
        times_s = wave.times_s
        after_s = max(self._written_s.get(id, 0) + 0.5 / wave.rate_hz, now_s - _REACH_BACK_S)
        new = np.flatnonzero((times_s > after_s) & (times_s <= min(now_s - _FINAL_AFTER_S, times_s[-1] - 1)))
        if not len(new):
            return
        # Two windows can put a landmark on different samples. Joined at a pulse's foot, none is lost or doubled.
        last_second = new[-round(wave.rate_hz) :]
        new = new[new <= last_second[np.argmin(wave.values[last_second])]]
        landmarks = {"beat": wave.beats_s, "notch": wave.notches_s, "diastolic": wave.diastolic_peaks_s}
        marks = {round((at_s - wave.start_s) * wave.rate_hz): name for name in landmarks for at_s in landmarks[name]}
        for row in new.tolist():
            self._file.write(f"{times_s[row]:.3f},{id},{wave.values[row]:.3f},{marks.get(row, '')}\n")
        self._written_s[id] = float(times_s[new[-1]])

    def close(self) -> None:
        self._file.flush()
        self._gaps.explain()
