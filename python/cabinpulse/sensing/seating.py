"""Which seat each occupant has: by the zones in the settings, or by where people are found."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

from cabinpulse.model.mount import Mount
from cabinpulse.settings import DRIVER, Seat
from cabinpulse.settings.sensing import driver_seat

MAX_OCCUPANTS = 5
_SAME_SEAT_M = 0.25
_MAX_REMEMBERED = 16
_DRIVERS_CHEST_M = (0.38, -0.26, 0.68)
_ROW_DEPTH_M = 0.35
# Beyond this azimuth lies the passenger's side.
_PASSENGER_SIDE_DEG = -12


class Position(NamedTuple):
    """None where the radar cannot tell."""

    range_m: float | None
    azimuth_deg: float | None
    elevation_deg: float | None = None

    def distance_m(self, other: "Position") -> float:
        beside_m = math.radians((self.azimuth_deg or 0) - (other.azimuth_deg or 0)) * (self.range_m or 0)
        return math.hypot((self.range_m or 0) - (other.range_m or 0), beside_m)


class Seating:
    """Seats are the zones in the settings. Without zones, they are learned from where people are found."""

    def __init__(self, zones: tuple[Seat, ...], mount: Mount | None = None) -> None:
        self._zones = zones
        self._farthest_driver_m = math.dist(mount.place_m, _DRIVERS_CHEST_M) + _ROW_DEPTH_M if mount else math.inf
        self.learned: dict[str, Position] = {}
        self._seats: dict[int, str] = {}
        self._measured: set[int] = set()

    def restore(self, learned: dict[str, Position]) -> None:
        """So that a child who is found after a restart does not become the driver."""
        self.learned = {} if self._zones else learned

    def confirm(self, id: int) -> None:
        """This person has sat still enough to be measured, so their seat is theirs for good."""
        self._measured.add(id)

    def step(self, found: dict[int, Position]) -> dict[int, str]:
        """The seats of those who have one, by id."""
        for id in found.keys() & self._seats.keys():
            self._seats[id] = self._seat_now(self._seats[id], found[id])
        if len(self._seats) > 1 or (self._seats and DRIVER not in self._seats.values()):
            self._correct_driver(found)
        if found.keys() == self._seats.keys():
            return self._seats
        if any(id not in found and id not in self._measured for id in self._seats):
            self._forget_passing_seats()
        self._seats = {id: seat for id, seat in self._seats.items() if id in found}
        self._measured &= found.keys()
        newcomers = {id: position for id, position in found.items() if id not in self._seats}
        if not self._zones and DRIVER not in self.learned and not all(map(self._free_seat_at, newcomers.values())):
            driver = _drivers_place([*newcomers.values(), *self.learned.values()])
            if driver and driver in newcomers.values() and (driver.range_m or 0) < self._farthest_driver_m:
                self.learned[DRIVER] = driver
        for id, position in newcomers.items():
            seat = self._zone_of(position) if self._zones else self._learned_seat(position)
            if seat and len(self._seats) < MAX_OCCUPANTS:
                self._seats[id] = seat
        return self._seats

    def _seat_now(self, seat: str, position: Position) -> str:
        """A track that has left its seat for a free one takes that seat's name."""
        if self._zones:
            is_there = any(zone.name == seat and zone.holds(*position[:2]) for zone in self._zones)
            return seat if is_there else self._zone_of(position) or seat
        if self.learned[seat].distance_m(position) <= _SAME_SEAT_M:
            return seat
        return self._free_seat_at(position) or seat

    def _free_seat_at(self, position: Position) -> str | None:
        taken = set(self._seats.values())
        free = {name: seat.distance_m(position) for name, seat in self.learned.items() if name not in taken}
        return min(free, key=free.__getitem__) if free and min(free.values()) <= _SAME_SEAT_M else None

    def _forget_passing_seats(self) -> None:
        """Someone who is still getting in shows at several places, and only the last of them is a seat."""
        for id in self._seats.keys() - self._measured:
            self.learned.pop(self._seats.pop(id), None)

    def _correct_driver(self, found: dict[int, Position]) -> None:
        """Whoever is found first is taken for the driver, and may be a child who was strapped in first. Somebody who
        then sits down a row further forward exchanges names with them."""
        if (taken := self.learned.get(DRIVER)) is None:
            return
        seated = {found[id]: seat for id, seat in self._seats.items() if id in found and id in self._measured}
        driver = _drivers_place([taken, *seated])
        if driver in seated and (taken.range_m or 0) - (driver.range_m or 0) > _ROW_DEPTH_M:
            other = seated[driver]
            self.learned[DRIVER], self.learned[other] = driver, taken
            self._seats = {id: {DRIVER: other, other: DRIVER}.get(seat, seat) for id, seat in self._seats.items()}

    def _zone_of(self, position: Position) -> str | None:
        # Where the radar cannot tell two zones apart, the driver's comes first.
        free = [zone for zone in self._zones if zone.name not in self._seats.values()]
        free.sort(key=lambda zone: zone.name != driver_seat(self._zones))
        return next((zone.name for zone in free if zone.holds(*position[:2])), None)

    def _learned_seat(self, position: Position) -> str:
        if seat := self._free_seat_at(position):
            return seat
        # Nobody becomes the driver because the driver has left.
        used = self.learned if len(self.learned) < _MAX_REMEMBERED else self._seats.values()
        name = next(name for n in itertools.count(1) if (name := f"passenger-{n}") not in used)
        self.learned[name] = position
        return name


def _drivers_place(positions: Iterable[Position]) -> Position | None:
    """The nearest; or with directions, the one of the front row that lies most to the driver's side."""
    by_range = sorted(positions, key=lambda position: position.range_m or 0)
    nearest = by_range[0]
    if nearest.azimuth_deg is None:
        return nearest
    front = [place for place in by_range if (place.range_m or 0) - (nearest.range_m or 0) < _ROW_DEPTH_M]
    driver = max(front, key=lambda position: position.azimuth_deg or 0)
    return driver if (driver.azimuth_deg or 0) > _PASSENGER_SIDE_DEG else None
