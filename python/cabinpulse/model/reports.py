"""What the monitor says once a second. A report is its JSON line, field for field."""

import enum
from datetime import datetime

import msgspec

from cabinpulse.model.vehicle import Vehicle

RATE_SPAN_S = 20
"""Each rate is the mean over this many seconds."""
LOOK_S = 15
"""The sensors find a sleeping child within this many usable seconds. Until then, finding nobody means nothing."""


class State(enum.StrEnum):
    SETTLING = "settling"
    MEASURING = "measuring"
    MOVING = "moving"
    NOT_BREATHING = "not_breathing"


class Reason(enum.StrEnum):
    """Why a number is missing."""

    SETTLING = "settling"
    MOVING = "moving"
    NOT_BREATHING = "not_breathing"
    NO_SIGNAL = "no_signal"
    NO_CLEAR_RHYTHM = "no_clear_rhythm"
    TWO_RHYTHMS = "two_rhythms"
    OUT_OF_RANGE = "out_of_range"
    NOT_MEASURED = "not_measured"
    NO_PULSE = "no_pulse"
    """A clear pulse has stopped, and the person has slumped or stopped breathing."""


class Rhythm(enum.StrEnum):
    REGULAR = "regular"
    EXTRA_BEATS = "extra_beats"
    IRREGULAR = "irregular"
    """As in atrial fibrillation. This is no diagnosis."""


class Level(enum.StrEnum):
    """How pressing an alert is, from least to most."""

    ADVICE = "advice"
    WARNING = "warning"
    URGENT = "urgent"

    @property
    def rank(self) -> int:
        """1 to 3. Levels themselves compare as text."""
        return list(Level).index(self) + 1


class CarState(enum.StrEnum):
    IN_USE = "in_use"
    PARKED = "parked"
    UNKNOWN = "unknown"
    """Its signals have fallen silent while it moves."""


class Alert(msgspec.Struct, frozen=True):
    name: str
    level: Level
    seat: str | None
    """None for an alert that concerns no one seat."""
    since_s: int
    """The `t` of the first report with this alert."""
    acknowledged: bool = False
    """The alert should be shown but not sounded. This lapses when it escalates or is due to repeat."""
    intervene: bool = False
    """Warning has not helped, so the car should cool its cabin, unlock or call for help."""


class Variability(msgspec.Struct, frozen=True, kw_only=True):
    """Over a moving window. An index is None until the window has enough good beats for it."""

    rmssd_ms: float | None = None
    sdnn_ms: float | None = None
    lf_hf: float | None = None


class Indicator(msgspec.Struct, frozen=True, kw_only=True):
    score: int
    """From 0 to 100."""
    causes: list[str] = []
    """What raises the score, strongest first, such as "heart_rate_up"."""


class Occupant(msgspec.Struct, frozen=True, kw_only=True):
    id: int
    seat: str
    range_m: float | None
    state: State
    breathing_bpm: float | None = None
    heart_bpm: float | None = None
    intervals: list[tuple[float, float]] = []
    """Newly confirmed beat-to-beat intervals: the closing beat's time (s), and the length (ms)."""
    breathing_quality: float = 0.0
    """From 0 to 1, like `heart_quality`. Under the threshold in the settings, the rate is None."""
    heart_quality: float = 0.0
    breathing_reason: Reason | None = None
    heart_reason: Reason | None = None
    breathing_sources: list[str] = []
    """The sensors that the rate came from, like `heart_sources`: "radar", "wifi", "seat"."""
    heart_sources: list[str] = []
    variability: Variability | None = None
    drowsiness: Indicator | None = None
    """Like `stress`: for the driver only, once there is a baseline."""
    stress: Indicator | None = None
    azimuth_deg: float | None = None
    """The direction from the radar, positive towards the driver's side; None with one antenna."""
    is_driver: bool = False
    """Whether the seat is the driver's, whatever its name."""
    rhythm: Rhythm | None = None
    """Of the last minute's beats; None when it cannot be told."""
    interval_error_ms: float | None = None
    """The standard deviation that noise gives each of the `intervals`; None if there are none, or it is not known."""
    may_be_talking: bool = False
    """The breaths are slow and uneven, as in speech, so their rate raises no alert."""
    is_child: bool | None = None
    """True up to about 6 years, and False for an adult; None when it is not sure."""
    elevation_deg: float | None = None
    """The direction from the radar, positive towards the array's y; None unless the antennas tell it."""


class Reading(msgspec.Struct, frozen=True):
    """The sensors' account of one second, from which the report is made."""

    occupants: list[Occupant]
    faults: list[str]
    unseated: list[Occupant] = []
    """Those outside the seat zones, with an empty `seat`. They count as aboard, and their rates are not reported."""
    is_partial: bool = False
    """Somebody else could be aboard without being found."""
    is_blind: bool = False
    """A fault left nothing to look at. The occupants are those who were seen last."""


class Report(msgspec.Struct, frozen=True, kw_only=True):
    t: int
    """Seconds since the first sample. Nothing in the report comes from a later sample."""
    alerts: list[str] = []
    """The names of the active alerts, each once, the most pressing first."""
    occupants: list[Occupant] = []
    faults: list[str] = []
    """What is wrong with the sensors in this second, in words."""
    alert_details: list[Alert] = []
    """One for each active alert and seat, the most pressing first."""
    vehicle: Vehicle = Vehicle()
    time: datetime | None = None
    """The wall-clock time of a live report, in UTC, also when it is replayed. None for other recordings."""
    car: CarState | None = None
    """None without any source of the car's signals, as on a desk."""
    aboard: int | None = None
    """How many are in the car, with those outside the seat zones. None while the monitor cannot tell."""
