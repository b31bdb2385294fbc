"""The settings file: typed, with every unknown key and bad value an error that names it."""

import codecs
import itertools
import os
import tomllib
from pathlib import Path
from typing import Annotated, Self

import msgspec

from cabinpulse.errors import SettingsError
from cabinpulse.sources.ti_config import Chirps

MAX_SETTINGS_BYTES = 1 << 20
DRIVER = "driver"

Metres = Annotated[float, msgspec.Meta(ge=0, le=100)]
Share = Annotated[float, msgspec.Meta(ge=0, le=1)]


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The base of every table in the file."""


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


class Settings(Section, frozen=True, kw_only=True):
    sensing: Sensing = Sensing()
    seats: Annotated[tuple[Seat, ...], msgspec.Meta(max_length=5)] = ()
    fmcw: Fmcw | None = None

    def __post_init__(self) -> None:
        if len({seat.name for seat in self.seats}) < len(self.seats):
            raise ValueError("two seats have the same name")
        for near, far in itertools.pairwise(sorted(self.seats, key=lambda seat: seat.from_m)):
            if far.from_m < near.to_m:
                raise ValueError(f"the seats {near.name!r} and {far.name!r} overlap")

    def with_method(self, method: str | None) -> Self:
        if method is None:
            return self
        return msgspec.structs.replace(self, sensing=msgspec.structs.replace(self.sensing, method=method))


def load_settings(path: str | os.PathLike[str] | None) -> Settings:
    """The settings in a TOML file, or the defaults for None."""
    if path is None:
        return Settings()
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_SETTINGS_BYTES + 1)
        if len(data) > MAX_SETTINGS_BYTES:
            raise SettingsError(f"{path}: too large for a settings file; the limit is 1 MiB")
        return msgspec.convert(tomllib.loads(_decoded(data)), Settings)
    except OSError as error:
        raise SettingsError(f"{path}: {(error.strerror or str(error)).lower()}") from error
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise SettingsError(f"{path}: not valid TOML: {error}") from error
    except msgspec.ValidationError as error:
        cause = str(error).replace("Object contains unknown field", "unknown key").replace("`$.", "`")
        raise SettingsError(f"{path}: {cause}") from error


def _decoded(data: bytes) -> str:
    """TOML is UTF-8, but Windows editors save other things."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252")
    return text.replace("\r\n", "\n").replace("\r", "\n")
