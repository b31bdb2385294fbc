"""From a recording and its reference file to their comparison."""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from cabinpulse.evaluate.aligned import Aligned
from cabinpulse.evaluate.clock import Clock
from cabinpulse.evaluate.comparison import Comparison, compare
from cabinpulse.evaluate.readings import Collector
from cabinpulse.evaluate.reference import Reference, read_reference
from cabinpulse.evaluate.reference_truth import Truth, is_truth, read_truth
from cabinpulse.model.errors import InputError
from cabinpulse.model.samples import Block, Source, check_range
from cabinpulse.monitor import Pipeline
from cabinpulse.outputs.delivery import deliver
from cabinpulse.replay import Replay, noting_nobody
from cabinpulse.report.timeline import Track
from cabinpulse.settings import DRIVER, Settings

log = logging.getLogger(__name__)

Watch = Callable[[Source, str], Iterable[Block]]
"""Passes on a source's blocks, which are read with the named method."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Procedure:
    """The options of `evaluate`. It can be sent to another process."""

    replay: Replay
    methods: tuple[str, ...] = ()
    seat: str | None = None
    offset_s: float | None = None
    kind: str | None = None
    column: str | None = None
    reference_hz: float | None = None
    clean: bool = True

    def __post_init__(self) -> None:
        if self.reference_hz is not None:
            check_range("--reference-hz", self.reference_hz, 0.05, 20_000)
        if self.offset_s is not None and not math.isfinite(self.offset_s):
            raise InputError("--offset must be a number of seconds")

    def compare(self, path: Path, reference_path: Path, watch: Watch | None = None) -> tuple[Comparison, Settings]:
        """With the settings of the first method."""
        return self._compared(path, self._read(reference_path), watch)

    def align(self, path: Path, reference_path: Path, watch: Watch | None = None) -> tuple[Aligned, Clock]:
        """The monitor runs only if it must find the clock offset, or whom a truth's seat means."""
        given, offset_s = self._read(reference_path), self.offset_s
        if isinstance(given, Truth) and self.seat is None:
            given = given.reference(None)
        if isinstance(given, Reference) and (offset_s := given.offset_s if offset_s is None else offset_s) is not None:
            return Aligned(given, offset_s), Clock(offset_s=offset_s, certainty="given")
        comparison = self._compared(path, given, watch)[0]
        return comparison.reference, comparison.evaluation.clock

    def _compared(self, path: Path, given: Reference | Truth, watch: Watch | None) -> tuple[Comparison, Settings]:
        wants_waves = isinstance(given, Reference) and given.belt is not None and self.offset_s is None
        runs = [self._run(path, method, wants_waves, watch) for method in dict.fromkeys(self.methods) or [None]]
        tracks = [track for collector, _ in runs for track in collector.tracks.values()]
        seat = self._chosen_seat([collector for collector, _ in runs], tracks)
        if isinstance(given, Truth):
            given = given.reference(next((each for each in tracks if each.seat == seat and not each.is_driver), None))
        readings = {settings.sensing.method: collector.readings(seat) for collector, settings in runs}
        return compare(given, readings, seat, self.offset_s), runs[0][1]

    def _read(self, path: Path) -> Reference | Truth:
        if is_truth(path):
            return read_truth(path)
        return read_reference(path, kind=self.kind, column=self.column, rate_hz=self.reference_hz, clean=self.clean)

    def _run(
        self, path: Path, method: str | None, wants_waves: bool, watch: Watch | None
    ) -> tuple[Collector, Settings]:
        source, settings = replace(self.replay, method=method).open(path)
        monitor = Pipeline(source.layout, settings)
        collector = Collector(monitor.signals if wants_waves else None)
        blocks = watch(source, settings.sensing.method) if watch else source.blocks
        deliver(noting_nobody(monitor.run(blocks), settings), [collector])
        return collector, settings

    def _chosen_seat(self, collectors: list[Collector], tracks: list[Track]) -> str:
        seats, wanted = list(dict.fromkeys(track.seat for track in tracks)), self.seat
        if wanted is None:
            wanted = next((track.seat for collector in collectors if (track := collector.main_track())), DRIVER)
            if len(seats) > 1:
                log.info("comparing %s; for another of %s, give --seat", wanted, ", ".join(seats))
        elif seats and wanted not in seats:
            raise InputError(f"nobody was found in the seat {wanted!r}; choose from {', '.join(seats)}")
        return wanted
