"""Reports as lines of text: JSON Lines, CSV, and a plain table."""

import csv
import logging
from collections import Counter, defaultdict
from typing import TextIO

import msgspec

from cabinpulse.model.reports import Report, Rhythm
from cabinpulse.outputs.explanations import explained, main_reason, means_no_reading, missing_rates
from cabinpulse.outputs.rows import COLUMNS, rows
from cabinpulse.outputs.words import figure, printable, spaced, spreadsheet_safe

log = logging.getLogger(__name__)


class _Lines:
    def __init__(self, stream: TextIO, *, live: bool = False) -> None:
        self._stream, self._live = stream, live

    def _written(self) -> None:
        if self._live:
            self._stream.flush()

    def close(self) -> None:
        self._stream.flush()


class JsonLines(_Lines):
    _encoder = msgspec.json.Encoder()

    def write(self, report: Report) -> None:
        self._stream.write(self._encoder.encode(report).decode() + "\n")
        self._written()


class Csv(_Lines):
    """One row for each occupant and second; a second with nobody has one row with only the time."""

    def __init__(self, stream: TextIO, *, live: bool = False) -> None:
        super().__init__(stream, live=live)
        self._writer = csv.DictWriter(stream, COLUMNS, lineterminator="\n")
        self._writer.writeheader()

    def write(self, report: Report) -> None:
        for row in rows([report]):
            self._writer.writerow(row | {column: spreadsheet_safe(row[column] or "") for column in ("seat", "faults")})
        self._written()


class PlainTable(_Lines):
    """A row says why a rate is missing. At the end, a note says what to try for each that was missing mostly."""

    _ROW = "{:>6}  {:<19}  {:>7}  {:<13}  {:>11}  {:>9}  {}"

    def __init__(self, stream: TextIO, *, live: bool = False) -> None:
        super().__init__(stream, live=live)
        self._seconds: Counter[str] = Counter()
        self._reasons: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        self._line("t", "seat", "range_m", "state", "breaths/min", "beats/min", "notes")

    def write(self, report: Report) -> None:
        unread = {alert.name for alert in report.alert_details if means_no_reading(alert) and not report.faults}
        notes = [f"{name} (no reading)" if name in unread else name for name in report.alerts] + report.faults
        for who in report.occupants:
            missing = missing_rates(who)
            self._seconds[who.seat] += 1
            for rate, reason in missing.items():
                self._reasons[who.seat, rate][reason] += 1
            reasons = [f"no {rate}: {spaced(reason)}" for rate, reason in missing.items() if reason != who.state.value]
            rhythm = [] if who.rhythm in (None, Rhythm.REGULAR) else [f"rhythm: {spaced(str(who.rhythm))}"]
            remarks = ", ".join(["child"] * bool(who.is_child) + notes + rhythm + reasons)
            cells = (figure(who.breathing_bpm, 1), figure(who.heart_bpm, 1), remarks)
            self._line(report.t, printable(who.seat), figure(who.range_m, 2), who.state, *cells)
        if not report.occupants:
            self._line(report.t, "-", "-", "nobody", "-", "-", ", ".join(notes))
        self._written()

    def close(self) -> None:
        super().close()
        for (seat, rate), reasons in self._reasons.items():
            if 2 * reasons.total() > self._seconds[seat]:
                reason = main_reason(reasons)
                log.info(
                    "%s: no %s in %d of %d s. %s", seat, rate, reasons.total(), self._seconds[seat], explained(reason)
                )

    def _line(self, *cells: object) -> None:
        self._stream.write(self._ROW.format(*cells).rstrip() + "\n")
