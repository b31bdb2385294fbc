"""Which seat an occupant has."""

import itertools

from cabinpulse.settings import DRIVER, Seat

_SAME_SEAT_M = 0.25
_MAX_REMEMBERED = 16


class Seating:
    """Seats are the zones in the settings. Without zones, they are learned from where people are found."""

    def __init__(self, zones: tuple[Seat, ...]) -> None:
        self._zones = zones
        self._learned_m: dict[str, float] = {}

    @property
    def awaits_driver(self) -> bool:
        """Whether the next person found will become the driver, wherever they sit."""
        return not self._zones and not self._learned_m

    def is_open(self, range_m: float | None, taken: set[str]) -> bool:
        """Whether a newcomer may be looked for at this range."""
        if not self._zones or range_m is None:
            return True
        return any(zone.from_m <= range_m <= zone.to_m and zone.name not in taken for zone in self._zones)

    def assign(self, range_m: float | None, taken: set[str]) -> str:
        """The seat of a newcomer at a range that is open."""
        if range_m is None:
            names = [zone.name for zone in self._zones]
            return DRIVER if DRIVER in names or not names else names[0]
        if self._zones:
            return next(z.name for z in self._zones if z.from_m <= range_m <= z.to_m and z.name not in taken)
        free = {name: abs(seat_m - range_m) for name, seat_m in self._learned_m.items() if name not in taken}
        if free and min(free.values()) <= _SAME_SEAT_M:
            return min(free, key=free.__getitem__)
        # Nobody becomes the driver because the driver has left.
        used = self._learned_m if len(self._learned_m) < _MAX_REMEMBERED else {DRIVER, *taken}
        names_in_order = itertools.chain([DRIVER], (f"passenger-{n}" for n in itertools.count(1)))
        name = next(name for name in names_in_order if name not in used)
        self._learned_m[name] = range_m
        return name
