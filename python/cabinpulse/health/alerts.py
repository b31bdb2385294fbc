"""What counts as the cause of each alert about a person's health, and about the sensors."""

import math
import re
from dataclasses import replace

from cabinpulse.health.aboard import Aboard
from cabinpulse.health.alarm import Alarm, Evidence, Rule
from cabinpulse.model.errors import SettingsError
from cabinpulse.model.mount import SEATS
from cabinpulse.model.reports import Alert, Indicator, Level, Occupant, Reason, Rhythm, State
from cabinpulse.model.samples import Vehicle
from cabinpulse.settings import DRIVER, Settings
from cabinpulse.settings.health import AdultLimits, Alerts, Stressed, Timing

_NO_VIEW_OF_BREATHING = (Reason.NO_SIGNAL, Reason.NOT_MEASURED, Reason.SETTLING, Reason.MOVING)
# A slow rate rests on three or four breaths, so it needs this quality to raise an alert.
_SURE_SLOW_QUALITY = 0.85
_Key = tuple[str, str | None]


class AlertPolicy:
    def __init__(self, settings: Settings) -> None:
        self._driver_seat = settings.driver_seat
        self._settings = alerts = settings.alerts
        self._rules = _rules(alerts)
        self._limits: dict[str, AdultLimits] = dict.fromkeys(_seats_named(alerts.adult_seats, settings), alerts.adult)
        self._limits |= dict.fromkeys(_seats_named(alerts.child_seats, settings), alerts.child)
        self._limits_by_size: dict[bool | None, AdultLimits] = (
            {True: alerts.child, False: alerts.adult} if alerts.use_is_child else {}
        )
        self._alarms: dict[_Key, Alarm] = {}
        self._causes: dict[_Key, tuple[Rule, Evidence]] = {}
        self._last_seated: dict[str, Aboard] = {}
        self._spent: set[_Key] = set()
        """Alerts that do not start again: `no_pulse` until a pulse is back, and `irregular_rhythm` in this trip."""
        self._had_ignition: bool | None = None

    def step(self, t: int, people: list[Aboard], faulty: bool, vehicle: Vehicle, acknowledged: bool) -> list[Alert]:
        """The active alerts after this second."""
        self._causes = {}
        if vehicle.ignition and self._had_ignition is False:
            self._spent.clear()
        self._had_ignition = vehicle.ignition
        seated = {each.seat: each for each in people if each.seat}
        self._last_seated |= seated
        for each in seated.values():
            self._watch_vitals(each.who)
        if driver := seated.get(self._driver_seat):
            self._watch_driver(driver.who, faulty, vehicle)
        elif vehicle.is_moving and self._driver_seat in self._last_seated:
            # Nobody leaves a moving car, so the sensors have lost them.
            self._note("no_reading", self._driver_seat, None if faulty else True)
        self._note("sensor_fault", None, faulty)
        active = []
        for key, alarm in list(self._alarms.items()):
            rule, evidence = self._causes.get(key) or (self._rules[key[0]], self._empty_seat(key[1], faulty))
            if alert := alarm.step(t, rule, evidence, acknowledged):
                active.append(alert)
            if alarm.is_over:
                del self._alarms[key]
                if alarm.is_cancelled or (alarm.level and key[0] == "irregular_rhythm"):
                    self._spent.add(key)
        return active

    def _note(self, rule_name: str, seat: str | None, found: bool | None) -> None:
        if found is not True and not self._alarms:
            return
        rule = self._rules[rule_name]
        key = rule.name, seat
        if found is True and key not in self._alarms and key not in self._spent:
            self._alarms[key] = Alarm(seat)
        if key in self._alarms:
            known = Evidence.UNKNOWN if found is None else Evidence.PRESENT if found else Evidence.ABSENT
            self._causes[key] = rule, known

    def _beyond(self, name: str, seat: str, excess: float, margin: float) -> bool:
        """Once an alert is on, its value must come back by the margin."""
        alarm = self._alarms.get((name, seat))
        return excess > (-margin if alarm and alarm.level else 0)

    def _empty_seat(self, seat: str | None, faulty: bool) -> Evidence:
        if faulty or seat is None:
            return Evidence.UNKNOWN
        return Evidence.ABSENT if self._last_seated[seat].has_gone(could_leave=True) else Evidence.VANISHED

    def _watch_vitals(self, who: Occupant) -> None:
        seat, settings = who.seat, self._settings
        breathes = who.state == State.MEASURING and who.breathing_reason not in _NO_VIEW_OF_BREATHING
        self._note("apnoea", seat, True if who.state == State.NOT_BREATHING else False if breathes else None)
        if who.heart_bpm and self._spent:
            self._spent.discard(("no_pulse", seat))
        self._note("no_pulse", seat, True if who.heart_reason == Reason.NO_PULSE else False if who.heart_bpm else None)
        if (limits := self._limits.get(seat) or self._limits_by_size.get(who.is_child)) is None:
            return
        # A healthy child's rhythm swings too widely with each breath.
        if limits is settings.adult:
            self._note("irregular_rhythm", seat, who.rhythm == Rhythm.IRREGULAR if who.rhythm else None)
        breathing_bpm = limits.breathing_low_bpm, limits.breathing_high_bpm
        is_doubtful = who.may_be_talking or 0 < who.breathing_quality < _SURE_SLOW_QUALITY
        bpm = None if is_doubtful and (who.breathing_bpm or 0) < limits.breathing_low_bpm else who.breathing_bpm
        self._watch_rate("breathing", seat, bpm, *breathing_bpm, settings.breathing.margin_bpm)
        heart_bpm = limits.heart_low_bpm, limits.heart_high_bpm
        self._watch_rate("heart", seat, who.heart_bpm, *heart_bpm, settings.heart.margin_bpm)

    def _watch_rate(self, kind: str, seat: str, bpm: float | None, low: float, high: float, margin: float) -> None:
        if not self._alarms and (bpm is None or low <= bpm <= high):
            return
        for name, excess in ((f"{kind}_low", low - (bpm or 0)), (f"{kind}_high", (bpm or 0) - high)):
            self._note(name, seat, None if bpm is None else self._beyond(name, seat, excess, margin))

    def _watch_driver(self, who: Occupant, faulty: bool, vehicle: Vehicle) -> None:
        def stays_high(name: str, indicator: Indicator | None, limit: Stressed) -> bool | None:
            if vehicle.ignition is False:
                return False
            return (
                self._beyond(name, self._driver_seat, indicator.score - limit.score, limit.margin)
                if indicator
                else None
            )

        drowsy, speed_m_per_s = self._settings.drowsy, vehicle.speed_m_per_s
        slow = speed_m_per_s is not None and 3.6 * abs(speed_m_per_s) <= drowsy.warning_above_km_per_h
        self._note(
            "drowsy" if slow else "drowsy_at_speed", self._driver_seat, stays_high("drowsy", who.drowsiness, drowsy)
        )
        self._note("stressed", self._driver_seat, stays_high("stressed", who.stress, self._settings.stressed))
        unread = who.breathing_bpm is None and who.heart_bpm is None and who.state != State.NOT_BREATHING
        self._note("no_reading", self._driver_seat, None if unread and faulty else unread)


