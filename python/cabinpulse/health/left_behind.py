"""The alert for anybody aboard a standing car who is not looked after."""

import math
from dataclasses import replace

from msgspec.structs import replace as replace_fields

from cabinpulse.health.aboard import Aboard, Roll
from cabinpulse.health.alarm import Alarm, Evidence, Rule
from cabinpulse.health.car import Car
from cabinpulse.health.care import Care
from cabinpulse.model.memory import MOST_SEATS, Carer, LeftAboard, Memory, Phase, Trip
from cabinpulse.model.reports import Alert, Level
from cabinpulse.settings import Settings

NAME = "occupant_left_behind"


class LeftBehind:
    """One timer serves the whole car, so that a child who changes seats does not start it again."""

    def __init__(self, settings: Settings) -> None:
        self._timing = timing = settings.alerts.occupant_left_behind
        locked = Rule(
            name=NAME,
            level=Level.WARNING,
            after_s=timing.after_s,
            clear_after_s=timing.clear_after_s,
            unknown_s=math.inf,
            repeat_s=settings.alerts.repeat_s,
            urgent_after_s=timing.urgent_after_s,
            delay_s=timing.delay_s,
            intervene_after_s=timing.intervene_after_s,
        )
        hot = replace(locked, level=Level.URGENT, intervene_after_s=0)
        # By whether the car is locked, and whether it is hot.
        self._rules = {
            (True, False): locked,
            (False, False): replace(locked, after_s=timing.unlocked_after_s),
            (True, True): hot,
            (False, True): replace(hot, after_s=min(timing.unlocked_after_s, timing.hot_unlocked_after_s)),
        }
        self._care = Care(settings.driver_seat)
        self._alarm: Alarm | None = None
        self._left: list[Aboard] = []
        """Those who are found, and not looked after."""
        self._lost: list[str | None] = []
        """The seats of those among them who have vanished without getting out."""
        self._seats: tuple[str | None, ...] = ()
        """Of both. They stand while the alert clears."""

    @property
    def count(self) -> int:
        """How many are left in the car, whether they are still found or not."""
        return len(self._left) + len(self._lost)

    def restore(self, memory: Memory) -> None:
        if memory.trip:
            self._care.restore(memory.trip.carer)
        if memory.left:
            self._alarm = Alarm.resumed(None, self._rules[True, False], memory.left.escalation)
            self._seats, self._lost = memory.left.seats, list(memory.left.seats)

    def remembered(self, t: int, car: Car) -> tuple[LeftAboard | None, Trip | None]:
        left = LeftAboard(self._seats, self._alarm.escalation(t)) if self._alarm else None
        carer = self._care.carer
        if car.phase == Phase.LOST:
            return left, Trip(Phase.LOST, carer)
        if carer == Carer.NOBODY:
            return left, None
        # Every red light would otherwise cost two writes.
        return left, Trip(Phase.RUNNING if car.phase == Phase.MOVING else car.phase, carer)

    def step(self, t: int, roll: Roll, car: Car, acknowledged: bool) -> list[Alert]:
        if not car.has_signals:
            return []
        evidence = self._evidence(roll, car)
        if self._alarm is None:
            if not self._seats:
                return []
            self._alarm = Alarm(None)
        temperature_c = car.signals.temperature_c
        rule = self._rules[car.is_locked, temperature_c is not None and temperature_c > self._timing.hot_above_c]
        alert = self._alarm.step(t, rule, evidence, acknowledged)
        if self._alarm.is_over:
            self._alarm, self._left, self._lost, self._seats = None, [], [], ()
        return [replace_fields(alert, seat=seat) for seat in dict.fromkeys(self._seats)] if alert else []

    def _evidence(self, roll: Roll, car: Car) -> Evidence:
        is_looked_after = self._care.step(roll, car)
        if is_looked_after:
            return Evidence.ABSENT
        if not roll.is_blind or roll.people:
            self._follow(roll, car)
        if not self.count:
            return Evidence.ABSENT
        self._seats = (*(each.seat for each in self._left), *self._lost)[:MOST_SEATS]
        if is_looked_after is None or car.phase == Phase.LOST:
            return Evidence.UNKNOWN
        # Whoever was aboard before the radar went blind is still aboard.
        if self._left or roll.is_blind:
            return Evidence.PRESENT
        if not roll.has_looked:
            return Evidence.UNKNOWN
        return Evidence.VANISHED if self._alarm and self._alarm.level else Evidence.PRESENT

    def _follow(self, roll: Roll, car: Car) -> None:
        """Each is judged once: opening the car later does not make a disappearance a departure."""
        left = [each for each in roll.people if each is not self._care.driver]
        missing = [each for each in self._left if each not in roll.people]
        self._lost += [each.seat for each in missing if not each.has_gone(car.was_open)]
        for each in left:
            # Children change seats, but whoever appears in another seat of an open car may have got in.
            if self._lost and each not in self._left and (each.seat in self._lost or not car.was_open):
                self._lost.remove(each.seat if each.seat in self._lost else self._lost[0])
                each.was_lost = True
        self._left = left
