"""Heart-rate variability of a recording, of a saved list of intervals, or of numbers."""

import os
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from cabinpulse.health.variability import HrvResult, hrv_indices
from cabinpulse.model.errors import InputError
from cabinpulse.model.reports import Report
from cabinpulse.model.samples import Source
from cabinpulse.monitor import Pipeline
from cabinpulse.replay import stored_settings
from cabinpulse.settings import DRIVER
from cabinpulse.sources.formats.files import open_recording
from cabinpulse.sources.formats.hints import Hints
from cabinpulse.sources.formats.interval_lists import IntervalList, NotTextError, Unit, read_intervals


def hrv(
    intervals_ms: ArrayLike | str | os.PathLike[str],
    times_s: ArrayLike | None = None,
    *,
    clean: bool = True,
    detrend: float | None = None,
    entropy_tolerance_ms: float | None = None,
) -> HrvResult:
    """The variability indices of beat-to-beat intervals, or of the driver's in a file that `cabinpulse hrv` reads.

    `times_s` are the times of the closing beats, which show the gaps; so does a NaN among the intervals. `clean`
    corrects beats. `detrend` is the lambda of smoothness priors; 500 is usual.
    """
    if isinstance(intervals_ms, str | os.PathLike):
        if times_s is not None:
            raise InputError("a file brings its own times: leave out times_s")
        found = open_beats(intervals_ms, Hints())
        if isinstance(found, Source):
            monitor = Pipeline(found.layout, stored_settings(intervals_ms, found))
            found = seat_intervals(monitor.run(found.blocks), DRIVER)
        intervals_ms, times_s = found.lengths_ms, found.ends_s
    return hrv_indices(intervals_ms, times_s, clean=clean, detrend=detrend, entropy_tolerance_ms=entropy_tolerance_ms)


def open_beats(
    path: str | os.PathLike[str],
    hints: Hints,
    *,
    unit: Unit | None = None,
    column: str | None = None,
    sample_hz: float | None = None,
) -> Source | IntervalList:
    """Some recordings are text too, so a file counts as a list only if it is no recording."""
    if unit or column or sample_hz:
        return read_intervals(path, unit=unit, column=column, sample_hz=sample_hz)
    try:
        return open_recording(path, hints)
    except InputError as no_recording:
        try:
            return read_intervals(path)
        except NotTextError:
            raise no_recording from None


def seat_intervals(reports: Iterable[Report], seat: str) -> IntervalList:
    by_seat: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
    for report in reports:
        for who in report.occupants:
            known = by_seat[seat if who.is_driver and seat == DRIVER else who.seat]
            # Someone who is lost and found again may be given their last beats twice.
            known += [pair for pair in who.intervals if not known or pair[0] - known[-1][0] >= pair[1] / 2000]
    if seat not in by_seat:
        others = f"; choose from {', '.join(by_seat)}" if by_seat else ""
        raise InputError(f"nobody was found in the seat {seat!r}{others}")
    ends_s, lengths_ms = np.array(by_seat[seat], float).reshape(-1, 2).T
    return IntervalList(ends_s, lengths_ms)
