"""All of a source's sensors, as one."""

from collections.abc import Callable, Collection
from typing import Protocol

from msgspec.structs import replace

from cabinpulse.model.errors import InputError, SettingsError
from cabinpulse.model.memory import Memory
from cabinpulse.model.reports import Occupant, Reading
from cabinpulse.model.samples import Block, Layout
from cabinpulse.model.signals import Signals
from cabinpulse.model.vehicle import Vehicle
from cabinpulse.sensing.fusion import Fusion
from cabinpulse.sensing.radar.methods import NAMES as RADAR_METHODS
from cabinpulse.sensing.radar.methods import radar_calibration, radar_method
from cabinpulse.sensing.radar.sensor import RadarSensor
from cabinpulse.sensing.seat.sensor import METHODS as SEAT_METHODS
from cabinpulse.sensing.seat.sensor import SeatSensor
from cabinpulse.sensing.wifi.methods import METHODS as WIFI_METHODS
from cabinpulse.sensing.wifi.sensor import WifiSensor
from cabinpulse.settings import Settings

_UNHEARD = Vehicle()


class Sensor(Protocol):
    def step(self, second: Block) -> Reading: ...

    def signals(self) -> Signals: ...


def _radar(layout: Layout, settings: Settings) -> Sensor:
    return RadarSensor(layout, settings, radar_method(settings.sensing), radar_calibration(settings.sensing))


# By their names in Layout: what to call each in a message, its methods, and how to make one.
_KINDS: dict[str, tuple[str, Collection[str], Callable[[Layout, Settings], Sensor]]] = {
    "radar": ("a radar", RADAR_METHODS, _radar),
    "wifi": ("Wi-Fi", WIFI_METHODS, WifiSensor),
    "seat": ("a seat", SEAT_METHODS, SeatSensor),
}


class Sensors:
    """The method in the settings goes to each sensor that has one of that name; the others keep their default."""

    def __init__(self, layout: Layout, settings: Settings) -> None:
        kinds = {name: kind for name, kind in _KINDS.items() if getattr(layout, name)}
        method = settings.sensing.method
        if not kinds:
            raise InputError("the source has no sensor")
        # Only a radar's method can be followed by files.
        takers = [name for name, (_, methods, _) in kinds.items() if method in methods]
        if "radar" in kinds and method.partition(":")[0] in RADAR_METHODS:
            takers.append("radar")
        if not takers:
            who = " with ".join(title for title, _, _ in kinds.values())
            known = dict.fromkeys(name for _, methods, _ in kinds.values() for name in methods)
            raise SettingsError(f"{who} has no method {method!r}; choose from {', '.join(known)}")
        self._sensors = {
            name: make(layout, settings if name in takers else settings.with_method("default"))
            for name, (_, _, make) in kinds.items()
        }
        self.radar = radar if isinstance(radar := self._sensors.get("radar"), RadarSensor) else None
        self._driver_seat = settings.driver_seat
        self._fusion = Fusion(settings.driver_seat) if len(kinds) > 1 else None

    def restore(self, memory: Memory) -> None:
        if self.radar:
            self.radar.restore(memory)

    def remembered(self, memory: Memory) -> Memory:
        """With what the sensors add to it."""
        return self.radar.remembered(memory) if self.radar else memory

    def step(self, second: Block, vehicle: Vehicle = _UNHEARD) -> Reading:
        if self.radar:
            self.radar.vehicle = vehicle
        readings = {}
        for name, sensor in self._sensors.items():
            reading = sensor.step(second)
            credited = [_credited(who, name, self._driver_seat) for who in reading.occupants]
            readings[name] = replace(reading, occupants=credited)
        if not self._fusion:
            return readings.popitem()[1]
        fused = self._fusion.step(readings)
        # The first sensor has the widest view.
        return replace(next(iter(readings.values())), occupants=fused.occupants, faults=fused.faults)

    def signals(self) -> Signals:
        signals = {name: sensor.signals() for name, sensor in self._sensors.items()}
        return self._fusion.signals(signals) if self._fusion else signals.popitem()[1]


def _credited(who: Occupant, sensor: str, driver_seat: str) -> Occupant:
    """The other sensors watch the driver, and do not know what that seat is called."""
    return replace(
        who,
        seat=who.seat if sensor == "radar" else driver_seat,
        breathing_sources=[] if who.breathing_bpm is None else [sensor],
        heart_sources=[] if who.heart_bpm is None else [sensor],
    )
