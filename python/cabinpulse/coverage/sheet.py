"""Running a case through the monitor, and the sheet of all outcomes."""

import enum
import statistics
from dataclasses import dataclass, replace

from cabinpulse.coverage.cases import PLACES, Case, Place, Story
from cabinpulse.coverage.installation import Installation
from cabinpulse.health.left_behind import NAME as ALERT
from cabinpulse.monitor import Pipeline
from cabinpulse.simulate.cabin import Cabin


@dataclass(frozen=True, slots=True)
class Outcome:
    case: Case
    margin_db: float | None
    """The child's breathing over the noise in 1 Hz, in the range bin in which it is strongest."""
    alert_s: int | None
    """From the locking, or from the door's shutting. None if no alert came by the deadline."""
    alert_seats: tuple[str, ...]

    @property
    def has_passed(self) -> bool:
        return (self.alert_s is None) == (self.case.story == Story.NOBODY)


def outcome_of(case: Case, installation: Installation) -> Outcome:
    from_s = case.from_s
    cabin = Cabin(replace(installation.watching(case.scene()), duration_s=from_s + case.deadline_s))
    margin_db = round(cabin.breathing_snr_db(len(cabin.bodies) - 1, from_s), 1) if case.place else None
    for report in Pipeline(cabin.layout, installation.monitor_settings).run(cabin.blocks()):
        # An alert that has ended before the car is left warns nobody.
        if report.t >= from_s and ALERT in report.alerts:
            seats = tuple(alert.seat for alert in report.alert_details if alert.name == ALERT and alert.seat)
            return Outcome(case, margin_db, report.t - from_s, seats)
    return Outcome(case, margin_db, None, ())


class Verdict(enum.StrEnum):
    SEEN = "seen"
    PARTLY = "partly seen"
    UNSEEN = "not seen"


@dataclass(frozen=True, slots=True)
class Tally:
    """Some outcomes together."""

    outcomes: list[Outcome]

    @property
    def passed(self) -> int:
        return sum(outcome.has_passed for outcome in self.outcomes)

    @property
    def has_passed(self) -> bool:
        return self.passed == len(self.outcomes)

    @property
    def verdict(self) -> Verdict:
        return Verdict.SEEN if self.has_passed else Verdict.PARTLY if self.passed else Verdict.UNSEEN

    @property
    def least_margin_db(self) -> float:
        return min(self._margins_db())

    @property
    def median_margin_db(self) -> float:
        return round(statistics.median(self._margins_db()), 1)

    def where(self, **wanted: object) -> "Tally":
        """Those whose case has these values."""
        return Tally([each for each in self.outcomes if all(getattr(each.case, k) == v for k, v in wanted.items())])

    def __str__(self) -> str:
        return f"{self.passed} of {len(self.outcomes)}"

    def _margins_db(self) -> list[float]:
        return [outcome.margin_db for outcome in self.outcomes if outcome.margin_db is not None]


@dataclass(frozen=True, slots=True)
class Sheet:
    installation: Installation
    all: Tally

    @property
    def places(self) -> dict[Place, Tally]:
        """Of the children who are left behind."""
        return {place: self.all.where(story=Story.LEFT, place=place) for place in PLACES}
