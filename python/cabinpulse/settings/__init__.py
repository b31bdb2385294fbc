"""The settings file: typed, with every unknown key and bad value an error that names it."""

import itertools
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self, TypeAlias

import msgspec

from cabinpulse.model.errors import InputError, SettingsError, bare_cause
from cabinpulse.model.mount import Mount
from cabinpulse.settings.bgt60 import Bgt60
from cabinpulse.settings.board import Accelerometer, Can, Emulation, Gpio, Parked, Recording, State
from cabinpulse.settings.chirps import Chirps
from cabinpulse.settings.health import Alerts
from cabinpulse.settings.network import Dashboard, Endpoint, Mqtt, Webhook
from cabinpulse.settings.radar import Radar
from cabinpulse.settings.section import Section
from cabinpulse.settings.sensing import DRIVER, MountSettings, Seat, SeatSensors, Sensing, Wifi, driver_seat
from cabinpulse.settings.usb_radars import Acconeer, Mr60, Ti, UsbRadar
from cabinpulse.settings.wiring import check_wiring
from cabinpulse.storage.text_files import decoded, read_at_most

__all__ = ["DRIVER", "Config", "Seat", "Sensing", "Settings", "load_settings"]

Config: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | None

_MAX_SETTINGS_MIB = 1


class Settings(Section, frozen=True, kw_only=True):
    sensing: Sensing = Sensing()
    seats: Annotated[tuple[Seat, ...], msgspec.Meta(max_length=5)] = ()
    mount: MountSettings | None = None
    fmcw: Chirps | None = None
    alerts: Alerts = Alerts()
    radar: Radar | None = None
    bgt60: Bgt60 | None = None
    ti: Ti | None = None
    acconeer: Acconeer | None = None
    mr60: Mr60 | None = None
    accelerometer: Accelerometer | None = None
    wifi: Wifi | None = None
    seat_sensors: SeatSensors | None = None
    gpio: Gpio = Gpio()
    can: Can | None = None
    recording: Recording | None = None
    state: State | None = None
    parked: Parked | None = None
    emulation: Emulation | None = None
    webhook: Webhook | None = None
    mqtt: Mqtt | None = None
    dashboard: Dashboard | None = None

    def __post_init__(self) -> None:
        if len(radars := self.radar_tables()) > 1:
            raise ValueError(f"there can be one radar: keep {' or '.join(radars)}")
        if len({seat.name for seat in self.seats}) < len(self.seats):
            raise ValueError("two seats have the same name")
        if sum(seat.driver for seat in self.seats) > 1:
            raise ValueError("two seats are marked as the driver's")
        for one, other in itertools.combinations(sorted(self.seats, key=lambda seat: seat.from_m), 2):
            if one.overlaps(other):
                raise ValueError(f"the seats {one.name!r} and {other.name!r} overlap")
        check_wiring(self.pins(), self.spi_devices() | {"can.spi_device": self.can.spi_device if self.can else None})
        if self.accelerometer and not radars:
            raise ValueError("accelerometer is a reference for the radar, so it needs a radar, such as [bgt60]")
        check_wiring({}, self.radar_ports() | {"wifi.port": self.wifi.port if self.wifi else None})
        if self.emulation and (self.wifi or self.seat_sensors):
            raise ValueError("emulation covers the radar and its accelerometer, not wifi or seat_sensors")
        if self.emulation and self.emulation.overflows_s and not self.bgt60:
            raise ValueError("emulation.overflows_s needs [bgt60], since only that radar has a FIFO")
        if self.emulation and self.emulation.line_faults and not self.radar_ports():
            raise ValueError("emulation.line_faults needs a radar on a serial port")
        if self.parked and not (self.emulation or "ignition" in self.car_signals()):
            raise ValueError("parked needs to know the ignition: set gpio.ignition_pin or can.vehicle.ignition")

    @property
    def has_real_pins(self) -> bool:
        return not self.emulation or self.emulation.real_pins

    @property
    def has_real_can(self) -> bool:
        """Made-up vital signs reach a real bus only where a test rig asks for it."""
        return not self.emulation or self.emulation.real_can

    @property
    def driver_seat(self) -> str:
        return driver_seat(self.seats)

    @property
    def radar_mount(self) -> Mount | None:
        return Mount(self.mount.place_m, self.mount.tilt_deg) if self.mount else None

    @property
    def has_scripted_car(self) -> bool:
        """An emulated scene brings its own car, unless wires or CAN are to give the signals."""
        return bool(self.emulation and not (self.gpio.wires() or (self.can and self.can.vehicle)))

    def car_signals(self) -> set[str]:
        """The fields of `Vehicle` that wires and CAN are to give."""
        on_can = self.can.vehicle.named() if self.can and self.can.vehicle else []
        return self.gpio.wired_signals() | {field for _, field, _ in on_can}

    @property
    def usb_radar(self) -> UsbRadar | None:
        return self.ti or self.acconeer or self.mr60

    def radar_tables(self) -> list[str]:
        return [f"[{name}]" for name in ("radar", "bgt60", "ti", "acconeer", "mr60") if getattr(self, name)]

    def radar_ports(self) -> dict[str, str]:
        """The radar's serial ports, by their keys."""
        if self.ti:
            return {"ti.command_device": self.ti.command_device, "ti.data_device": self.ti.data_device}
        module = self.radar if self.radar and self.radar.link != "spi" else None
        tables = {"radar": module, "acconeer": self.acconeer, "mr60": self.mr60}
        return {f"{name}.device": table.device for name, table in tables.items() if table}

    def pins(self) -> dict[str, int]:
        """Every pin in use, by its key."""
        radar = self.radar if self.radar and self.radar.link == "spi" else None
        tables = {"radar": radar, "bgt60": self.bgt60, "gpio": self.gpio, "can": self.can, "parked": self.parked}
        return {
            f"{name}.{key}": pin
            for name, table in tables.items()
            for key, pin in (msgspec.structs.asdict(table) if table else {}).items()
            if key.endswith("_pin") and pin is not None
        }

    def output_pins(self) -> dict[str, int]:
        """Those of the buzzer, the LEDs, the button and the power hold."""
        wires = self.gpio.wires().values()
        return {
            key: pin for key, pin in self.pins().items() if key.startswith(("gpio.", "parked.")) and pin not in wires
        }

    def spi_devices(self) -> dict[str, str]:
        """Every spidev file in use, by its key."""
        devices = {"radar.device": self.radar.device} if self.radar and self.radar.link == "spi" else {}
        if self.bgt60:
            devices["bgt60.device"] = self.bgt60.device
        if self.accelerometer:
            devices["accelerometer.device"] = self.accelerometer.device
        if self.seat_sensors:
            devices |= {f"seat_sensors.devices[{index}]": path for index, path in enumerate(self.seat_sensors.devices)}
        return devices

    def with_method(self, method: str | None) -> Self:
        if method is None:
            return self
        if not isinstance(method, str):
            raise SettingsError(f"method must be a method's name, not {type(method).__name__}")
        return msgspec.structs.replace(self, sensing=msgspec.structs.replace(self.sensing, method=method))

    def with_pulse_wave(self) -> Self:
        return msgspec.structs.replace(self, sensing=msgspec.structs.replace(self.sensing, pulse_wave=True))


