"""Reading what a reference device measured."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cabinpulse.evaluate.channels import LEAST_VALUES, Channels
from cabinpulse.evaluate.cycle_count import CycleCount
from cabinpulse.evaluate.reference_edf import EdfChannels, is_edf
from cabinpulse.evaluate.reference_kinds import KINDS, PLAUSIBLE_BPM, choose_columns
from cabinpulse.evaluate.reference_table import TableChannels, reference_table
from cabinpulse.evaluate.waveforms import Waveform, belt_breaths, ecg_beats
from cabinpulse.health.correction import corrected
from cabinpulse.health.rhythm import irregular_percent
from cabinpulse.health.series import Series, TooShortError
from cabinpulse.health.variability import as_series
from cabinpulse.model.arrays import Floats
from cabinpulse.model.errors import InputError
from cabinpulse.model.samples import MAX_DURATION_S
from cabinpulse.sources.formats.fit import fit_table, is_fit
from cabinpulse.sources.formats.interval_lists import read_intervals
from cabinpulse.sources.formats.text_tables import read_text

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Reference:
    """All times are on the reference's own clock."""

    kinds: dict[str, str] = field(default_factory=dict)
    """By vital sign, like `counts`."""
    counts: dict[str, CycleCount] = field(default_factory=dict)
    beats: Series | None = None
    belt: tuple[Floats, Floats] | None = None
    """Times, and the waveform."""
    clip_bpm: dict[str, float] = field(default_factory=dict)
    """Where all that is known is one mean for the whole recording."""
    offset_s: float | None = None
    """Its time at the recording's first sample, if the file says so."""

    @property
    def start_s(self) -> float:
        return min((float(count.times_s[0]) for count in self.counts.values()), default=0.0)

    @property
    def end_s(self) -> float:
        return max((float(count.times_s[-1]) for count in self.counts.values()), default=0.0)


def read_reference(
    path: Path, *, kind: str | None = None, column: str | None = None, rate_hz: float | None = None, clean: bool = True
) -> Reference:
    """`column` is a name in the header, or a number from 1. Every error starts with the path."""
    with naming_errors(path):
        return _Reader(path, rate_hz, clean).read(kind, column)


@contextmanager
def naming_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error


class _Reader:
    def __init__(self, path: Path, rate_hz: float | None, clean: bool) -> None:
        self._path, self._rate_hz, self._clean = path, rate_hz, clean
        self._channels = open_channels(path, rate_hz)
        self._reference = Reference()

    def read(self, kind: str | None, wanted: str | None) -> Reference:
        try:
            columns = choose_columns(self._channels, kind, wanted)
        except InputError:
            if kind != "beats":
                raise
            columns = {"beats": 0}  # The reader of lists has its own ways to choose.
        for found, column in columns.items():
            if found == "beats":
                self._add_marked_or_listed_beats(column, wanted)
            elif found.endswith("-rate"):
                self._add_rates(found, column)
            else:
                self._add_waveform(found, column)
        return self._reference

    def _points(self, column: int) -> tuple[Floats, Floats]:
        times_s, values = self._channels.points(column)
        if np.ptp(times_s) > MAX_DURATION_S:
            raise InputError("the times span more than 7 days; if they are not in seconds, name the unit, as in t_ms")
        return times_s, values

    def _add_rates(self, kind: str, column: int) -> None:
        (times_s, bpm), (low, high) = self._points(column), PLAUSIBLE_BPM[KINDS[kind]]
        # Devices write 0 or 255 while they have no reading.
        plausible = (bpm >= low) & (bpm <= high)
        if np.count_nonzero(plausible) < LEAST_VALUES:
            raise InputError(f"column {self._channels.label(column)} holds no rates from {low} to {high} a minute")
        self._add(kind, CycleCount.of_rates(times_s[plausible], bpm[plausible]))

    def _add_waveform(self, kind: str, column: int) -> None:
        wave = Waveform.of(*self._points(column))
        if kind == "ecg":
            self._add_beats(kind, ecg_beats(wave))
            return
        breaths, motion = belt_breaths(wave)
        self._add_cycles(kind, breaths)
        self._reference.belt = wave.times_s, np.where(wave.known, motion, np.nan)

    def _add_marked_or_listed_beats(self, column: int, wanted: str | None) -> None:
        sample = self._channels.sample(column)
        if np.isin(sample, (0, 1)).all() and np.count_nonzero(sample) < len(sample) / 2:
            times_s, marks = self._points(column)
            beats_s = times_s[np.diff(marks, prepend=0) > 0]
            self._add_beats("beats", as_series(1000 * np.diff(beats_s), beats_s[1:]))
            return
        if not self._channels.can_list_beats:
            raise InputError(f"{self._channels.label(column)} does not mark beats with 1; give the ECG with --column")
        listed = read_intervals(self._path, column=wanted, sample_hz=self._rate_hz, rate_flag="--reference-hz")
        since_1970_s = listed.ends_s[0] - listed.lengths_ms[0] / 1000 if listed.ends_s[0] > 1e8 else 0
        self._add_beats("beats", as_series(listed.lengths_ms, listed.ends_s - since_1970_s))

    def _add_beats(self, kind: str, beats: Series) -> None:
        beats = _without_detection_errors(beats) if self._clean else beats
        self._add_cycles(kind, beats)
        self._reference.beats = beats

    def _add_cycles(self, kind: str, cycles: Series) -> None:
        if len(cycles) < LEAST_VALUES:
            raise InputError(f"it holds fewer than {LEAST_VALUES} {'breaths' if kind == 'belt' else 'heartbeats'}")
        self._add(kind, CycleCount.of_cycles(cycles.ends_s, cycles.lengths_ms / 1000))

    def _add(self, kind: str, count: CycleCount) -> None:
        self._reference.kinds[KINDS[kind]], self._reference.counts[KINDS[kind]] = kind, count


def _without_detection_errors(beats: Series) -> Series:
    with suppress(TooShortError):
        if irregular_percent(beats) > 50:
            log.info("the reference's rhythm is irregular, so its beats are not corrected")
            return beats
    clean, mended = corrected(beats)
    if count := mended.beats + mended.dropped:
        log.info(
            "%d of the reference's %d intervals were corrected or dropped; if this heart really skips or adds beats, "
            "give --no-clean",
            count,
            len(clean) + mended.dropped,
        )
    return clean


def open_channels(path: Path, rate_hz: float | None) -> Channels:
    if not path.is_file():
        raise InputError("a reference must be a file" if path.exists() else "no such file")
    if is_edf(path):
        return EdfChannels(path)
    if is_fit(path):
        return TableChannels(fit_table(path), rate_hz)
    if (text := read_text(path)) is None:
        raise InputError("a reference must be an EDF file, a FIT file, or a text file such as CSV")
    return TableChannels(reference_table(text), rate_hz)
