"""What estimators and sensors hand on."""

from msgspec import Struct

from cabinpulse.model.reports import Occupant, Reason, Rhythm, State
from cabinpulse.model.signals import NO_SIGNALS, OccupantSignals
from cabinpulse.sensing.seating import Position

BREATHING_RANGE_BPM = (5.0, 65.0)
HEART_RANGE_BPM = (38.5, 188.0)
_NOWHERE = Position(None, None)


class Rate(Struct, frozen=True):
    """A rate, or the reason why there is none."""

    bpm: float | None = None
    quality: float = 0.0
    reason: Reason | None = None

    @staticmethod
    def judged(bpm: float, quality: float, least_quality: float, range_bpm: tuple[float, float]) -> "Rate":
        if quality < least_quality or bpm <= 0:
            return Rate(None, quality, Reason.NO_CLEAR_RHYTHM)
        if not range_bpm[0] <= bpm <= range_bpm[1]:
            return Rate(None, quality, Reason.OUT_OF_RANGE)
        return Rate(bpm, quality)


class Vitals(Struct, frozen=True):
    breathing: Rate
    heart: Rate
    intervals: list[tuple[float, float]] = []
    signals: OccupantSignals = NO_SIGNALS
    interval_error_ms: float | None = None
    has_hidden_beats: bool = False
    """Early beats that are too weak to be timed, and so do not show in the intervals."""
    may_be_talking: bool = False

    @staticmethod
    def missing(reason: Reason) -> "Vitals":
        return Vitals(Rate(reason=reason), Rate(reason=reason))

    def of(
        self, id: int, seat: str, state: State, position: Position = _NOWHERE, is_child: bool | None = None
    ) -> Occupant:
        return Occupant(
            id=id,
            seat=seat,
            range_m=_rounded(position.range_m),
            azimuth_deg=_rounded(position.azimuth_deg, 1),
            elevation_deg=_rounded(position.elevation_deg, 1),
            is_child=is_child,
            may_be_talking=self.may_be_talking,
            state=state,
            breathing_bpm=_rounded(self.breathing.bpm),
            heart_bpm=_rounded(self.heart.bpm),
            intervals=self.intervals,
            interval_error_ms=self.interval_error_ms,
            rhythm=Rhythm.EXTRA_BEATS if self.has_hidden_beats else None,
            breathing_quality=round(self.breathing.quality, 2),
            heart_quality=round(self.heart.quality, 2),
            breathing_reason=self.breathing.reason,
            heart_reason=self.heart.reason,
        )


def _rounded(value: float | None, digits: int = 2) -> float | None:
    return None if value is None else round(float(value), digits)