def _rules(alerts: Alerts) -> dict[str, Rule]:
    """By the alert's name, and by other names for the alerts whose timing or level depends on the situation."""

    def rule(name: str, level: Level, timing: Timing) -> Rule:
        return Rule(
            name=name,
            level=level,
            after_s=timing.after_s,
            clear_after_s=timing.clear_after_s,
            unknown_s=alerts.unknown_s,
            repeat_s=alerts.repeat_s,
        )

    rules = [
        rule("apnoea", Level.URGENT, alerts.apnoea),
        *(rule(name, Level.ADVICE, alerts.breathing) for name in ("breathing_low", "breathing_high")),
        *(
            replace(rule(name, Level.WARNING, alerts.heart), urgent_after_s=alerts.heart.urgent_after_s)
            for name in ("heart_low", "heart_high")
        ),
        rule("irregular_rhythm", Level.ADVICE, alerts.irregular_rhythm),
        replace(
            rule("no_pulse", Level.WARNING, alerts.no_pulse),
            unknown_s=math.inf,
            urgent_after_s=alerts.no_pulse.urgent_after_s,
            can_be_cancelled=True,
        ),
        rule("drowsy", Level.ADVICE, alerts.drowsy),
        rule("stressed", Level.ADVICE, alerts.stressed),
        rule("sensor_fault", Level.WARNING, alerts.sensor_fault),
    ]
    named = {each.name: each for each in rules}
    return named | {
        "drowsy_at_speed": replace(named["drowsy"], level=Level.WARNING),
        "no_reading": replace(named["sensor_fault"], level=Level.ADVICE, after_s=alerts.sensor_fault.no_reading_s),
    }


def _seats_named(names: tuple[str, ...], settings: Settings) -> list[str]:
    """In any case of letters. A misspelt seat would silently go unwatched, and so is an error."""
    zones = {seat.name.casefold(): seat.name for seat in settings.seats}
    seats = []
    for name in names:
        folded = name.casefold()
        if folded != DRIVER and not (
            folded in zones if zones else folded in SEATS or re.fullmatch(r"passenger-[1-9]\d*", folded)
        ):
            known = (
                ", ".join(zones.values())
                or f"{DRIVER}, passenger-1, passenger-2 and so on, or with a mount {', '.join(SEATS[1:])}"
            )
            raise SettingsError(f"the alerts name the seat {name!r}, but the seats are {known}")
        exact = any(seat.name == name for seat in settings.seats)
        seats.append(settings.driver_seat if folded == DRIVER else name if exact else zones.get(folded, folded))
    return seats
