"""Reports as CAN frames."""

from collections.abc import Callable

from cabinpulse.model.faults import Fault
from cabinpulse.model.mount import SEATS
from cabinpulse.model.reports import LOOK_S, Alert, Occupant, Report
from cabinpulse.model.version import VERSION
from cabinpulse.outputs.can_messages import (
    ALERTS,
    CAR_STATES,
    COUNTER_VALUES,
    FAULT_CODES,
    LATER_ALERTS,
    MESSAGES,
    PASSENGERS,
    STATES,
    alert_signal,
    seat_prefix,
)
from cabinpulse.settings import Settings
from cabinpulse.settings.board import Can

_Values = dict[str, float | None]


class CanFrames:
    """An output that hands every message to `send` once for each report."""

    def __init__(
        self, settings: Settings, send: Callable[[int, bytes], None], *, heartbeat_first: bool = False
    ) -> None:
        """If the bus is asleep, the first message waits until it wakes. The heartbeat alone shows its own age."""
        self._send, self._base_id = send, (settings.can or Can()).base_id
        named = [seat.name for seat in settings.seats if seat.name != settings.driver_seat]
        self._fixed = {name: place for place, name in enumerate([settings.driver_seat, *named])}
        self._places = dict(self._fixed)
        self._version = dict(zip(("VersionMajor", "VersionMinor"), map(int, VERSION.split(".")), strict=False))
        self._order = sorted(enumerate(MESSAGES), key=lambda pair: heartbeat_first and pair[1].name != "Heartbeat")

    def write(self, report: Report) -> None:
        # The counter follows the time, so that a receiver sees every report that was not sent as a gap.
        values, counter = self._values(report), (report.t - 1) % COUNTER_VALUES
        for index, message in self._order:
            frame_id = self._base_id + index
            self._send(frame_id, message.encode(frame_id, counter, values))

    def close(self) -> None:
        """The bus belongs to the caller."""

    def _seat_everyone(self, report: Report) -> None:
        """A seat that the settings do not name takes the first free place, and keeps it while it is in use.
        The cabin's own seats each have theirs."""
        used = [who.seat for who in report.occupants] + [alert.seat for alert in report.alert_details if alert.seat]
        self._places = {seat: place for seat, place in self._places.items() if seat in used or seat in self._fixed}
        for seat in used:
            if free := set(range(1 + PASSENGERS)) - set(self._places.values()):
                own = SEATS.index(seat) if seat in SEATS else None
                self._places.setdefault(seat, own if own in free else min(free))

    def _values(self, report: Report) -> _Values:
        self._seat_everyone(report)
        alerts, has_looked = report.alert_details, report.aboard is not None
        # A seat is empty only if everyone who is aboard has been found, and all have had time to be.
        is_complete = has_looked and report.t >= LOOK_S and not report.faults
        nobody = 0 if is_complete and (report.occupants or "occupant_left_behind" not in report.alerts) else None
        values: _Values = {f"{seat_prefix(place)}Occupancy": nobody for place in range(1 + PASSENGERS)}
        values |= {
            alert_signal(name): _level([alert for alert in alerts if alert.name == name])
            for name in ALERTS + LATER_ALERTS
        }
        values |= {
            "AlertLevel": _level(alerts),
            "SoundLevel": _level([alert for alert in alerts if not alert.acknowledged]),
            "AlertSeats": sum({1 << self._places[alert.seat] for alert in alerts if alert.seat in self._places}),
            "Intervention": any(alert.intervene for alert in alerts),
            "CarState": CAR_STATES.index(report.car) if report.car else None,
            "SensorState": 1 if report.faults else 0 if has_looked or report.t >= LOOK_S else None,
            "FaultCode": _fault_code(report.faults),
            **self._version,
            "Uptime": report.t,
            "OccupantCount": report.aboard,
        }
        for who in report.occupants:
            if who.seat in self._places:
                values |= {seat_prefix(self._places[who.seat]) + name: value for name, value in _vitals(who).items()}
            if self._fixed.get(who.seat) == 0:
                values |= _driver_state(who)
        return values


def _fault_code(faults: list[str]) -> int:
    named = (fault.name.lower() for fault in Fault if any(words.startswith(fault) for words in faults))
    return FAULT_CODES.index(next(named, "other" if faults else "none"))


def _level(alerts: list[Alert]) -> int:
    return max((alert.level.rank for alert in alerts), default=0)


def _vitals(who: Occupant) -> _Values:
    return {
        "Occupancy": STATES.index(who.state),
        "HeartRate": who.heart_bpm,
        "BreathingRate": who.breathing_bpm,
        "Range": who.range_m,
        "HeartQuality": 100 * who.heart_quality,
        "BreathingQuality": 100 * who.breathing_quality,
    }


def _driver_state(who: Occupant) -> _Values:
    values: _Values = {
        "Drowsiness": who.drowsiness.score if who.drowsiness else None,
        "Stress": who.stress.score if who.stress else None,
    }
    if indices := who.variability:
        values |= {"Rmssd": indices.rmssd_ms, "Sdnn": indices.sdnn_ms, "LfHf": indices.lf_hf}
    return values
