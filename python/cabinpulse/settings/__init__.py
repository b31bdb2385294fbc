"""The settings file: typed, with every unknown key and bad value an error that names it."""

import codecs
import itertools
import os
import tomllib
from pathlib import Path
from typing import Annotated, Self

import msgspec

from cabinpulse.errors import SettingsError
from cabinpulse.settings.health import Alerts
from cabinpulse.settings.section import Section
from cabinpulse.settings.sensing import DRIVER, Fmcw, Seat, Sensing

__all__ = ["DRIVER", "Seat", "Sensing", "Settings", "load_settings"]

MAX_SETTINGS_BYTES = 1 << 20


class Settings(Section, frozen=True, kw_only=True):
    sensing: Sensing = Sensing()
    seats: Annotated[tuple[Seat, ...], msgspec.Meta(max_length=5)] = ()
    fmcw: Fmcw | None = None
    alerts: Alerts = Alerts()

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
