"""The settings of sensing."""

from typing import Annotated, Literal

import msgspec

from cabinpulse.model.limits import MAX_SEAT_SENSORS
from cabinpulse.model.mount import DRIVER as DRIVER
from cabinpulse.settings.section import Metres, Section, Share

_Path = Annotated[str, msgspec.Meta(min_length=1, max_length=4096)]
_Offset = Annotated[float, msgspec.Meta(ge=-5, le=5)]
Degrees = Annotated[float, msgspec.Meta(ge=-90, le=90)]


class Seat(Section, frozen=True, kw_only=True):
    name: Annotated[str, msgspec.Meta(min_length=1, max_length=64)]
    from_m: Metres
    to_m: Metres
    from_deg: Degrees = -90
    to_deg: Degrees = 90
    """Positive towards the driver's side. Directions count only for a radar with several antennas."""
    driver: bool = False
    """Marks the driver's seat, where that has another name."""

    def __post_init__(self) -> None:
        if self.from_m >= self.to_m:
            raise ValueError("from_m must be less than to_m")
        if self.from_deg >= self.to_deg:
            raise ValueError("from_deg must be less than to_deg")

    def holds(self, range_m: float | None, azimuth_deg: float | None) -> bool:
        """What a radar cannot tell does not count."""
        in_range = range_m is None or self.from_m <= range_m <= self.to_m
        return in_range and (azimuth_deg is None or self.from_deg <= azimuth_deg <= self.to_deg)

    def overlaps(self, other: "Seat") -> bool:
        in_range = self.from_m < other.to_m and other.from_m < self.to_m
        return in_range and self.from_deg < other.to_deg and other.from_deg < self.to_deg


def driver_seat(seats: tuple[Seat, ...]) -> str:
    """The name of the seat that is marked as the driver's, or else called so in any case of letters."""
    named = (seat.name for seat in seats if seat.name.strip().casefold() == DRIVER)
    return next((seat.name for seat in seats if seat.driver), None) or next(named, DRIVER)


class MountSettings(Section, frozen=True, kw_only=True):
    """Where the radar sits, from the floor between the front seats' backs."""

    place_m: tuple[_Offset, _Offset, _Offset]
    """Towards the driver's side, to the rear, and up."""
    tilt_deg: Annotated[float, msgspec.Meta(ge=-90, le=180)]
    """It looks to the rear, and this far down."""


class Sensing(Section, frozen=True, kw_only=True):
    method: str = "default"
    least_breathing_quality: Share | None = None
    """None leaves each sensor its own."""
    least_heart_quality: Share = 0.7
    use_accelerometer: bool = True
    pulse_wave: bool = False
    """Let a network draw a pulse wave too."""

    def least_breathing(self, usual: float = 0.5) -> float:
        return usual if self.least_breathing_quality is None else self.least_breathing_quality


class Wifi(Section, frozen=True, kw_only=True):
    """An ESP32 that prints channel state on a serial port."""

    port: _Path = "/dev/ttyUSB0"
    baud: Annotated[int, msgspec.Meta(ge=9600, le=4_000_000)] = 921_600
    sender: Annotated[str, msgspec.Meta(pattern=r"^([0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}$")] | None = None
    """The MAC address to listen to, in place of the busiest one."""


class SeatSensors(Section, frozen=True, kw_only=True):
    """ADXL355 accelerometers in the driver's seat."""

    devices: Annotated[tuple[_Path, ...], msgspec.Meta(min_length=1, max_length=MAX_SEAT_SENSORS)]
    rate_hz: Literal[125, 250, 500, 1000, 2000, 4000] = 2000
    axis: Literal["x", "y", "z"] = "z"
    """The one that points at the body."""
