"""One reading from several sensors. Wi-Fi and the seat watch the driver; the radar watches everyone."""

import itertools
from dataclasses import dataclass

from msgspec.structs import replace

from cabinpulse.model.reports import Occupant, Reading, Reason, State
from cabinpulse.model.signals import OccupantSignals, Signals
from cabinpulse.sensing.readings import Rate
from cabinpulse.settings import DRIVER

_NAMES = {"radar": "the radar", "wifi": "Wi-Fi", "seat": "the seat"}
_BREATHING_AGREES_BPM, _HEART_AGREES_BPM = 1.5, 4.0
# Of two that disagree, one wins by going on from the last agreed rate, or by this many times the other's odds.
_REMEMBERED_S, _CLEARLY_BETTER = 30, 5.0
_REPORTED_AFTER_S = 10
_STATES_IN_ORDER = (State.MEASURING, State.MOVING, State.SETTLING)


def _odds(rate: Rate) -> float:
    return (rate.quality + 0.01) / (1.01 - rate.quality)


@dataclass(slots=True)
class _RateFusion:
    name: str
    agrees_bpm: float
    agreed_bpm: float = 0.0
    agreed_ago_s: int = _REMEMBERED_S
    disagreed_s: int = 0
    fault: str | None = None

    def fuse(self, rates: dict[str, Rate]) -> tuple[Rate, list[str]]:
        """The rate, and the sensors that it came from."""
        bpm = {sensor: rate.bpm for sensor, rate in rates.items() if rate.bpm is not None}
        self.agreed_ago_s += 1
        disagree = bool(bpm) and max(bpm.values()) - min(bpm.values()) > self.agrees_bpm
        used = self._trusted(rates, bpm) if disagree else list(bpm)
        self.disagreed_s, self.fault = self.disagreed_s + 1 if disagree else 0, None
        if self.disagreed_s >= _REPORTED_AFTER_S:
            left_out = " and ".join(_NAMES[sensor] for sensor in bpm if sensor not in used)
            self.fault = f"the sensors disagree on the {self.name} rate; left out: {left_out}"
        if not used and disagree:
            return Rate(reason=Reason.TWO_RHYTHMS), []
        if not used:
            measuring = (rate for rate in rates.values() if rate.reason != Reason.NOT_MEASURED)
            return next(measuring, Rate(reason=Reason.NOT_MEASURED)), []
        weights = {sensor: _odds(rates[sensor]) for sensor in used}
        mean_bpm = sum(weights[sensor] * bpm[sensor] for sensor in used) / sum(weights.values())
        if len(used) > 1:
            self.agreed_bpm, self.agreed_ago_s = mean_bpm, 0
        return Rate(round(mean_bpm, 2), max(rates[sensor].quality for sensor in used)), used

    def _trusted(self, rates: dict[str, Rate], bpm: dict[str, float]) -> list[str]:
        steady = [sensor for sensor, value in bpm.items() if abs(value - self.agreed_bpm) < self.agrees_bpm / 2]
        if self.agreed_ago_s < _REMEMBERED_S and len(steady) == 1:
            return steady
        best, second = sorted(bpm, key=lambda sensor: -rates[sensor].quality)[:2]
        return [best] if _odds(rates[best]) > _CLEARLY_BETTER * _odds(rates[second]) else []


