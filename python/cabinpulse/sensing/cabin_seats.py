"""The cabin's seats by name, for a radar whose mount is known and whose antennas tell directions."""

import math

from cabinpulse.model.mount import DRIVER, SEATS, Mount
from cabinpulse.model.samples import RadarFormat
from cabinpulse.sensing.seating import Position

# Across the car and to the rear. Each row's place lies halfway between its chests and its footwells.
_PLACES_M = dict(zip(SEATS, [(0.38, -0.4), (-0.38, -0.4), (0.4, 0.48), (0.0, 0.48), (-0.4, 0.48)], strict=True))
_CHEST_HEIGHT_M = 0.62
# Somebody keeps their seat until another is nearer by this much.
_KEPT_BY_M = 0.08
# From further back, a line of antennas cannot tell the front row from the rear one.
_BEFORE_THE_SEATS_M = -0.4


def can_name_seats(radar: RadarFormat) -> bool:
    return bool(
        radar.mount
        and radar.bins > 1
        and radar.has_azimuth
        and (radar.has_elevation or radar.mount.place_m[1] < _BEFORE_THE_SEATS_M)
    )


def place_on_floor_m(mount: Mount, position: Position) -> tuple[float, float]:
    """Without an elevation, the chest is taken to be at the usual height."""
    range_m, azimuth_deg = position.range_m or 0, position.azimuth_deg or 0
    if position.elevation_deg is not None:
        return mount.place_of(range_m, azimuth_deg, position.elevation_deg)[:2]
    side_m, (x_m, y_m, z_m) = range_m * math.sin(math.radians(azimuth_deg)), mount.place_m
    return x_m + side_m, y_m + math.sqrt(max(range_m**2 - side_m**2 - (z_m - _CHEST_HEIGHT_M) ** 2, 0))


def cabin_seats(mount: Mount, found: dict[int, Position], before: dict[int, str]) -> dict[int, str]:
    """By id, the nearest free seat. Whoever shares a seat is given another, but never the driver's."""
    choices = []
    for id, position in found.items():
        x_m, y_m = place_on_floor_m(mount, position)
        # A wrong row is the worse mistake, and ranges are better known than directions.
        apart_m = {
            seat: abs(x_m - at_m[0])
            + 2 * abs(y_m - at_m[1])
            + 9 * ((y_m < 0) != (at_m[1] < 0))
            - _KEPT_BY_M * (before.get(id) == seat)
            for seat, at_m in _PLACES_M.items()
        }
        own_m = min(apart_m.values())
        choices += [
            (each_m - own_m, seat != before.get(id), own_m, id, seat)
            for seat, each_m in apart_m.items()
            if seat != DRIVER or each_m == own_m
        ]
    seats: dict[int, str] = {}
    for *_, id, seat in sorted(choices):
        if id not in seats and seat not in seats.values():
            seats[id] = seat
    return {id: seats[id] for id in found if id in seats}
