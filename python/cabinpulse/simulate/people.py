"""Random adults and children."""

from dataclasses import replace

import numpy as np

from cabinpulse.model.mount import DRIVER, FRONT_PASSENGER
from cabinpulse.simulate.events import bouts
from cabinpulse.simulate.scatterers import log_uniform
from cabinpulse.simulate.scene import Person

_AGES_YEARS = [0, 1, 3, 6, 12, 18]
# At those ages, asleep. The rates lie between the life-support tables' and those of Euro NCAP's dummies.
_SIZES, _BREATH_MM = [0.3, 0.43, 0.55, 0.66, 0.85, 0.98], [1.0, 1.5, 2.2, 2.8, 3.8, 4.5]
_BREATHING_BPM, _HEART_BPM = [40, 28, 23, 20, 18, 16], [130, 110, 92, 82, 74, 70]
_IRREGULARITY = [0.18, 0.12, 0.08, 0.06, 0.05, 0.04]


def _shift_m(random: np.random.Generator) -> tuple[float, float, float]:
    x_m, y_m, z_m = random.normal(0, [0.025, 0.05, 0.02]).tolist()
    return x_m, y_m, z_m


def random_adult(random: np.random.Generator, seat: str | None) -> Person:
    """A healthy one, who is awake and sits calmly."""
    breathing_bpm, heart_bpm = random.uniform([12.5, 58], [21, 95]).tolist()
    return Person(
        seat=seat,
        shift_m=_shift_m(random),
        breathing_bpm=breathing_bpm,
        heart_bpm=heart_bpm,
        variability=random.uniform(0.5, 1.5),
        breath_mm=random.uniform(2.8, 8),
        pulse_mm=random.uniform(0.15, 0.45),
        size=random.uniform(0.86, 1.12),
        clothing_db=random.uniform(0, 7),
        irregularity=log_uniform(random, 0.02, 0.12),
        sway_mm=log_uniform(random, 0.15, 1),
        gestures_per_min=log_uniform(random, 1, 12),
    )


def random_child(
    random: np.random.Generator,
    age_years: float,
    seat: str | None,
    *,
    awake: bool,
    covered: bool,
    duration_s: float,
    in_footwell: bool = False,
) -> Person:
    """A baby faces the rear, unless it lies in a footwell."""

    def at_age(values: list[float] | list[int], scatter: float) -> float:
        return float(np.interp(age_years, _AGES_YEARS, values) * np.exp(random.normal(0, scatter)))

    child = Person(
        seat=seat,
        posture="footwell" if in_footwell else "rear_facing" if age_years < 1.3 and seat else "seated",
        shift_m=_shift_m(random),
        age_years=age_years,
        size=at_age(_SIZES, 0.06),
        breath_mm=at_age(_BREATH_MM, 0.25),
        pulse_mm=at_age(_BREATH_MM, 0.25) * 0.04 + 0.06,
        breathing_bpm=at_age(_BREATHING_BPM, 0.14) * (1.1 if awake else 1),
        heart_bpm=at_age(_HEART_BPM, 0.08) * (1.15 if awake else 1),
        irregularity=at_age(_IRREGULARITY, 0.3),
        sway_mm=log_uniform(random, 0.1, 1),
        clothing_db=random.uniform(0, 3) + (random.uniform(3, 9) if covered else 0),
        sighs_s=tuple(random.uniform(0, duration_s, random.poisson(duration_s / 90)).tolist()),
    )
    if not awake:
        return child
    kicks_s = bouts(random, duration_s, log_uniform(random, 1.5, 12), log_uniform(random, 1.5, 12))
    return replace(child, kicks_s=kicks_s, cries_s=bouts(random, duration_s, 10, 15) if random.uniform() < 0.3 else ())


def as_dummy(child: Person) -> Person:
    """A test dummy breathes like a machine, and has no pulse."""
    return replace(child, irregularity=0, sway_mm=0, pulse_mm=0, sighs_s=(), kicks_s=(), cries_s=())


def random_bystander(random: np.random.Generator, arrives_s: float | None) -> Person:
    """Somebody who stands at a window, and may look in."""
    seat = str(random.choice([DRIVER, FRONT_PASSENGER, "rear-driver-side", "rear-passenger-side"]))
    nearer_m = random.uniform(-0.3, 0.13) * (1 if "driver" in seat else -1)
    return replace(
        random_adult(random, seat),
        posture="standing",
        shift_m=(-nearer_m, random.normal(0, 0.2), random.normal(0, 0.06)),
        sway_mm=log_uniform(random, 2, 12),
        enters_s=arrives_s,
    )
