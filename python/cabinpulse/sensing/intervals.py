"""Handing out each beat-to-beat interval once, from windows that overlap."""

import bisect
import statistics
from collections.abc import Sequence


class IntervalLedger:
    """Each window times its beats afresh, and may mark another part of the pulse than the last one did.

    So both ends of an interval come from one window, and the window is shifted to line up with the last.
    """

    def __init__(self) -> None:
        self.beats_s: list[float] = []
        """The last window's beats, lined up."""
        self._last_end_s = -1e9

    def confirm(self, beats_s: Sequence[float], sure: Sequence[bool], until_s: float) -> list[tuple[float, float]]:
        """The new intervals, as (end in s, length in ms), whose beats are both sure and no later than `until_s`."""
        shift_s = self._shift_s(beats_s)
        self.beats_s = [beat_s + shift_s for beat_s in beats_s]
        intervals = []
        for k in range(max(bisect.bisect(self.beats_s, self._last_end_s) - 1, 1), len(beats_s)):
            start_s, end_s = self.beats_s[k - 1], self.beats_s[k]
            length_s, slip_s = end_s - start_s, start_s - self._last_end_s
            if max(end_s, beats_s[k]) > until_s:
                break
            if slip_s < -0.4 * length_s or not (sure[k - 1] and sure[k]):
                continue
            # Neighbours share a beat, to within the millisecond that keeps the chain from drifting.
            if slip_s < 0.4 * length_s:
                end_s += max(-0.001, min(slip_s, 0.001)) - slip_s
            self._last_end_s = end_s
            intervals.append((round(end_s, 3), round(1000 * length_s, 1)))
        return intervals

    def _shift_s(self, beats_s: Sequence[float]) -> float:
        shifts_s = []
        for known_s in self.beats_s[-8:-1]:
            k = bisect.bisect(beats_s, known_s)
            if 0 < k < len(beats_s):
                shifts_s.append(min(known_s - beats_s[k - 1], known_s - beats_s[k], key=abs))
        # Fading it out lets the times settle on the part of the pulse that most windows mark.
        return 0.98 * statistics.median(shifts_s) if len(shifts_s) >= 3 else 0.0
