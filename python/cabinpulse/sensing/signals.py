"""The signals behind the readings. They are for plots only, and so are kept apart from the reports."""

from dataclasses import dataclass, field

from cabinpulse.arrays import Floats


@dataclass(frozen=True, slots=True)
class Trace:
    """An evenly sampled waveform. Its scale and sign are arbitrary, but its sign holds from second to second."""

    start_s: float
    rate_hz: float
    values: Floats


@dataclass(frozen=True, slots=True)
class PulseWave(Trace):
    """The pulse as a photoplethysmogram would show it, from about 0 to 1, with the times of its landmarks."""

    beats_s: list[float]
    """The systolic peaks."""
    notches_s: list[float]
    diastolic_peaks_s: list[float]
    """Only some beats show a dicrotic notch, and a diastolic peak after it."""


@dataclass(frozen=True, slots=True)
class OccupantSignals:
    breathing: Trace | None = None
    heartbeat: Trace | None = None
    """None while the heart rate is not trusted."""
    beats_s: list[float] = field(default_factory=list)
    pulse_wave: PulseWave | None = None
    """None unless the settings ask for it and the heart rate is trusted."""


@dataclass(frozen=True, slots=True)
class RangeDoppler:
    ranges_m: Floats
    frequencies_hz: Floats
    power: Floats
    """Frequencies x ranges."""
    candidates_m: list[float]
    """Where something moves; only some of these are people."""


@dataclass(frozen=True, slots=True)
class Signals:
    occupants: dict[int, OccupantSignals]
    """By occupant id."""
    range_doppler: RangeDoppler | None = None
