"""The settings of sensing."""

from typing import Annotated

import msgspec

from cabinpulse.settings.section import Metres, Section, Share
from cabinpulse.sources.ti_config import Chirps

DRIVER = "driver"


class Seat(Section, frozen=True, kw_only=True):
    name: Annotated[str, msgspec.Meta(min_length=1, max_length=64)]
    from_m: Metres
    to_m: Metres

    def __post_init__(self) -> None:
        if self.from_m >= self.to_m:
            raise ValueError("from_m must be less than to_m")


class Sensing(Section, frozen=True, kw_only=True):
    method: str = "default"
    least_breathing_quality: Share = 0.5
    least_heart_quality: Share = 0.7
    use_accelerometer: bool = True
    pulse_wave: bool = False
    """Recover the shape of the pulse wave too."""


class Fmcw(Section, frozen=True, kw_only=True):
    """The chirps of DCA1000 captures that come without a .cfg file."""

    start_hz: float
    slope_hz_per_s: float
    sample_rate_hz: float
    samples: int
    receivers: int
    loops: int
    fps: float
    chirps_per_loop: int = 1

    def __post_init__(self) -> None:
        self.chirps()

    def chirps(self) -> Chirps:
        return Chirps(**msgspec.structs.asdict(self))
