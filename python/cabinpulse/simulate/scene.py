"""The script of a simulated drive."""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from cabinpulse.model.arrays import Floats
from cabinpulse.model.errors import InputError
from cabinpulse.model.mount import DRIVER, SEATS, Mount
from cabinpulse.model.samples import MAX_DURATION_S, SENSORS, X4_BASEBAND_BIN_M, X4_CARRIER_HZ, Vehicle, check_range
from cabinpulse.simulate.geometry import (
    MOUNTS,
    POSTURES,
    ROOM_VIEWPOINT,
    SALOON,
    CarBody,
    Viewpoint,
    chest_place_m,
    viewpoint_in,
)

Schedule: TypeAlias = float | tuple[tuple[float, float], ...]
"""A constant, or (time in s, value) points with straight lines between them."""
Spans: TypeAlias = tuple[tuple[float, float], ...]
"""(from, to) in seconds."""

ROAD_RMS_M_PER_S2 = {"parked": 0.0, "idle": 0.0, "smooth": 0.3, "medium": 0.6, "rough": 0.9, "town": 0.35}
"""Vertical acceleration. The engine runs on all but "parked". In town the car also brakes and turns."""

RHYTHMS = ("sinus", "fibrillation", "extra_beats", "dropped_beats")
THINGS = ("coat", "bottle", "fan", "turning_fan", "phone", "leaves", "box", "passer_by", "rain", "next_room")
LEAVING_S, WALKING_OFF_S = 4.0, 3.0
OLDEST_CHILD_YEARS = 7
FIRST_UNSEEN_SEED = 10**6
"""Scenes that are fitted on have seeds under this. Those that figures are measured on have seeds from it on."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Person:
    seat: str | None = None
    posture: str = "seated"
    """One who stands, and has a seat, is outside at its window."""
    shift_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """From that seat's usual place."""
    range_m: float = 0.7
    azimuth_deg: float = 0.0
    """These two place somebody who has no seat."""
    age_years: float = 40.0
    breathing_bpm: Schedule = 15.0
    heart_bpm: Schedule = 70.0
    variability: Schedule = 1.0
    """Scales the beat-to-beat variability; 1 is a rested adult's."""
    breath_mm: float = 5.0
    pulse_mm: float = 0.3
    size: float = 1.0
    """The height, against an adult's."""
    clothing_db: float = 0.0
    """Lost there and back."""
    holds_s: Spans = ()
    moves_s: Spans = ()
    leaves_s: float | None = None
    heart_height_m: float = 0.35
    """Above the seat's cushion."""
    leans_s: Spans = ()
    """When the back is away from the backrest."""
    talks_s: Spans = ()
    coughs_s: tuple[float, ...] = ()
    irregularity: float = 0.02
    """The scatter of each breath's log length. It is 0 for a test dummy, and up to 0.3 for a baby."""
    sway_mm: float = 0.35
    sighs_s: tuple[float, ...] = ()
    cries_s: Spans = ()
    kicks_s: Spans = ()
    """When arms and legs fly, as a wakeful child's do."""
    slumps_s: float | None = None
    gasps_s: tuple[float, ...] = ()
    """Single deep breaths, which a hold does not stop."""
    enters_s: float | None = None
    paces_m: float = 0.0
    """How far someone who is on their feet wanders in range."""
    rhythm: str = "sinus"
    rhythm_from_s: float = 0.0
    """The rhythm is sinus until then."""
    pulse_share: Schedule = 1.0
    """How much of the pulse shows on the skin."""
    pulse_stops_s: float | None = None
    is_plate: bool = False
    """One flat reflector on an actuator, as on a test bench. It breathes in a sine."""
    gestures_per_min: float = 0.0
    """How often a hand or the head moves while the trunk stays still."""
    breath_share: Schedule = 1.0
    """How much of the breathing shows. It may grow shallow for a while."""

    @property
    def is_child(self) -> bool:
        return self.age_years < OLDEST_CHILD_YEARS

    def is_in(self, time_s: float) -> bool:
        """Whether they are nearer to their place than to the door."""
        from_s, to_s = -math.inf if self.enters_s is None else self.enters_s, self.leaves_s
        return from_s <= time_s - LEAVING_S / 2 < (math.inf if to_s is None else to_s)

    def is_conscious(self, time_s: float) -> bool:
        return self.pulse_stops_s is None or time_s < self.pulse_stops_s


