"""Why each second of a stretch has no rate."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from cabinpulse.inspection.stretch import Seat, Stretch
from cabinpulse.model.reports import Reason
from cabinpulse.outputs.explanations import explained
from cabinpulse.outputs.words import spaced
from cabinpulse.report.timeline import VITALS

NOT_FOUND = "not_found"


class Gap(NamedTuple):
    """Seconds in a row in which one rate is withheld for one reason."""

    vital: str
    first_s: int
    last_s: int
    reason: str
    details: str

    @property
    def cells(self) -> list[str]:
        span = f"{self.first_s} to {self.last_s} s" if self.last_s > self.first_s else f"{self.first_s} s"
        return [self.vital, span, spaced(self.reason), self.details]


def reason_at(seat: Seat, vital: str, t: int) -> str | None:
    if not (who := seat.occupants.get(t)):
        return NOT_FOUND
    return None if getattr(who, f"{vital}_bpm") is not None else getattr(who, f"{vital}_reason") or Reason.SETTLING


def gaps(stretch: Stretch, seat: Seat) -> Iterator[Gap]:
    for vital in VITALS:
        reasons = {t: reason_at(seat, vital, t) for t in stretch.seconds}
        for reason, group in itertools.groupby(stretch.seconds, reasons.get):
            if reason:
                seconds = list(group)
                yield Gap(vital, seconds[0], seconds[-1], reason, _details(stretch, seat, vital, reason, seconds))


def _details(stretch: Stretch, seat: Seat, vital: str, reason: str, seconds: list[int]) -> str:
    said = ["Nobody is found in this seat." if reason == NOT_FOUND else explained(reason).meaning]
    if reason == Reason.NO_CLEAR_RHYTHM:
        best = max(getattr(seat.occupants[t], f"{vital}_quality") for t in seconds)
        least, cycles = stretch.least_qualities[vital], "beats" if vital == "heart" else "breaths"
        if 0 < best <= least:
            said.append(f"The quality reaches {best:.2f}, and must pass {least:.2f}.")
        else:
            said.append(f"Too few {cycles} have been seen lately.")
    faults = dict.fromkeys(fault for t in seconds for fault in stretch.reports[t - stretch.from_s - 1].faults)
    return " ".join([*said, *(f"Fault: {fault}." for fault in faults)])