def load_settings(config: Config) -> Settings:
    """The settings in a TOML file or in a dictionary of its tables, or the defaults for None."""
    if config is None:
        return Settings()
    if isinstance(config, Mapping):
        return _converted(msgspec.to_builtins(dict(config), enc_hook=_plain), "config", Path())
    if not isinstance(config, str | os.PathLike):
        raise SettingsError(f"config must be a path or a dictionary, not {type(config).__name__}")
    try:
        data = read_at_most(config, _MAX_SETTINGS_MIB, "a settings file")
        return _converted(tomllib.loads(decoded(data, warn_as=str(config))), str(config), Path(config).parent)
    except (OSError, InputError) as error:
        raise SettingsError(f"{config}: {bare_cause(error)}") from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SettingsError(f"{config}: not valid TOML: {error}") from error


def _plain(value: object) -> object:
    import numpy as np

    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic):
        return value.item()
    raise SettingsError(f"config can hold what TOML can, not {type(value).__name__}")


def _converted(tables: object, origin: str, folder: Path) -> Settings:
    try:
        return _anchored(msgspec.convert(tables, Settings), folder)
    except msgspec.ValidationError as error:
        cause = str(error).replace("Object contains unknown field", "unknown key").replace("`$.", "`")
        raise SettingsError(f"{origin}: {cause}") from error


def _anchored(settings: Settings, folder: Path) -> Settings:
    """Relative paths start at the settings file, wherever the command runs."""
    replace = msgspec.structs.replace
    radar, bgt60, can, recording = settings.radar, settings.bgt60, settings.can, settings.recording
    if radar:
        radar = replace(radar, firmware=str(folder / radar.firmware))
    if bgt60 and bgt60.registers:
        bgt60 = replace(bgt60, registers=str(folder / bgt60.registers))
    if settings.ti and settings.ti.config:
        settings = replace(settings, ti=replace(settings.ti, config=str(folder / settings.ti.config)))
    if can and can.vehicle:
        can = replace(can, vehicle=replace(can.vehicle, dbc=str(folder / can.vehicle.dbc)))
    if recording:
        recording = replace(recording, folder=str(folder / recording.folder))
    state = settings.state and replace(settings.state, folder=str(folder / settings.state.folder))
    endpoints = {"webhook": settings.webhook, "mqtt": settings.mqtt}
    anchored = {name: _with_anchored_files(endpoint, folder) for name, endpoint in endpoints.items() if endpoint}
    return replace(settings, radar=radar, bgt60=bgt60, can=can, recording=recording, state=state, **anchored)


def _with_anchored_files(endpoint: Endpoint, folder: Path) -> Endpoint:
    files = {key: getattr(endpoint, key) for key in ("ca_file", "cert_file", "key_file")}
    return endpoint.with_changes(**{key: str(folder / name) for key, name in files.items() if name})
