"""A reference on the clock of its recording."""

from dataclasses import dataclass

import numpy as np

from cabinpulse.evaluate.clock import reference_bpm
from cabinpulse.evaluate.reference import Reference
from cabinpulse.health.series import Series
from cabinpulse.model.arrays import Floats
from cabinpulse.model.reports import RATE_SPAN_S


def spans_s(reference: Reference, *, averaged: bool) -> dict[str, float]:
    """By vital sign, what its rates are averaged over. 0 takes them as they stand."""
    return {
        vital: RATE_SPAN_S * float(kind != "truth" and (averaged or not kind.endswith("-rate")))
        for vital, kind in reference.kinds.items()
    }


@dataclass(frozen=True, slots=True)
class Aligned:
    reference: Reference
    offset_s: float
    averaged: bool = True
    """False if a device's rates are means like ours already."""

    def bpm(self, vital: str, times_s: Floats) -> Floats:
        """What the monitor should report at these times, or NaN. A clip's one mean holds throughout."""
        if vital not in self.reference.counts:
            return np.full(len(times_s), self.reference.clip_bpm.get(vital, np.nan))
        span_s = spans_s(self.reference, averaged=self.averaged)[vital]
        return reference_bpm(self.reference, vital, times_s + self.offset_s, span_s)

    def beats(self) -> Series | None:
        beats = self.reference.beats
        return Series(beats.ends_s - self.offset_s, beats.lengths_ms) if beats else None

    def belt(self) -> tuple[Floats, Floats] | None:
        """Times, and the waveform."""
        belt = self.reference.belt
        return (belt[0] - self.offset_s, belt[1]) if belt else None
