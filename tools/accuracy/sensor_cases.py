"""The simulated cases on which Wi-Fi and the seat are measured."""

from dataclasses import replace
from typing import Any

import numpy as np

from cabinpulse.simulate.events import eventful
from cabinpulse.simulate.scenarios import random_drive
from cabinpulse.simulate.scene import Scene

_ROADS = ("smooth", "medium", "rough")


def alone(seed: int, sensors: tuple[str, ...], road: str, duration_s: float = 100, **changes: Any) -> Scene:
    """A random body in the driver's seat, with the rates of everyday driving unless they are given."""
    drive, random = random_drive(seed), np.random.default_rng([seed, 7])
    rates: dict[str, Any] = {"heart_bpm": random.uniform(52, 105), "breathing_bpm": random.uniform(11, 24)}
    driver = replace(drive.people[0], **rates | changes)
    return replace(drive, people=(driver,), sensors=sensors, road=road, duration_s=duration_s, things=(), fps=40.0)


def _drives(first_seed: int, count: int, duration_s: float = 100, **changes: Any) -> list[Scene]:
    """With steering, turns, bumps and coughs. The driver is silent, since speech has a breathing of its own."""
    seeds = range(first_seed, first_seed + count)
    scenes = (eventful(alone(seed, ("wifi",), _ROADS[seed % 3], duration_s, **changes)) for seed in seeds)
    return [replace(scene, people=(replace(scene.people[0], talks_s=()),)) for scene in scenes]


def _seat(seed: int, road: str = "idle", duration_s: float = 70, **changes: Any) -> Scene:
    return replace(alone(seed, ("seat",), road, duration_s, **changes), seat_hz=500.0)


WIFI_DRIVES = _drives(100, 9)
WIFI_APNOEA = _drives(110, 3, 130, holds_s=((50, 75),))
WIFI_FAST = _drives(120, 3, breathing_bpm=((45, 15), (55, 30)))
WIFI_SLOW = _drives(130, 3, 120, breathing_bpm=((45, 15), (55, 8)))
WIFI_MORE_SLOW = _drives(400, 12, 120, breathing_bpm=((45, 15), (55, 8)))
WIFI_TALKING = [eventful(scene) for scene in WIFI_DRIVES]
WIFI_ONE_ANTENNA = [replace(scene, wifi_antennas=1) for scene in _drives(140, 3)]

SEAT_IDLING = [
    replace(_seat(200 + n, heart_height_m=0.2 + 0.05 * n), engine_rpm=700 + 150 * (3 * n % 7), seat_hz=2000.0)
    for n in range(7)
]
SEAT_TALKING = [eventful(_seat(seed, duration_s=120)) for seed in range(210, 216)]
SEAT_FAST = [_seat(220 + n, heart_bpm=130 + 20 * n) for n in range(3)]
SEAT_FIBRILLATION = [_seat(seed, rhythm="fibrillation") for seed in range(300, 306)]
SEAT_ROAD = [_seat(230 + n, _ROADS[n % 3]) for n in range(18)]
SEAT_EVENTFUL_ROAD = [eventful(_seat(270 + n, _ROADS[n % 3])) for n in range(9)]