class Fusion:
    def __init__(self, driver_seat: str = DRIVER) -> None:
        self._seat = driver_seat
        self._breathing = _RateFusion("breathing", _BREATHING_AGREES_BPM)
        self._heart = _RateFusion("heart", _HEART_AGREES_BPM)
        self._new_ids = itertools.count(1)
        self._driver_id: int | None = None
        self._passenger_ids: dict[int, int] = {}
        """By the radar's own id."""
        self._views: dict[str, Occupant] = {}
        self._driver: Occupant | None = None
        self._wifi_bpm: float | None = None
        """In the last second, if it was taken for the driver's."""
        self._last_beat_s = 0.0

    def step(self, readings: dict[str, Reading]) -> Reading:
        passengers = [who for reading in readings.values() for who in reading.occupants if who.seat != self._seat]
        self._views = {name: who for name, r in readings.items() for who in r.occupants if who.seat == self._seat}
        if self._hears_a_passenger(passengers):
            del self._views["wifi"]
        self._wifi_bpm = self._views["wifi"].breathing_bpm if "wifi" in self._views else None
        self._driver_id = (self._driver_id or next(self._new_ids)) if self._views else None
        self._passenger_ids = {who.id: self._passenger_ids.get(who.id) or next(self._new_ids) for who in passengers}
        self._driver = self._fused(self._driver_id) if self._driver_id else None
        occupants = [replace(who, id=self._passenger_ids[who.id]) for who in passengers]
        faults = [fault for reading in readings.values() for fault in reading.faults]
        if self._driver is None:
            return Reading(occupants, faults)
        return Reading(
            [self._driver, *occupants], faults + [r.fault for r in (self._breathing, self._heart) if r.fault]
        )

    def signals(self, signals: dict[str, Signals]) -> Signals:
        radar = signals.get("radar", Signals({}))
        occupants = {id: radar.occupants[own_id] for own_id, id in self._passenger_ids.items()}
        if driver := self._driver:
            own = {name: signals[name].occupants[who.id] for name, who in self._views.items()}
            breathing, heart = (
                own[next(iter(used or own))] for used in (driver.breathing_sources, driver.heart_sources)
            )
            occupants[driver.id] = OccupantSignals(
                breathing.breathing, heart.heartbeat, heart.beats_s, heart.pulse_wave
            )
        return Signals(occupants, radar.range_doppler, radar.least_breathing_quality, radar.mount)

    def _hears_a_passenger(self, passengers: list[Occupant]) -> bool:
        """Wi-Fi cannot tell people apart, so a rate that is a passenger's, and not known as the driver's, is theirs."""
        wifi, radar = self._views.get("wifi"), self._views.get("radar")
        if wifi is None or (bpm := wifi.breathing_bpm) is None:
            return wifi is not None and len(self._views) == 1 and bool(passengers) and self._driver is None

        def matches(who: Occupant | None) -> bool:
            return bool(who and who.breathing_bpm and abs(who.breathing_bpm - bpm) < _BREATHING_AGREES_BPM)

        is_crowded = radar is not None and radar.breathing_reason == Reason.TWO_RHYTHMS
        # Two people's rates may cross; a change of person would show as a jump or a gap.
        goes_on = radar is not None and abs(bpm - (self._wifi_bpm or 0)) < _BREATHING_AGREES_BPM / 2
        return is_crowded or (not goes_on and not matches(radar) and any(map(matches, passengers)))

    def _fused(self, id: int) -> Occupant:
        views, radar = self._views, self._views.get("radar")
        breathing_rates = {n: Rate(v.breathing_bpm, v.breathing_quality, v.breathing_reason) for n, v in views.items()}
        if radar and radar.breathing_reason == Reason.NOT_BREATHING:
            # The radar looks at the driver alone, so no rate from Wi-Fi may talk its apnoea away.
            breathing_rates.pop("wifi", None)
        breathing, breathing_sources = self._breathing.fuse(breathing_rates)
        heart, heart_sources = self._heart.fuse(
            {name: Rate(view.heart_bpm, view.heart_quality, view.heart_reason) for name, view in views.items()}
        )
        placed = radar or self._driver
        states = {view.state for view in views.values()}
        if breathing.bpm is None and State.NOT_BREATHING in states:
            state = State.NOT_BREATHING
        elif breathing.bpm is None and heart.bpm is None and State.MOVING in states:
            state = State.MOVING
        else:
            state = next(state for state in _STATES_IN_ORDER if state in states)
        return Occupant(
            id=id,
            seat=self._seat,
            range_m=placed.range_m if placed else None,
            azimuth_deg=placed.azimuth_deg if placed else None,
            elevation_deg=placed.elevation_deg if placed else None,
            is_child=radar.is_child if radar else None,
            may_be_talking=bool(radar and radar.may_be_talking),
            state=state,
            breathing_bpm=breathing.bpm,
            heart_bpm=heart.bpm,
            intervals=self._new_intervals(heart_sources),
            interval_error_ms=radar.interval_error_ms if radar and heart_sources == ["radar"] else None,
            rhythm=radar.rhythm if radar else None,
            breathing_quality=breathing.quality,
            heart_quality=heart.quality,
            breathing_reason=breathing.reason,
            heart_reason=heart.reason,
            breathing_sources=breathing_sources,
            heart_sources=heart_sources,
        )

    def _new_intervals(self, sources: list[str]) -> list[tuple[float, float]]:
        """Each sensor sees a beat with a delay of its own, so intervals come whole from one, the seat first."""
        intervals = []
        for source in sorted(sources, key=lambda name: name != "seat")[:1]:
            for end_s, length_ms in self._views[source].intervals:
                if end_s - length_ms / 2000 > self._last_beat_s:
                    intervals.append((end_s, length_ms))
                    self._last_beat_s = end_s
        return intervals
