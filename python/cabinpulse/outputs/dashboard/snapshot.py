"""What the page shows of one second. Making it is cheap; it is encoded only when a page asks for it."""

import copy
import functools
import math
import secrets
import time
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec
import numpy as np

from cabinpulse.model.arrays import Floats
from cabinpulse.model.mount import Mount
from cabinpulse.model.reports import Occupant, Report
from cabinpulse.model.signals import OccupantSignals, RangeDoppler, Signals, Trace
from cabinpulse.outputs.explanations import REASONS, alert_words
from cabinpulse.outputs.words import printable
from cabinpulse.settings import Settings

TREND_S = 300
_MAX_MAP_COLUMNS = 160
_MAX_MAP_HZ = 2.5
# A chest that stays this low is on the floor: even a baby's seat holds it above 0.5 m.
_FOOTWELL_BELOW_M, _FOOTWELL_OVER_S = 0.35, 10


@dataclass(frozen=True)
class Snapshot:
    key: str
    """Differs from that of every other snapshot, of this run or an earlier one."""
    setup: dict[str, Any]
    report: Report
    signals: Signals
    past: dict[int, tuple[Occupant, ...]]
    """Each occupant in the seconds up to the report's."""
    ended: bool = False
    made_s: float = field(default_factory=time.monotonic)

    @functools.cached_property
    def json(self) -> bytes:
        mount, signals = self.signals.mount, self.signals.occupants
        people = {id: _person(past, signals.get(id, OccupantSignals()), mount) for id, past in self.past.items()}
        picture = self.signals.range_doppler
        parts = {"key": self.key, "ended": self.ended, "report": self.report, "people": people, "mount": mount}
        sensing, least = self.setup["sensing"], self.signals.least_breathing_quality
        parts["least_quality"] = {"heart": sensing.least_heart_quality, "breathing": least or sensing.least_breathing()}
        parts["alert_words"] = [alert_words(alert, self.report) for alert in self.report.alert_details]
        return msgspec.json.encode(self.setup | parts | {"map": picture and _map(picture)}, enc_hook=float)


class Snapshots:
    """The monitor's thread replaces the snapshot whole, so readers need no lock."""

    def __init__(self, settings: Settings, title: str) -> None:
        self._run = secrets.token_hex(4)
        setup = {"run": self._run, "title": printable(title), "seats": settings.seats, "sensing": settings.sensing}
        setup["reasons"] = {reason: explanation._asdict() for reason, explanation in REASONS.items()}
        self._latest = Snapshot(self._run, setup, Report(t=0), Signals({}), {})
        self._past: dict[int, deque[Occupant]] = {}

    def latest(self) -> Snapshot:
        return self._latest

    def add(self, report: Report, signals: Signals) -> None:
        self._past = {who.id: self._past.get(who.id) or deque(maxlen=TREND_S) for who in report.occupants}
        for who in report.occupants:
            self._past[who.id].append(who)
        past = {id: tuple(seconds) for id, seconds in self._past.items()}
        # Sensing may write over its arrays in the next second.
        self._latest = Snapshot(f"{self._run}-{report.t}", self._latest.setup, report, copy.deepcopy(signals), past)

    def end(self) -> None:
        self._latest = replace(self._latest, key=f"{self._run}-end", ended=True)


def _person(past: tuple[Occupant, ...], signals: OccupantSignals, mount: Mount | None) -> dict[str, Any]:
    wave = signals.pulse_wave
    return {
        "in_footwell": bool(mount and _is_on_the_floor(mount, past[-_FOOTWELL_OVER_S:])),
        "breathing_bpm": [then.breathing_bpm for then in past],
        "heart_bpm": [then.heart_bpm for then in past],
        "intervals": [interval for then in past for interval in then.intervals],
        "breathing": signals.breathing and _trace(signals.breathing),
        "heartbeat": signals.heartbeat and _trace(signals.heartbeat, beats_s=signals.beats_s),
        "pulse_wave": wave
        and _trace(wave, beats_s=wave.beats_s, notches_s=wave.notches_s, diastolic_peaks_s=wave.diastolic_peaks_s),
    }


def _is_on_the_floor(mount: Mount, past: tuple[Occupant, ...]) -> bool:
    heights_m = [
        mount.place_of(who.range_m, who.azimuth_deg, who.elevation_deg)[2]
        for who in past
        if who.range_m is not None and who.azimuth_deg is not None and who.elevation_deg is not None
    ]
    return 2 * sum(height_m < _FOOTWELL_BELOW_M for height_m in heights_m) > len(past)


def _trace(trace: Trace, **marks: list[float]) -> dict[str, Any]:
    """Whole numbers from -1000 to 1000 are short, and fine enough for any screen."""
    values = np.nan_to_num(np.asarray(trace.values, float), posinf=0, neginf=0)
    largest = float(np.abs(values).max(initial=0)) or 1.0
    scaled = np.rint(1000 * (values / largest)).astype(int).tolist()
    rounded = {name: np.round(times_s, 3).tolist() for name, times_s in marks.items()}
    return {"start_s": trace.start_s, "rate_hz": trace.rate_hz, "values": scaled, **rounded}


def _map(picture: RangeDoppler) -> dict[str, Any]:
    """In decibels over the noise, with each column the strongest of the bins that it stands for."""
    rows = picture.frequencies_hz <= _MAX_MAP_HZ
    step = math.ceil(len(picture.ranges_m) / _MAX_MAP_COLUMNS)
    power = np.nan_to_num(picture.power[rows].astype(float), posinf=0)
    power = np.maximum.reduceat(power, np.arange(0, power.shape[1], step), axis=1)
    bin_m = float(picture.ranges_m[1] - picture.ranges_m[0])
    from_m = float(picture.ranges_m[0]) - bin_m / 2
    return {
        "from_m": from_m,
        "to_m": from_m + bin_m * step * power.shape[1],
        "top_hz": float(picture.frequencies_hz[rows][-1]),
        "db": np.rint(_over_noise_db(power)).astype(int).tolist(),
        "profile_db": _over_noise_db(power[1:].sum(axis=0)).round(1).tolist(),
        "candidates_m": [place.range_m for place in picture.places],
        "places": picture.places,
    }


def _over_noise_db(power: Floats) -> Floats:
    floor = max(float(np.quantile(power, 0.2)), 1e-9 * float(power.max()), 1e-30)
    return 10 * np.log10(np.maximum(power / floor, 1))