@dataclass(frozen=True, slots=True)
class Thing:
    """Something that moves and is nobody in the car."""

    kind: str
    range_m: float | None = None
    """Anywhere if None."""
    azimuth_deg: float = 0.0
    at_s: float = 0.0
    """When a passer-by is nearest, or a box is pushed."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Receiver:
    """The radar's range bins, antennas and faults. The defaults are a clean X4's."""

    bins: int = 44
    range_start_m: float = 0.2
    bin_m: float = X4_BASEBAND_BIN_M
    spread_m: float = 0.052
    """The standard deviation of a point's echo along the range axis."""
    has_sidelobes: bool = False
    """The echo has the shape of a Hann window's transform, as an FMCW radar's has, in place of a bell's."""
    beam_deg: tuple[float, float] = (80.0, 80.0)
    """The antenna's width and height at half power."""
    antennas_wavelengths: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    mismatch: float = 0.06
    """The scatter of the channels' log gains; that of their phases is 1.7 times this, in radians."""
    noise_db: float = 0.0
    jitter_rad: float = 0.0
    """Phase noise from frame to frame, which all bins share."""
    drift_rad: float = 0.0
    glitches_per_s: float = 0.0
    """Single frames with a wrong gain and phase."""
    jumps_s: Spans = ()
    """When the still echoes jump to another level, and back."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Scene:
    people: tuple[Person, ...] = ()
    """The driver first."""
    bystanders: tuple[Person, ...] = ()
    """They stand outside."""
    road: str = "smooth"
    body: CarBody | None = SALOON
    """None for a room."""
    mount: str | Mount = "windshield"
    tells_mount: bool = True
    """Whether the recording says where the radar is, if `Mount` can say that."""
    duration_s: float = 120.0
    seed: int = 0
    steering: bool = True
    things: tuple[Thing, ...] = ()
    slams_s: tuple[float, ...] = ()
    """When a door is slammed, besides those that people use."""
    has_door_signal: bool = True
    wind_m_per_s2: float = 0.0
    """How hard gusts rock the car."""
    variety: float = 0.0
    """From 0 to 1: how far bodies, echoes and things depart at random from their plain models."""
    receiver: Receiver = Receiver()
    vehicle: tuple[tuple[float, Vehicle], ...] = ()
    """States from given times on; if empty, the road decides."""
    outages_s: Spans = ()
    """When the radar gives no frames."""
    fps: float = 400.0
    carrier_hz: float = X4_CARRIER_HZ
    accelerometer: bool = True
    sensors: tuple[str, ...] = ("radar",)
    bumps_s: tuple[float, ...] = ()
    turns_s: Spans = ()
    """When the wheel is turned far."""
    engine_rpm: float | None = None
    """Of a four-cylinder engine; if None, the road decides."""
    wifi_antennas: int = 3
    wifi_strangers: float = 0.0
    """The share of packets that come from another sender."""
    seat_hz: float = 2000.0

    def __post_init__(self) -> None:
        check_range("the duration", self.duration_s, 1, MAX_DURATION_S, "s")
        check_range("the seed", self.seed, 0, 2**63)
        choices: list[tuple[str, str, tuple[str, ...]]] = [("road", self.road, (*ROAD_RMS_M_PER_S2,))]
        choices += [("mount", self.mount, (*MOUNTS,))] if isinstance(self.mount, str) else []
        choices += [("seat", person.seat, SEATS) for person in self.people if person.seat]
        choices += [("posture", person.posture, POSTURES) for person in self.people]
        choices += [("rhythm", person.rhythm, RHYTHMS) for person in self.people]
        choices += [("thing", thing.kind, THINGS) for thing in self.things]
        for name, value, known in choices + [("sensor", sensor, SENSORS) for sensor in self.sensors or ("",)]:
            if value not in known:
                raise InputError(f"there is no {name} {value!r}; choose from {', '.join(known)}")

    def random(self, *purpose: int | str) -> np.random.Generator:
        """A generator of its own for each purpose, so that adding one part to a scene changes no other."""
        keys = (key if isinstance(key, int) else int.from_bytes(key.encode(), "little") for key in purpose)
        return np.random.default_rng([self.seed, *keys])

    @property
    def viewpoint(self) -> Viewpoint:
        return viewpoint_in(self.body, self.mount) if self.body else ROOM_VIEWPOINT

    def chest_m(self, person: Person) -> Floats:
        if not person.seat:
            return self.viewpoint.place_at(person.range_m, person.azimuth_deg)
        return chest_place_m(self.body or SALOON, person.seat, person.posture, person.size) + person.shift_m

    def door_openings(self) -> list[tuple[str, float, float]]:
        """The seat by whose door somebody gets in or out, and from when to when it is open."""
        uses = [(who.seat or DRIVER, at_s) for who in self.people for at_s in (who.enters_s, who.leaves_s)]
        return [(seat, at_s - 1.5, at_s + LEAVING_S + 2) for seat, at_s in uses if at_s is not None]

    def vehicle_at(self, time_s: float) -> Vehicle:
        speed_m_per_s = {"smooth": 25.0, "medium": 17.0, "rough": 11.0, "town": 9.0}.get(self.road, 0.0)
        state = Vehicle(ignition=self.road != "parked", locked=False, speed_m_per_s=speed_m_per_s)
        state = next((scripted for from_s, scripted in reversed(self.vehicle) if from_s <= time_s), state)
        if not (self.has_door_signal and self.body) or state == Vehicle():
            return state
        return replace(state, door_open=any(from_s <= time_s + 0.5 < to_s for _, from_s, to_s in self.door_openings()))


def scheduled(schedule: Schedule, times_s: Floats) -> Floats:
    points = np.array(schedule if isinstance(schedule, tuple) else [(0.0, schedule)], float)
    return np.interp(times_s, points[:, 0], points[:, 1])


def within(spans: Spans, times_s: Floats, fade_s: float) -> Floats:
    """1 inside the spans and 0 outside. Each edge is a smooth step that starts there and takes `fade_s`."""
    inside = np.zeros(len(times_s))
    for from_s, to_s in spans:
        if from_s <= times_s[-1] and times_s[0] <= to_s + fade_s:
            inside += smooth_step((times_s - from_s) / fade_s) - smooth_step((times_s - to_s) / fade_s)
    return inside


def smooth_step(share: Floats) -> Floats:
    clipped = np.clip(share, 0, 1)
    return clipped * clipped * (3 - 2 * clipped)
