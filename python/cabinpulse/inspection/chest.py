"""One seat's waveforms, joined up from the windows that the monitor holds in each second."""

import math
from dataclasses import dataclass

import numpy as np

from cabinpulse.inspection.arc import DISTURBED, fit_arc, mm_per_rad
from cabinpulse.model.arrays import Array, Floats
from cabinpulse.model.reports import RATE_SPAN_S, Occupant, Reason
from cabinpulse.model.samples import RadarFormat
from cabinpulse.model.signals import Trace
from cabinpulse.sensing.radar.body import Body

RATE_HZ = 40
WINDOW_S = 40
# What is kept of each sample. A step leads to it from the one before.
_SAMPLE = np.dtype(
    [(name, np.float32) for name in ("steps_mm", "clear_weight", "weight", "heartbeat")]
    + [("has_heartbeat", bool), ("is_disturbed", bool)]
)


@dataclass(frozen=True, slots=True, eq=False)
class Waveforms:
    """Arrays of one length, 40 samples a second, with NaN for what is not known."""

    t_s: Floats
    displacement_mm: Floats
    """The chest's motion towards the radar. Each unbroken stretch has the mean 0."""
    heartbeat: Floats
    """The measured signal in which the beats show best. Its scale and sign are arbitrary."""


class Chest:
    def __init__(self, radar: RadarFormat | None, from_s: int = 0) -> None:
        """Nothing from before `from_s` is kept."""
        self._mm_per_rad = mm_per_rad(radar.wavelength_m) if radar else math.nan
        self._from_s, self._samples = from_s, np.zeros(0, _SAMPLE)

    def add_motion(self, body: Body, who: Occupant) -> str | None:
        """Each window has a say on its samples, which is greatest in its middle. Gives its doubt, in words."""
        frames = body.frames(WINDOW_S)
        clean = body.clean(len(frames.rows))
        samples, unclean = self._resampled(Trace(frames.start_s, frames.rate_hz, 1 - clean))
        samples["is_disturbed"] |= unclean > 0
        calm = frames.after(clean == 0)
        if not (arc := fit_arc(calm)):
            return DISTURBED
        samples, motion_mm = self._resampled(Trace(calm.start_s, calm.rate_hz, self._mm_per_rad * arc.angle_rad))
        samples, places = samples[1:], np.arange(1, len(samples))
        weights = np.minimum(places, places[::-1])
        samples["weight"] += weights
        doubt = "two people mix at this place" if who.breathing_reason == Reason.TWO_RHYTHMS else arc.doubt
        if not doubt:
            samples["clear_weight"] += weights
            samples["steps_mm"] += weights * np.diff(motion_mm)
        return doubt

    def add_heartbeat(self, heartbeat: Trace, t: int) -> None:
        """A trusted rate vouches for its own span. A later window has seen more, and takes an earlier one's place."""
        samples, values = self._resampled(heartbeat, t - RATE_SPAN_S)
        samples["heartbeat"], samples["has_heartbeat"] = values, True

    def waveforms(self, to_s: int) -> Waveforms:
        samples = self._up_to((to_s - self._from_s) * RATE_HZ)
        is_calm = ~samples["is_disturbed"]
        known = is_calm & (samples["clear_weight"] > samples["weight"] / 2)
        motion_mm = np.cumsum(known * samples["steps_mm"] / np.maximum(samples["clear_weight"], 1), dtype=float)
        stretches = np.cumsum(~known)
        means_mm = np.bincount(stretches, known * motion_mm) / np.maximum(np.bincount(stretches, known), 1)
        return Waveforms(
            t_s=self._from_s + np.arange(len(samples)) / RATE_HZ,
            displacement_mm=np.where(known, motion_mm - means_mm[stretches], np.nan),
            heartbeat=np.where(is_calm & samples["has_heartbeat"], samples["heartbeat"].astype(float), np.nan),
        )

    def _resampled(self, trace: Trace, from_s: float = 0) -> tuple[Array, Floats]:
        """A view of the samples that a trace covers, and its values there."""
        if not len(trace.values):
            return self._samples[:0], trace.values
        times_s = trace.times_s - self._from_s
        first = math.ceil(max(times_s[0], from_s - self._from_s, 0) * RATE_HZ)
        end = max(math.floor(times_s[-1] * RATE_HZ) + 1, first)
        return self._up_to(end)[first:], np.interp(np.arange(first, end) / RATE_HZ, times_s, trace.values)

    def _up_to(self, end: int) -> Array:
        if end > len(self._samples):
            self._samples = np.concatenate([self._samples, np.zeros(end, _SAMPLE)])
        return self._samples[:end]
