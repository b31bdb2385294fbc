"""The shape of a car, the places in it for a radar, and where its people sit. model/mount.py gives the axes."""

import math
from dataclasses import dataclass

import numpy as np

from cabinpulse.model.arrays import Floats
from cabinpulse.model.mount import DRIVER, FRONT_PASSENGER, REAR_SEATS, Mount, Place

POSTURES = ("seated", "rear_facing", "footwell", "standing")
_SIDES = {DRIVER: 1, FRONT_PASSENGER: -1, **dict(zip(REAR_SEATS, (1, 0, -1), strict=True))}


@dataclass(frozen=True, kw_only=True, slots=True)
class CarBody:
    """The cabin as a box. The defaults are a middling saloon's. No measurement in a car was there to check the shares
    that are reflected and let through, which are of the amplitude."""

    width_m: float = 1.46
    height_m: float = 1.2
    front_m: float = -1.15
    row_m: float = 0.58
    """To the chests of the second row."""
    boot_m: float = 0.75
    """From there to the rear window."""
    wall_share: float = 0.4
    roof_share: float = 0.6
    floor_share: float = 0.25
    seat_share: float = 0.58
    """Through an empty front seat."""
    window_share: float = 0.55

    @property
    def sill_m(self) -> float:
        """The height from which the sides are glass."""
        return 0.6 * self.height_m

    @property
    def seat_m(self) -> float:
        """From the middle of the car to that of an outer seat."""
        return 0.26 * self.width_m


SALOON = CarBody()


@dataclass(frozen=True, slots=True)
class Viewpoint:
    mount: Mount
    yaw_deg: float = 0.0
    """Turned towards the driver's side. `Mount` cannot say this, so such a radar does not know its mount."""

    @property
    def axes(self) -> Floats:
        """Rows: the array's x, its y, and the direction in which it looks."""
        tilt, yaw = math.radians(self.mount.tilt_deg), math.radians(self.yaw_deg)
        tilted = [[1, 0, 0], [0, math.sin(tilt), math.cos(tilt)], [0, math.cos(tilt), -math.sin(tilt)]]
        turn = [[math.cos(yaw), -math.sin(yaw), 0], [math.sin(yaw), math.cos(yaw), 0], [0, 0, 1]]
        return np.array(tilted) @ np.array(turn)

    def place_at(self, range_m: float, azimuth_deg: float, elevation_deg: float = 0.0) -> Floats:
        azimuth, elevation = math.radians(azimuth_deg), math.radians(elevation_deg)
        level = math.cos(elevation)
        direction = [math.sin(azimuth) * level, math.sin(elevation), math.cos(azimuth) * level]
        return self.mount.place_m + range_m * (direction @ self.axes)

    def position_of(self, place_m: Floats) -> Place:
        """Its range, azimuth and elevation."""
        side_m, up_m, ahead_m = self.axes @ (place_m - self.mount.place_m)
        range_m = math.hypot(side_m, up_m, ahead_m)
        return range_m, math.degrees(math.atan2(side_m, ahead_m)), math.degrees(math.asin(up_m / range_m))


# Across the car in outer seats, to the rear in metres, and up as a share of the height; then the tilt and the yaw.
MOUNTS = {
    "windshield": ((0.85, -0.83, 0.92), 27, 0),
    "seat-top": ((0.45, 0.03, 0.84), 35, 145),
    "dashboard": ((1.0, -0.86, 0.6), 2, 0),
    "pillar": ((1.75, -0.9, 0.8), 20, -22),
    "mirror": ((0.0, -0.82, 0.92), 24, 0),
    "roof": ((0.0, 0.05, 0.975), 90, 0),
}
ROOM_VIEWPOINT = Viewpoint(Mount((0.0, -1.0, 0.75), 0))


def viewpoint_in(body: CarBody, mount: str | Mount) -> Viewpoint:
    if isinstance(mount, Mount):
        return Viewpoint(mount)
    (seats, rear_m, height), tilt_deg, yaw_deg = MOUNTS[mount]
    return Viewpoint(
        Mount((round(seats * body.seat_m, 3), rear_m, round(height * body.height_m, 3)), tilt_deg), yaw_deg
    )


def chest_place_m(body: CarBody, seat: str, posture: str, size: float) -> Floats:
    """Somebody who stands is outside, at that seat's window. A footwell belongs to the seat that faces it."""
    is_front, side = seat in (DRIVER, FRONT_PASSENGER), _SIDES[seat]
    seated_m, cushion_m = -0.26 if is_front else body.row_m, 0.23 * body.height_m
    if posture == "standing":
        return np.array([(side or 1) * (body.width_m / 2 + 0.3), seated_m, 0.95 * size])
    if posture == "footwell":
        return np.array([side * body.seat_m, seated_m - (0.5 if is_front else 0.33), 0.18])
    if posture == "rear_facing":
        return np.array([side * body.seat_m, seated_m - 0.22, cushion_m + 0.28])
    # A child's seat raises it.
    return np.array([side * body.seat_m, seated_m, cushion_m + 0.4 * size + 0.25 * max(1 - size, 0)])
