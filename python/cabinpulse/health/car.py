"""The one owner of the car's state. It joins the car's signals, their silence and the accelerometer."""

import enum
from dataclasses import replace

import numpy as np

from cabinpulse.model.arrays import Floats
from cabinpulse.model.memory import Memory, Phase
from cabinpulse.model.reports import CarState
from cabinpulse.model.samples import Vehicle

# The tracker needs this long to see that somebody has gone, and the car may be locked by then.
EXIT_SHOWS_S = 15
TEMPERATURE_KEPT_S = 600
# A smooth road gives about twice this between 0.5 and 4 Hz; wind and an idling engine give less than half.
ROAD_M_PER_S2 = 0.08
SHAKES_FOR_S, RESTS_FOR_S = 10, 20
# A child who jumps about shakes a car too, so a start in a locked car takes longer to become a drive.
SHAKES_LOCKED_FOR_S = 30
# Against an ignition that says "off", a speed counts for this long after each change.
SPEED_IS_FRESH_S = 10
_PARTS_PER_S = 8
_SILENCE = Vehicle()


class Sign(enum.Enum):
    """What one second says about the car."""

    STANDS = enum.auto()
    """The ignition is off; or it is not heard, and the car does not move."""
    IDLES = enum.auto()
    RUNS = enum.auto()
    """The ignition is on, and nothing says whether the car moves."""
    MOVES = enum.auto()
    SHAKES = enum.auto()
    """Only the accelerometer speaks, and it feels a road; or the car moves, although its ignition is off."""
    SILENT = enum.auto()


_UNHEARD, _PARKED, _REMOTE, _RUNNING, _MOVING, _LOST = Phase
# fmt: off
_NEXT = {
    #           STANDS   IDLES     RUNS      MOVES    SHAKES SILENT
    _UNHEARD: (_PARKED, _REMOTE,  _RUNNING, _MOVING, _LOST, _UNHEARD),
    _PARKED:  (_PARKED, _REMOTE,  _REMOTE,  _MOVING, _LOST, _PARKED),
    _REMOTE:  (_PARKED, _REMOTE,  _REMOTE,  _MOVING, _LOST, _PARKED),
    _RUNNING: (_PARKED, _RUNNING, _RUNNING, _MOVING, _LOST, _PARKED),
    _MOVING:  (_PARKED, _RUNNING, _LOST,    _MOVING, _LOST, _LOST),
    _LOST:    (_PARKED, _RUNNING, _LOST,    _MOVING, _LOST, _LOST),
}
# fmt: on
_STATES = {
    _UNHEARD: CarState.PARKED,
    _PARKED: CarState.PARKED,
    _REMOTE: CarState.PARKED,
    _RUNNING: CarState.IN_USE,
    _MOVING: CarState.IN_USE,
    _LOST: CarState.UNKNOWN,
}


def next_phase(phase: Phase, sign: Sign, is_locked: bool) -> Phase:
    """A start is a remote one only for as long as the car stays locked."""
    following = _NEXT[phase][sign.value - 1]
    return _RUNNING if following == _REMOTE and not is_locked else following


