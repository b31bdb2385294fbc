"""All of the alerts: a second's reading and the car's state in, the report out."""

from cabinpulse.health.aboard import Roll
from cabinpulse.health.alerts import AlertPolicy
from cabinpulse.health.car import Car
from cabinpulse.health.left_behind import LeftBehind
from cabinpulse.model.faults import Fault
from cabinpulse.model.memory import Memory
from cabinpulse.model.reports import CarState, Reading, Report
from cabinpulse.settings import Settings


class Alerting:
    def __init__(self, settings: Settings, car: Car) -> None:
        """The car takes each second before this does."""
        self._car, self._roll = car, Roll()
        self._policy, self._left_behind = AlertPolicy(settings), LeftBehind(settings)

    def restore(self, memory: Memory) -> None:
        self._left_behind.restore(memory)

    def remembered(self, t: int) -> Memory:
        left, trip = self._left_behind.remembered(t, self._car)
        return Memory(has_signals=self._car.has_signals, locked=self._car.is_locked, left=left, trip=trip)

    def step(self, t: int, reading: Reading, acknowledged: bool) -> Report:
        car, roll = self._car, self._roll
        faults = [*reading.faults, Fault.CAR_LOST.value] if car.state == CarState.UNKNOWN else reading.faults
        roll.step(reading.occupants + reading.unseated, reading.is_blind)
        alerts = self._left_behind.step(t, roll, car, acknowledged)
        alerts += self._policy.step(t, roll.people, bool(faults), car.signals, acknowledged)
        alerts.sort(key=lambda alert: (-alert.level.rank, alert.since_s))
        is_surely_empty = roll.has_looked and not (faults or reading.is_partial)
        return Report(
            t=t,
            alerts=list(dict.fromkeys(alert.name for alert in alerts)),
            occupants=reading.occupants,
            faults=faults,
            alert_details=alerts,
            vehicle=car.signals,
            car=car.state,
            aboard=max(len(roll.people), self._left_behind.count) or (0 if is_surely_empty else None),
        )
