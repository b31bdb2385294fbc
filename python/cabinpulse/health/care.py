"""Whether those aboard are looked after. That takes evidence: a driver who has stayed, or an adult who is awake."""

import enum

from cabinpulse.health.aboard import Aboard, Roll
from cabinpulse.health.car import Car
from cabinpulse.model.memory import Carer, Phase

# In an open car. A heater or a remote start may turn the ignition on for a moment.
DRIVER_AFTER_S = 12
# A driver who is not found may have left while the monitor was down, so the car must move again within this time.
UNSEEN_AFTER_RESTART_S = 120


class Wheel(enum.Enum):
    """What one second says about the driver's seat. The first that holds counts."""

    DRIVEN = enum.auto()
    """Its occupant moves the car, or is shut in since they did, or has kept it running and open for a while."""
    DRIVEN_UNSEEN = enum.auto()
    TAKEN = enum.auto()
    """It is taken in a running car, by somebody who may have started that."""
    KEPT = enum.auto()
    """Whoever had it is still aboard."""
    SEALED = enum.auto()
    """The car runs, and has stayed locked."""
    EMPTY = enum.auto()


_IN_USE = (Phase.RUNNING, Phase.MOVING)
_NOBODY, _AT_WHEEL, _DRIVER, _UNSEEN = Carer
# fmt: off
_NEXT = {
    #            DRIVEN   DRIVEN_UNSEEN TAKEN      KEPT     SEALED   EMPTY
    _NOBODY:   (_DRIVER, _UNSEEN,      _AT_WHEEL, _NOBODY, _NOBODY, _NOBODY),
    _AT_WHEEL: (_DRIVER, _UNSEEN,      _AT_WHEEL, _NOBODY, _NOBODY, _NOBODY),
    _DRIVER:   (_DRIVER, _UNSEEN,      _AT_WHEEL, _DRIVER, _NOBODY, _NOBODY),
    _UNSEEN:   (_DRIVER, _UNSEEN,      _AT_WHEEL, _NOBODY, _UNSEEN, _NOBODY),
}
# fmt: on


def next_carer(carer: Carer, wheel: Wheel) -> Carer:
    return _NEXT[carer][wheel.value - 1]


class Care:
    def __init__(self, driver_seat: str) -> None:
        self._driver_seat = driver_seat
        self.carer = _NOBODY
        self.driver: Aboard | None = None
        self._at_wheel_s = self._awaits_unseen_s = 0
        self._awaits_driver = self._is_shut_in = False

    def restore(self, carer: Carer) -> None:
        """Whoever had the driver's seat must be found in it again."""
        self._awaits_driver = carer == _DRIVER
        self._awaits_unseen_s = UNSEEN_AFTER_RESTART_S * (carer == _UNSEEN)

    def step(self, roll: Roll, car: Car) -> bool | None:
        """Whether those aboard are looked after; None while a driver may yet be found."""
        seated = next((each for each in roll.people if each.seat == self._driver_seat and not each.who.is_child), None)
        is_sealed = car.phase in _IN_USE and car.is_locked and not car.signals.door_open
        # A track can outlast its person, but it then has no rates.
        is_measured = self.carer == _DRIVER and seated is not None and seated.has_rate and not car.was_open
        self._is_shut_in = is_sealed and (self._is_shut_in or car.is_driven or is_measured)
        self._awaits_unseen_s = self._awaits_unseen_s - 1 if is_sealed else 0
        wheel = self._wheel(seated, roll, car, is_sealed)
        self.carer = next_carer(self.carer, wheel)
        if wheel != Wheel.KEPT or self.carer == _NOBODY:
            self.driver = seated if self.carer in (_AT_WHEEL, _DRIVER) else None
        self._at_wheel_s = self._at_wheel_s + 1 if self.carer == _AT_WHEEL and not car.is_locked else 0
        self._awaits_driver = self._awaits_driver and not (seated or roll.has_looked or roll.is_blind)
        is_in_use = car.phase in _IN_USE
        # A blind radar cannot see the driver get out.
        has_carer = self.carer == _UNSEEN or (self.driver is not None and (self.driver.is_seen or is_in_use))
        if has_carer or any(each.is_awake_adult for each in roll.people):
            return True
        is_looking = is_in_use and car.is_locked and not (roll.has_looked or roll.is_blind)
        return None if self._awaits_driver or self._awaits_unseen_s > 0 or is_looking else False

    def _wheel(self, seated: Aboard | None, roll: Roll, car: Car, is_sealed: bool) -> Wheel:
        if car.is_driven or self._is_shut_in:
            return Wheel.DRIVEN if seated else Wheel.DRIVEN_UNSEEN
        is_kept = any(each is self.driver and not each.who.is_child for each in roll.people)
        is_running = car.phase in _IN_USE
        if seated and (self._awaits_driver or (is_running and is_kept and self._at_wheel_s >= DRIVER_AFTER_S)):
            return Wheel.DRIVEN
        if is_running and roll.is_blind and not (seated or car.is_locked):
            return Wheel.DRIVEN_UNSEEN
        # Whoever climbs into the driver's seat of a locked car has not started it.
        may_have_started = not car.is_locked or seated is self.driver or not roll.has_looked
        if seated and is_running and may_have_started and not (is_kept and self.carer == _DRIVER):
            return Wheel.TAKEN
        if is_kept:
            return Wheel.KEPT
        return Wheel.SEALED if is_sealed else Wheel.EMPTY
