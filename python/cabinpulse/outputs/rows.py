"""Reports as flat rows: the CSV file's, and those for a data frame."""

from collections.abc import Iterable
from typing import Any

import msgspec

from cabinpulse.model.errors import InputError
from cabinpulse.model.reports import Occupant, Report

COLUMNS = (
    *("t", "id", "seat", "range_m", "state", "breathing_bpm", "heart_bpm"),
    *("breathing_quality", "heart_quality", "breathing_reason", "heart_reason", "intervals_ms", "alerts", "faults"),
    *("rmssd_ms", "sdnn_ms", "lf_hf", "drowsiness", "stress", "azimuth_deg", "rhythm", "elevation_deg", "is_child"),
)


def rows(reports: Iterable[Report]) -> list[dict[str, Any]]:
    """One dictionary for each occupant and second, with the CSV's columns. A second with nobody has one too."""
    if not isinstance(reports, Iterable):
        raise InputError(f"rows takes a list of reports, not {type(reports).__name__}")
    found = []
    for report in reports:
        if not isinstance(report, Report):
            raise InputError(f"rows takes the reports of analyze or Monitor.push, not {type(report).__name__}")
        shared = {"t": report.t, "alerts": " ".join(report.alerts), "faults": "; ".join(report.faults)}
        for cells in [_cells(who) | shared for who in report.occupants] or [shared]:
            found.append({column: cells.get(column) for column in COLUMNS})
    return found


def _cells(who: Occupant) -> dict[str, Any]:
    fields = msgspec.to_builtins(who)
    return {
        **fields,
        **(fields["variability"] or {}),
        "intervals_ms": " ".join(f"{length_ms:g}" for _, length_ms in who.intervals),
        "drowsiness": who.drowsiness and who.drowsiness.score,
        "stress": who.stress and who.stress.score,
    }
