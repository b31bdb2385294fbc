"""What the monitor must still know after a restart. This is a stored format: a change needs a new version."""

import enum
from typing import Annotated

from msgspec import Meta, Struct

from cabinpulse.model.reports import Level

MOST_SEATS = 32
_Seconds = Annotated[int, Meta(ge=0, le=10**6)]
_Decibels = Annotated[int, Meta(ge=-1000, le=1000)]


class Phase(enum.StrEnum):
    """What the car is doing."""

    UNHEARD = "unheard"
    PARKED = "parked"
    STARTED_REMOTELY = "started_remotely"
    """It runs, but has stayed locked and has not moved."""
    RUNNING = "running"
    MOVING = "moving"
    LOST = "lost"
    """It was moving when its signals fell silent, or it shakes without them."""


class Carer(enum.StrEnum):
    """Who looks after the others."""

    NOBODY = "nobody"
    AT_THE_WHEEL = "at_the_wheel"
    """Somebody in the driver's seat of a running car, who has yet to show that they are its driver."""
    DRIVER = "driver"
    UNSEEN_DRIVER = "unseen_driver"
    """The car has been driven by somebody whom the sensors do not find."""


class Escalation(Struct, frozen=True):
    """How far an alert has come."""

    level: Level | None
    """None before its first warning."""
    lasted_s: _Seconds
    """How long it has had this level, or has waited for its first."""
    intervene: bool = False


class LeftAboard(Struct, frozen=True):
    seats: Annotated[tuple[str | None, ...], Meta(min_length=1, max_length=MOST_SEATS)]
    escalation: Escalation


class Trip(Struct, frozen=True):
    """This can hold an alert back, so it is trusted only just after it was stored."""

    phase: Phase
    carer: Carer


class Echoes(Struct, frozen=True):
    """The cabin as the radar last saw it."""

    radar: str
    """The format that the levels belong to."""
    levels_db: tuple[_Decibels | None, ...]
    """For each antenna: its noise, then the still echo of each bin that has one."""


class Memory(Struct, frozen=True, kw_only=True):
    has_signals: bool = False
    """The car's signals have been heard, so their silence means a parked car."""
    locked: bool = False
    left: LeftAboard | None = None
    trip: Trip | None = None
    seats: Annotated[dict[str, tuple[float | None, float | None]], Meta(max_length=64)] = {}
    """The range and azimuth of each seat that was learned."""
    echoes: Echoes | None = None
