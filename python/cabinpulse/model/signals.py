"""The signals behind the readings. They are for plots only, and so are kept apart from the reports."""

import numpy as np
from msgspec import Struct

from cabinpulse.model.arrays import Floats
from cabinpulse.model.mount import Mount


class Trace(Struct, frozen=True):
    """An evenly sampled waveform. Its scale and sign are arbitrary, but its sign holds from second to second."""

    start_s: float
    rate_hz: float
    values: Floats

    @property
    def times_s(self) -> Floats:
        return self.start_s + np.arange(len(self.values)) / self.rate_hz

    def signed_like(self, earlier: "Trace | None") -> "Trace":
        """Upside down, if it then fits an earlier window of the same waveform better."""
        if earlier is None or not len(earlier.values):
            return self
        likeness = self.values @ np.interp(self.times_s, earlier.times_s, earlier.values, left=0, right=0)
        return Trace(self.start_s, self.rate_hz, -self.values) if likeness < 0 else self


class PulseWave(Trace, frozen=True):
    """A network's drawing of the pulse as a photoplethysmogram, from about 0 to 1, with the times of its landmarks."""

    beats_s: list[float]
    """The systolic peaks."""
    notches_s: list[float]
    diastolic_peaks_s: list[float]
    """Only some beats show a dicrotic notch, and a diastolic peak after it."""


class OccupantSignals(Struct, frozen=True):
    breathing: Trace | None = None
    heartbeat: Trace | None = None
    """None while the heart rate is not trusted."""
    beats_s: list[float] = []
    pulse_wave: PulseWave | None = None
    """None unless the settings ask for it and the heart rate is trusted."""


NO_SIGNALS = OccupantSignals()


class Place(Struct, frozen=True):
    """Where something moves."""

    range_m: float
    azimuth_deg: float | None
    level_db: float
    """Its motion over the noise."""
    presence: float
    """The probability that it is somebody."""


class RangeDoppler(Struct, frozen=True):
    ranges_m: Floats
    frequencies_hz: Floats
    power: Floats
    """Frequencies x ranges."""
    places: list[Place]
    """Strongest first."""


class Signals(Struct, frozen=True):
    occupants: dict[int, OccupantSignals]
    """By occupant id."""
    range_doppler: RangeDoppler | None = None
    least_breathing_quality: float | None = None
    """What gives a number, where the sensor's own threshold is not the usual one."""
    mount: Mount | None = None
    """Given while the occupants have the cabin's own seats."""
