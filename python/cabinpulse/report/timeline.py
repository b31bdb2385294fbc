"""The reports of a whole recording, kept as compact columns."""

import math
from array import array
from collections import Counter
from dataclasses import dataclass

import numpy as np

from cabinpulse.model.arrays import Floats
from cabinpulse.model.reports import Alert, Level, Occupant, Report, Rhythm, State
from cabinpulse.outputs.explanations import alert_label
from cabinpulse.outputs.words import spaced

VITALS = ("breathing", "heart")
_COLUMNS = ("t", "range_m", "azimuth_deg", "breathing_bpm", "heart_bpm", "breathing_quality", "heart_quality")


@dataclass(slots=True)
class Episode:
    """The reports from `first_s` to `last_s`, in which something held."""

    name: str
    first_s: int
    last_s: int
    seat: str | None = None
    level: Level | None = None
    """An alert's highest."""

    @property
    def label(self) -> str:
        return spaced(alert_label(Alert(self.name, self.level, self.seat, self.first_s)) if self.level else self.name)


class Track:
    """One occupant, from being found to being gone."""

    def __init__(self, id: int, seat: str, is_driver: bool) -> None:
        self.id, self.seat, self.is_driver = id, seat, is_driver
        self.states: list[Episode] = []
        self.reasons = {vital: Counter[str]() for vital in VITALS}
        """For how many seconds each reason withheld the rate."""
        self.rhythms = Counter[Rhythm]()
        """For how many seconds each was reported."""
        self.is_child = Counter[bool | None]()
        """The same for each answer."""
        self._columns = {name: array("d") for name in _COLUMNS}
        self._intervals = array("d")

    def add(self, t: int, who: Occupant) -> None:
        self.seat = who.seat
        for name, column in self._columns.items():
            value = t if name == "t" else getattr(who, name)
            column.append(math.nan if value is None else value)
        for vital, reasons in self.reasons.items():
            if getattr(who, f"{vital}_bpm") is None:
                reasons[getattr(who, f"{vital}_reason") or State.SETTLING] += 1
        self.is_child[who.is_child] += 1
        if who.rhythm:
            self.rhythms[who.rhythm] += 1
        for interval in who.intervals:
            self._intervals.extend(interval)
        if not self.states or (self.states[-1].name, self.states[-1].last_s) != (who.state, t - 1):
            self.states.append(Episode(who.state, t, t))
        self.states[-1].last_s = t

    @property
    def seconds(self) -> int:
        return len(self._columns["t"])

    def column(self, name: str) -> Floats:
        """For each second of the track; NaN where there was no number."""
        return np.array(self._columns[name])

    def median(self, name: str) -> float | None:
        known = (values := self.column(name))[~np.isnan(values)]
        return round(float(np.median(known)), 2) if len(known) else None

    def given_percent(self, vital: str) -> float:
        return round(100 * (1 - self.reasons[vital].total() / self.seconds), 1)

    def intervals(self) -> tuple[Floats, Floats]:
        """The closing beats' times (s), and the lengths (ms)."""
        pairs = np.array(self._intervals).reshape(-1, 2)
        return pairs[:, 0], pairs[:, 1]


class Timeline:
    def __init__(self) -> None:
        self.duration_s = self.most_people = 0
        self.tracks: dict[int, Track] = {}
        self.alerts: list[Episode] = []
        self.faults: list[Episode] = []
        self._open: dict[tuple[str, str | None], Episode] = {}

    def write(self, report: Report) -> None:
        self.duration_s, self.most_people = report.t, max(self.most_people, len(report.occupants))
        for who in report.occupants:
            if who.id not in self.tracks:
                self.tracks[who.id] = Track(who.id, who.seat, who.is_driver)
            self.tracks[who.id].add(report.t, who)
        events: list[tuple[list[Episode], str, str | None, Level | None]]
        events = [(self.alerts, alert.name, alert.seat, alert.level) for alert in report.alert_details]
        events += [(self.faults, fault, None, None) for fault in report.faults]
        earlier, self._open = self._open, {}
        for episodes, name, seat, level in events:
            if (episode := earlier.get((name, seat))) is None:
                episodes.append(episode := Episode(name, report.t, report.t, seat, level))
            episode.last_s, self._open[name, seat] = report.t, episode
            if level and episode.level and level.rank > episode.level.rank:
                episode.level = level

    def close(self) -> None:
        pass

    def main_track(self) -> Track | None:
        """The driver's longest, or else anyone's."""
        return max(self.tracks.values(), key=lambda track: (track.is_driver, track.seconds), default=None)
