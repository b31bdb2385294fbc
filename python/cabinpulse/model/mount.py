"""Where the radar sits in the cabin, and the cabin's seats.

Places are measured from the floor between the front seats' backs: x towards the driver's side, y to the rear, z up.
"""

import math
from dataclasses import dataclass

from cabinpulse.model.errors import InputError

Place = tuple[float, float, float]

DRIVER, FRONT_PASSENGER = "driver", "front-passenger"
REAR_SEATS = ("rear-driver-side", "rear-middle", "rear-passenger-side")
SEATS = (DRIVER, FRONT_PASSENGER, *REAR_SEATS)


@dataclass(frozen=True, slots=True)
class Mount:
    place_m: Place
    tilt_deg: float
    """The radar looks to the rear, and this far down. At 90, its array's y points to the rear."""

    def __post_init__(self) -> None:
        if not all(abs(value) <= 5 for value in self.place_m):
            raise InputError(
                f"the mount's place is {list(self.place_m)}; it is in metres, and at most 5 from the seats"
            )
        if not -90 <= self.tilt_deg <= 180:
            raise InputError(f"the mount's tilt is {self.tilt_deg:g}; it must be from -90 to 180 degrees")

    def place_of(self, range_m: float, azimuth_deg: float, elevation_deg: float) -> Place:
        azimuth, elevation, tilt = map(math.radians, (azimuth_deg, elevation_deg, self.tilt_deg))
        side_m, up_m = range_m * math.sin(azimuth) * math.cos(elevation), range_m * math.sin(elevation)
        ahead_m, (x_m, y_m, z_m) = range_m * math.cos(azimuth) * math.cos(elevation), self.place_m
        rear_m = ahead_m * math.cos(tilt) + up_m * math.sin(tilt)
        return x_m + side_m, y_m + rear_m, z_m - ahead_m * math.sin(tilt) + up_m * math.cos(tilt)
