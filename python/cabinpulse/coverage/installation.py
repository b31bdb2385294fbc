"""What is put to the test: a radar, its mount, the car, and the monitor's settings."""

from dataclasses import dataclass, replace

import msgspec

from cabinpulse.coverage.radars import RadarModel
from cabinpulse.model.errors import SettingsError
from cabinpulse.model.mount import Mount
from cabinpulse.sensing.cabin_seats import can_name_seats
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.geometry import SALOON, CarBody, Viewpoint, viewpoint_in
from cabinpulse.simulate.scene import Scene

CARS = {
    "small": CarBody(width_m=1.3, height_m=1.1, front_m=-1.0, row_m=0.46, boot_m=0.4),
    "medium": SALOON,
    "large": CarBody(width_m=1.62, height_m=1.34, front_m=-1.3, row_m=0.72, boot_m=1.2),
}
# A radar may lie this far inside the trim.
_TRIM_M = 0.1


@dataclass(frozen=True, slots=True)
class Installation:
    radar: RadarModel
    mount: str | Mount
    """One of the simulator's by name, or the user's."""
    car: str
    settings: Settings

    def __post_init__(self) -> None:
        if not holds(body := self.body, self.mount):
            cabin = f"{body.width_m:g} m wide and {body.height_m:g} m high, from {body.front_m:g} to {rear_m(body):g} m"
            place = list(self.viewpoint.mount.place_m)
            raise SettingsError(f"mount.place_m: {place} lies outside the {self.car} car, whose cabin is {cabin}")

    @property
    def body(self) -> CarBody:
        return CARS[self.car]

    @property
    def viewpoint(self) -> Viewpoint:
        return viewpoint_in(self.body, self.mount)

    @property
    def monitor_settings(self) -> Settings:
        """The scene tells its own mount, which may have been chosen in place of the file's."""
        return msgspec.structs.replace(self.settings, mount=None)

    @property
    def names_seats(self) -> bool:
        return can_name_seats(Cabin(self.watching(Scene())).radar) and not self.settings.seats

    def watching(self, scene: Scene) -> Scene:
        signals = self.settings.car_signals()
        scene = replace(scene, body=self.body, mount=self.mount, accelerometer=bool(self.settings.accelerometer))
        return self.radar.watching(replace(scene, has_door_signal=not signals or "door_open" in signals))


def rear_m(body: CarBody) -> float:
    return body.row_m + body.boot_m


def holds(body: CarBody, mount: str | Mount) -> bool:
    x_m, y_m, z_m = viewpoint_in(body, mount).mount.place_m
    beyond_m = (abs(x_m) - body.width_m / 2, body.front_m - y_m, y_m - rear_m(body), -z_m, z_m - body.height_m)
    return max(beyond_m) <= _TRIM_M