class Car:
    def __init__(self, has_signals: bool) -> None:
        """With `has_signals`, a wire or a bus is there, even if it never speaks."""
        self.has_signals, self.phase = has_signals, _UNHEARD
        self.signals = _SILENCE
        """As they are heard. A parked car's bus goes to sleep, so "off" and the locks keep their values after it."""
        self.is_locked = False
        """As last heard."""
        self.is_driven = False
        """Whether it moves in this very second. A phase that rests on the accelerometer outlasts a stop."""
        self._road, self._heard = _RoadFeel(), _SILENCE
        self._shut_s, self._speed_age_s, self._temperature_age_s = EXIT_SHOWS_S, SPEED_IS_FRESH_S, 0

    @property
    def state(self) -> CarState | None:
        return _STATES[self.phase] if self.has_signals else None

    @property
    def was_open(self) -> bool:
        """Whether anybody can just have got out."""
        return self._shut_s < EXIT_SHOWS_S

    def restore(self, memory: Memory) -> None:
        self.has_signals, self.is_locked = self.has_signals or memory.has_signals, memory.locked
        self.phase = memory.trip.phase if memory.trip else _PARKED if memory.left else _UNHEARD

    def step(self, heard: Vehicle, accel: Floats | None) -> None:
        self.has_signals = self.has_signals or heard != _SILENCE
        if heard.locked is not None or heard.door_open:
            self.is_locked = bool(heard.locked)
        is_shut = self.is_locked if heard.door_open is None else not heard.door_open
        self._shut_s = self._shut_s + 1 if is_shut else 0
        if self.has_signals:
            self.phase = next_phase(self.phase, self._sign(heard, accel), self.is_locked)
        self.is_driven = self.phase == _MOVING and (heard.is_moving or self._road.is_felt)
        self.signals, self._heard = self._held(heard), heard

    def _sign(self, heard: Vehicle, accel: Floats | None) -> Sign:
        has_speed = heard.speed_m_per_s is not None
        is_disputed = heard.ignition is False and replace(heard, ignition=None).is_moving
        needs_s = SHAKES_LOCKED_FOR_S if self.phase == _REMOTE else SHAKES_FOR_S
        shakes = self._road.step(accel, heard.is_moving if has_speed and not is_disputed else None, needs_s)
        moves = heard.is_moving if has_speed else shakes
        has_changed = is_disputed and self._heard.ignition is False and heard.speed_m_per_s != self._heard.speed_m_per_s
        self._speed_age_s = 0 if has_changed else self._speed_age_s + 1
        if heard.ignition is False:
            is_rolling = is_disputed and (self._road.is_felt or self._speed_age_s < SPEED_IS_FRESH_S)
            return Sign.SHAKES if is_rolling else Sign.STANDS
        if moves:
            return Sign.MOVES if heard.ignition or has_speed else Sign.SHAKES
        if heard.ignition:
            return Sign.RUNS if moves is None else Sign.IDLES
        return Sign.SILENT if moves is None else Sign.STANDS

    def _held(self, heard: Vehicle) -> Vehicle:
        last = self.signals
        if heard.ignition is None and last.ignition is False and self.phase == _PARKED:
            heard = replace(heard, ignition=False)
        if heard.locked is None and heard.ignition is False and not heard.door_open:
            heard = replace(heard, locked=last.locked)
        self._temperature_age_s = self._temperature_age_s + 1 if heard.temperature_c is None else 0
        if 0 < self._temperature_age_s <= TEMPERATURE_KEPT_S:
            heard = replace(heard, temperature_c=last.temperature_c)
        return heard


class _RoadFeel:
    """Whether the car is on the road, by its shaking. A dead accelerometer is still too, so stillness counts only
    once this one has felt a road."""

    def __init__(self) -> None:
        self._shakes: bool | None = None
        self._shaken_s = self._still_s = 0
        self.is_felt = False
        """In the last second, and for long enough before it."""

    def step(self, accel: Floats | None, moves: bool | None, needs_s: int) -> bool | None:
        """`moves` is what the speed says, which needs no second opinion."""
        self.is_felt = False
        if accel is None:
            return None
        if moves is not None and self._shakes is not None:
            self._shakes, self._shaken_s, self._still_s = moves, 0, 0
            return moves
        # Means over parts of the second take out the engine, and their variance takes out gravity.
        parts = accel[: len(accel) // _PARTS_PER_S * _PARTS_PER_S].reshape(_PARTS_PER_S, -1, 3)
        with np.errstate(all="ignore"):
            power = float(parts.mean(axis=1, dtype=float).var(axis=0).sum())
        if not np.isfinite(power):
            return None
        is_shaken = power > ROAD_M_PER_S2**2
        self._shaken_s = min(self._shaken_s + 1, needs_s) if is_shaken else max(self._shaken_s - 1, 0)
        self._still_s = 0 if is_shaken else self._still_s + 1
        if self._shaken_s == needs_s:
            self._shakes = self.is_felt = True
        elif self._shakes and self._still_s >= RESTS_FOR_S:
            self._shakes = False
        return self._shakes
