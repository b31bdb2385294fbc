"""The settings of the health stage."""

from typing import Annotated

import msgspec

from cabinpulse.settings.section import Section
from cabinpulse.settings.sensing import DRIVER

Seconds = Annotated[float, msgspec.Meta(ge=0, le=86_400)]
PerMinute = Annotated[float, msgspec.Meta(ge=0, le=300)]
Score = Annotated[float, msgspec.Meta(ge=0, le=100)]


class AdultLimits(Section, frozen=True, kw_only=True):
    breathing_low_bpm: PerMinute = 11
    """Textbooks say 12, but healthy drivers dip under that for half a minute."""
    breathing_high_bpm: PerMinute = 25
    heart_low_bpm: PerMinute = 50
    heart_high_bpm: PerMinute = 120

    def __post_init__(self) -> None:
        if self.breathing_low_bpm >= self.breathing_high_bpm or self.heart_low_bpm >= self.heart_high_bpm:
            raise ValueError("each low limit must be under its high limit")


class ChildLimits(AdultLimits, frozen=True, kw_only=True):
    """Wide enough for a baby and for a child of six."""

    breathing_low_bpm: PerMinute = 16
    breathing_high_bpm: PerMinute = 55
    heart_low_bpm: PerMinute = 65
    heart_high_bpm: PerMinute = 175


class Timing(Section, frozen=True, kw_only=True):
    after_s: Seconds = 0
    """How long the cause must last before the alert starts."""
    clear_after_s: Seconds = 3
    """How long it must be gone before the alert ends."""


class Breathing(Timing, frozen=True, kw_only=True):
    after_s: Seconds = 20
    clear_after_s: Seconds = 5
    margin_bpm: PerMinute = 1
    """How far back inside its limit the rate must come."""


class Heart(Timing, frozen=True, kw_only=True):
    after_s: Seconds = 10
    clear_after_s: Seconds = 5
    margin_bpm: PerMinute = 3
    urgent_after_s: Seconds = 120


class IrregularRhythm(Timing, frozen=True, kw_only=True):
    after_s: Seconds = 60
    clear_after_s: Seconds = 60


class NoPulse(Timing, frozen=True, kw_only=True):
    clear_after_s: Seconds = 1
    urgent_after_s: Seconds = 10
    """How long there is to press the button."""


class Stressed(Timing, frozen=True, kw_only=True):
    after_s: Seconds = 120
    clear_after_s: Seconds = 30
    score: Score = 80
    margin: Score = 15


class Drowsy(Stressed, frozen=True, kw_only=True):
    warning_above_km_per_h: Annotated[float, msgspec.Meta(ge=0, le=500)] = 70


class LeftBehind(Timing, frozen=True, kw_only=True):
    after_s: Seconds = 5
    unlocked_after_s: Seconds = 300
    urgent_after_s: Seconds = 60
    delay_s: Annotated[float, msgspec.Meta(ge=0, le=600)] = 600
    """What acknowledging the first warning gains."""
    intervene_after_s: Seconds = 240
    """From becoming urgent until the car is asked to cool, unlock or call."""
    hot_above_c: Annotated[float, msgspec.Meta(ge=0, le=200)] = 35
    hot_unlocked_after_s: Seconds = 30
    """Time to get into a hot car and start it."""
    child_breathing_bpm: PerMinute = 26
    """Has no effect. Older settings files name it."""


class SensorFault(Timing, frozen=True, kw_only=True):
    after_s: Seconds = 3
    no_reading_s: Seconds = 120


class Windows(Section, frozen=True, kw_only=True):
    variability_s: Annotated[int, msgspec.Meta(ge=120, le=1800)] = 300
    baseline_s: Annotated[int, msgspec.Meta(ge=120, le=3600)] = 300


class Alerts(Section, frozen=True, kw_only=True):
    """The limits and timings of the alerts."""

    adult_seats: tuple[str, ...] = (DRIVER,)
    child_seats: tuple[str, ...] = ()
    use_is_child: bool = True
    """In a seat that neither list names, `is_child` chooses the limits."""
    repeat_s: Seconds = 45
    """How long acknowledging silences an urgent alert."""
    unknown_s: Seconds = 30
    """How long advice and warnings outlast their readings."""
    adult: AdultLimits = AdultLimits()
    child: ChildLimits = ChildLimits()
    apnoea: Timing = Timing()
    breathing: Breathing = Breathing()
    heart: Heart = Heart()
    irregular_rhythm: IrregularRhythm = IrregularRhythm()
    no_pulse: NoPulse = NoPulse()
    drowsy: Drowsy = Drowsy()
    stressed: Stressed = Stressed()
    occupant_left_behind: LeftBehind = LeftBehind()
    sensor_fault: SensorFault = SensorFault()
    windows: Windows = Windows()

    def __post_init__(self) -> None:
        if both := set(self.adult_seats) & set(self.child_seats):
            raise ValueError(f"the seat {min(both)!r} is in both adult_seats and child_seats")
