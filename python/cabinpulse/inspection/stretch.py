"""Gathering everything behind the reports of one stretch of a recording."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from cabinpulse.core.radar import Choices, Hypothesis, RadarChain, StreamName
from cabinpulse.inspection.arc import DISTURBED, Arc, fit_arc
from cabinpulse.inspection.chest import RATE_HZ, Chest
from cabinpulse.model.arrays import Floats
from cabinpulse.model.errors import InputError
from cabinpulse.model.reports import Occupant, Reason, Report
from cabinpulse.model.samples import Block, Layout
from cabinpulse.model.signals import OccupantSignals, Place, Trace
from cabinpulse.monitor import Pipeline
from cabinpulse.sensing.radar.body import Body
from cabinpulse.settings import Settings

LONGEST_S = 120
PATH_S = 15
# Beats are confirmed this much later at most.
_RUN_ON_S = 5
# The newest samples of a window still change when more arrive.
_UNSETTLED_S = 3
_SHORTEST_INTERVAL_S = 0.25
# In these seconds nothing is searched for, and the chain still holds an older choice.
_UNSEARCHED = (Reason.MOVING, Reason.NO_SIGNAL)
_MOTION_LAG_S = 0.5


class JoinedTrace:
    """A waveform as the monitor saw it some seconds later."""

    def __init__(self, times_s: Floats) -> None:
        self._times_s, self.values = times_s, np.full(len(times_s), np.nan)
        self._last: Trace | None = None

    def add(self, trace: Trace | None) -> float:
        """Gives the time from which this window takes the place of the earlier ones."""
        if trace is None or not len(trace.values):
            return np.inf
        from_s = max(self._last.times_s[-1] - _UNSETTLED_S if self._last else 0, trace.start_s)
        self._last = trace = trace.signed_like(self._last)
        new = (self._times_s >= from_s) & (self._times_s <= trace.times_s[-1])
        self.values[new] = np.interp(self._times_s[new], trace.times_s, trace.values) / (trace.values.std() or 1)
        return from_s


class JoinedBeats:
    def __init__(self) -> None:
        self.rows: Floats = np.empty((0, 3))
        """Each beat's time, chance and log odds."""

    def add(self, found: Hypothesis, from_s: float) -> None:
        old = self.rows[self.rows[:, 0] < from_s]
        from_s = max(from_s - _SHORTEST_INTERVAL_S, old[:, 0].max(initial=-np.inf) + _SHORTEST_INTERVAL_S)
        new = np.column_stack([found.beats_s, found.chances, found.log_odds])
        self.rows = np.vstack([old, new[found.beats_s >= from_s]])


class Seat:
    """Whoever had one seat."""

    def __init__(self, layout: Layout, times_s: Floats) -> None:
        self.occupants: dict[int, Occupant] = {}
        """By second, like `choices` and `arcs`."""
        self.choices: dict[int, Choices] = {}
        self.arcs: dict[int, Arc] = {}
        self.chest, self.doubts = Chest(layout.radar, int(times_s[0])), Counter[str]()
        self.breathing, self.heartbeat = JoinedTrace(times_s), JoinedTrace(times_s)
        self.best, self.rival = JoinedBeats(), JoinedBeats()
        self.intervals: list[tuple[float, float]] = []

    def add(self, t: int, who: Occupant, signals: OccupantSignals, body: Body | None, *, is_default: bool) -> None:
        self.occupants[t] = who
        self.intervals += who.intervals
        self.breathing.add(signals.breathing)
        if body and (doubt := self.chest.add_motion(body, who)):
            self.doubts[doubt] += 1
        if not (body and is_default):
            self.heartbeat.add(signals.heartbeat)
        elif body.default.breathing.reason not in _UNSEARCHED:
            self.choices[t] = choices = body.chain.choices(body.id)
            searched = body.chain.heartbeat(body.id)[0]
            from_s = self.heartbeat.add(Trace(searched.start_s, searched.rate_hz, searched.rows))
            self.best.add(choices.best, from_s)
            self.rival.add(choices.rival, from_s)


@dataclass(slots=True)
class Stretch:
    from_s: int
    to_s: int
    times_s: Floats
    """Of the waveforms."""
    least_qualities: dict[str, float] = field(default_factory=dict)
    reports: list[Report] = field(default_factory=list)
    seats: dict[str, Seat] = field(default_factory=dict)
    ranges_m: Floats | None = None
    motion: list[Floats] = field(default_factory=list)
    """For each report, like `places`: the power of what moves at each range."""
    places: list[list[Place]] = field(default_factory=list)

    @property
    def seconds(self) -> range:
        return range(self.from_s + 1, self.to_s + 1)


def gather(layout: Layout, settings: Settings, blocks: Iterable[Block], from_s: int, to_s: int) -> Stretch:
    """The monitor runs from the recording's start, so that it gives the reports that `analyze` gives."""
    monitor, t = Pipeline(layout, settings), 0
    stretch = Stretch(from_s, to_s, np.arange(from_s * RATE_HZ, to_s * RATE_HZ) / RATE_HZ)
    is_default = settings.sensing.method.partition(":")[0] == "default"
    for report in monitor.run(blocks):
        if (t := report.t) > to_s + _RUN_ON_S:
            break
        if t <= from_s:
            continue
        signals, radar = monitor.signals(), monitor.radar
        if t <= to_s:
            stretch.reports.append(report)
            stretch.least_qualities = {
                "breathing": signals.least_breathing_quality or settings.sensing.least_breathing(),
                "heart": settings.sensing.least_heart_quality,
            }
            if radar and signals.range_doppler:
                stretch.ranges_m = signals.range_doppler.ranges_m
                stretch.motion.append(_motion(radar.chain))
                stretch.places.append(signals.range_doppler.places)
        for who in report.occupants:
            if t <= to_s and who.seat not in stretch.seats:
                stretch.seats[who.seat] = Seat(layout, stretch.times_s)
            if seat := stretch.seats.get(who.seat):
                body = radar.body_in(who.seat) if radar else None
                seat.add(t, who, signals.occupants[who.id], body, is_default=is_default)
                if body and t <= to_s and (to_s - t) % PATH_S == 0 and (arc := fit_arc(body.frames(PATH_S))):
                    seat.arcs[t] = arc if body.clean(len(arc.path)).all() else replace(arc, doubt=DISTURBED)
    if t <= from_s:
        raise InputError(f"the recording ends after {t} s, so nothing lies beyond --from {from_s}")
    stretch.to_s = min(t, to_s)
    return stretch


def _motion(chain: RadarChain) -> Floats:
    frames = chain.stream(StreamName.BREATHING, 1 + _MOTION_LAG_S)
    lag = round(_MOTION_LAG_S * frames.rate_hz)
    return (np.abs(frames.rows[lag:] - frames.rows[:-lag]).astype(float) ** 2).sum(axis=(0, 1))
