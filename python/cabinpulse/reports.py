"""What the monitor says once a second. These objects are the JSON lines, field for field."""

import enum

import msgspec

RATE_SPAN_S = 20
"""Each rate is the mean over this many seconds."""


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


class Report(msgspec.Struct, frozen=True, kw_only=True):
    t: int
    """Seconds since the first sample. Nothing in the report comes from a later sample."""
    alerts: list[str] = []
    occupants: list[Occupant] = []
    faults: list[str] = []
    """What is wrong with the sensors in this second, in words."""
