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
class OccupantSignals:
    breathing: Trace | None = None
    heartbeat: Trace | None = None
    """None while the heart rate is not trusted."""
    beats_s: list[float] = field(default_factory=list)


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
