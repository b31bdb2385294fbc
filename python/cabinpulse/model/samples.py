"""What a source gives: a layout that says which sensors there are, then timed blocks of their samples."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, TypeAlias

from cabinpulse.model.arrays import Array, Complexes, Floats
from cabinpulse.model.errors import InputError
from cabinpulse.model.limits import MAX_SEAT_SENSORS as MAX_SEAT_SENSORS
from cabinpulse.model.limits import check_range as check_range
from cabinpulse.model.memory import Memory
from cabinpulse.model.mount import Mount
from cabinpulse.model.trips import Usual
from cabinpulse.model.vehicle import Vehicle as Vehicle

LIGHT_M_PER_S = 299_792_458.0
X4_CARRIER_HZ = 7.29e9
X4_SAMPLE_RATE_HZ = 23.328e9
X4_RF_BIN_M = LIGHT_M_PER_S / (2 * X4_SAMPLE_RATE_HZ)
X4_BASEBAND_BIN_M = 8 * X4_RF_BIN_M

SENSORS = ("radar", "wifi", "seat")
Signal: TypeAlias = Literal["rf", "baseband"]

MAX_BINS = 4096
MAX_ANTENNAS = 16
MAX_DURATION_S = 7 * 24 * 3600
# Sums of sample periods miss a whole second by rounding.
ROUNDING = 1e-6


def samples_before(time_s: float, rate_hz: float) -> int:
    """How many of a sensor's samples come before a time."""
    return math.ceil(time_s * rate_hz - ROUNDING)


@dataclass(frozen=True, kw_only=True, slots=True)
class RadarFormat:
    fps: float
    carrier_hz: float
    bins: int
    rf: bool = False
    """Real RF samples, in place of complex baseband."""
    range_start_m: float | None = None
    """None, like `bin_m`, for a radar with one bin."""
    bin_m: float | None = None
    antennas_m: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    """Each antenna's place: x towards the driver's side, and y up. An echo from range r, azimuth a and elevation e has
    the phase 2 pi (x sin a cos e + y sin e - 2 r) / wavelength."""
    picks_one_person: bool = False
    """The radar itself chooses whom it sends, so it can never show that a car is empty."""
    mount: Mount | None = None

    def __post_init__(self) -> None:
        # A measured rate may lie a little outside the nominal limits.
        if not 9.5 <= self.fps <= 1050:
            check_range("the frame rate", self.fps, 10, 1000, "frames a second")
        check_range("the carrier", self.carrier_hz, 1e9, 3e11, "Hz")
        check_range("the number of RF bins" if self.rf else "the number of bins", self.bins, 1 + 15 * self.rf, MAX_BINS)
        if self.bins > 1:
            if self.range_start_m is None or self.bin_m is None:
                raise InputError("frames with several bins need range_start_m and bin_m")
            check_range("the first bin's range", self.range_start_m, -10, 100, "m")
            check_range("the bin length", self.bin_m, 1e-4, 10, "m")
        check_range("the number of antennas", self.antennas, 1, MAX_ANTENNAS)
        for coordinate_m in (value for place in self.antennas_m for value in place):
            check_range("an antenna's place", coordinate_m, -1, 1, "m")

    @property
    def antennas(self) -> int:
        return len(self.antennas_m)

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_PER_S / self.carrier_hz

    @property
    def has_azimuth(self) -> bool:
        return self._spreads_along(0)

    @property
    def has_elevation(self) -> bool:
        return self._spreads_along(1)

    def _spreads_along(self, axis: int) -> bool:
        return any(abs(place[axis] - self.antennas_m[0][axis]) > 0.1 * self.wavelength_m for place in self.antennas_m)


@dataclass(frozen=True, kw_only=True, slots=True)
class WifiFormat:
    """The shape of one packet's channel state."""

    receivers: int
    transmitters: int
    subcarriers: int

    def __post_init__(self) -> None:
        check_range("the number of receive antennas", self.receivers, 1, 8)
        check_range("the number of transmit antennas", self.transmitters, 1, 8)
        check_range("the number of subcarriers", self.subcarriers, 1, 2048)

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.receivers, self.transmitters, self.subcarriers


@dataclass(frozen=True, kw_only=True, slots=True)
class SeatFormat:
    rate_hz: float
    sensors: int

    def __post_init__(self) -> None:
        # A measured rate may lie a little outside the nominal limits.
        if not 95 <= self.rate_hz <= 4200:
            check_range("the seat's sample rate", self.rate_hz, 100, 4000, "Hz")
        check_range("the number of seat sensors", self.sensors, 1, MAX_SEAT_SENSORS)


@dataclass(frozen=True, kw_only=True, slots=True)
class Layout:
    """The sensors of a source. Sample n of each is at n / rate seconds; only Wi-Fi packets bring their own times."""

    radar: RadarFormat | None = None
    accel_hz: float | None = None
    wifi: WifiFormat | None = None
    seat: SeatFormat | None = None
    has_vehicle: bool = False
    """A wire or a bus is there to give the car's signals, so that its silence means something."""

    def __post_init__(self) -> None:
        if self.accel_hz is not None:
            check_range("accel_hz", self.accel_hz, 10, 10_000, "Hz")


@dataclass(frozen=True, kw_only=True, slots=True)
class Block:
    """The next samples of each sensor. A lost sample is a row of NaN, so that time keeps its pace."""

    end_s: float
    """Every sample from before this time has now been given. It advances even when a device is silent."""
    frames: Array | None = None
    """Time x antennas x bins. A source with one antenna may leave that axis out."""
    accel: Floats | None = None
    """Rows of three axes, in m/s^2."""
    csi: Complexes | None = None
    """Wi-Fi packets x receive antennas x transmit antennas x subcarriers. A lost packet is simply absent."""
    csi_times_s: Floats | None = None
    """The time of each packet, in rising order."""
    seat: Floats | None = None
    """Rows with one value for each accelerometer in the seat, in any unit."""
    vehicle: tuple[tuple[float, Vehicle], ...] = ()
    """States, each with the time from which it holds."""
    faults: tuple[str, ...] = ()
    """What is wrong with the devices at `end_s`, in words."""
    acknowledged: bool = False
    """The button that acknowledges alerts was pressed in this block."""
    time: datetime | None = None
    """The wall clock at `end_s`, for live samples."""
    memory: Memory | None = None
    """What an earlier run stored. It travels in the first block, so that it is recorded and replays."""
    baseline: Usual | None = None
    """The driver's, from the stored trips. It travels like `memory`, and again when a trip has changed it."""


@dataclass(frozen=True, slots=True)
class Source:
    """A radar, a file and the simulator all look like this. `blocks` can be read once."""

    layout: Layout
    blocks: Iterable[Block]
    duration_s: float | None = None
    settings: dict[str, Any] | None = None
    """The settings that are stored in a recording."""
