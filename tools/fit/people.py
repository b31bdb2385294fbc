"""People of every age and habit, far more varied than any one study's."""

from dataclasses import replace

import numpy as np

from cabinpulse.simulate.events import bouts
from cabinpulse.simulate.people import as_dummy, random_adult, random_child
from cabinpulse.simulate.scatterers import log_uniform
from cabinpulse.simulate.scene import Person, Schedule
from tools.fit.chance import Random, chance


def _drifting(random: Random, bpm: float, scatter: float, duration_s: float) -> Schedule:
    times_s = np.arange(0, duration_s + 30, random.uniform(10, 30))
    return tuple(zip(times_s, bpm * np.exp(random.normal(0, scatter, len(times_s))), strict=True))


def any_adult(random: Random, seat: str | None, duration_s: float) -> Person:
    """Calm, talking, restless, holding their breath or in cardiac arrest."""
    breathing_bpm = random.uniform(10, 23) if chance(random, 0.84) else log_uniform(random, 4, 75)
    heart_bpm = random.uniform(52, 105) if chance(random, 0.8) else log_uniform(random, 30, 200)
    person = replace(
        random_adult(random, seat),
        breathing_bpm=_drifting(random, breathing_bpm, log_uniform(random, 0.01, 0.2), duration_s),
        heart_bpm=_drifting(random, heart_bpm, log_uniform(random, 0.005, 0.06), duration_s),
        variability=log_uniform(random, 0.4, 2.5),
        breath_mm=random.triangular(1.5, 4.5, 10) * min(2, (16 / breathing_bpm) ** 0.7),
        pulse_mm=log_uniform(random, 0.08, 0.55),
        clothing_db=random.uniform(0, 9),
        irregularity=log_uniform(random, 0.015, 0.3),
        sway_mm=log_uniform(random, 0.06, 1.2),
        sighs_s=tuple(random.uniform(0, duration_s, random.poisson(duration_s / 120)).tolist()),
        gestures_per_min=log_uniform(random, 1, 15) * chance(random, 0.5),
    )
    match random.choice(5, p=[0.53, 0.12, 0.13, 0.04, 0.18]):
        case 1:
            return replace(person, talks_s=bouts(random, duration_s, 25, 6))
        case 2:
            return replace(person, moves_s=bouts(random, duration_s, 1.5, log_uniform(random, 6, 40)))
        case 3:
            return replace(person, moves_s=bouts(random, duration_s, 20, 20))
        case 4:
            return _not_breathing(random, person, duration_s)
    return person


def _not_breathing(random: Random, person: Person, duration_s: float) -> Person:
    at_s = random.uniform(8, duration_s - 12)
    person = replace(person, gestures_per_min=0, sighs_s=())
    match random.choice(4, p=[0.35, 0.25, 0.22, 0.18]):
        case 0:
            return replace(person, holds_s=bouts(random, duration_s, log_uniform(random, 6, 30), 18))
        case 1:
            return replace(person, holds_s=((at_s, at_s + log_uniform(random, 15, 120)),))
        case 2:
            return replace(person, holds_s=((-9, log_uniform(random, 20, 200)),))
    return replace(
        person,
        pulse_stops_s=at_s,
        slumps_s=at_s + random.uniform(2, 10) if chance(random, 0.8) else None,
        holds_s=((at_s + random.uniform(2, 18), 9999),),
        gasps_s=tuple((at_s + random.uniform(15, 60, random.integers(0, 3))).tolist()),
    )


def any_child(random: Random, seat: str | None, duration_s: float, least_years: float = 0.0) -> Person:
    age_years = random.uniform(least_years, 6.9) if chance(random, 0.9) else random.uniform(7, 13)
    age_years = random.uniform(0, 1.3) if not least_years and chance(random, 0.25) else age_years
    awake, covered = chance(random, 0.35), chance(random, 0.35)
    in_footwell = seat not in (None, "rear-middle") and not least_years and chance(random, 0.12)
    child = random_child(
        random, age_years, seat, awake=awake, covered=covered, duration_s=duration_s, in_footwell=in_footwell
    )
    child = replace(
        child,
        breath_mm=child.breath_mm * log_uniform(random, 0.75, 1.35),
        size=child.size * log_uniform(random, 0.92, 1.12),
    )
    match random.choice(5, p=[0.5, 0.24, 0.13, 0.04, 0.09]):
        case 1:
            # In quiet sleep, a baby breathes nearly as evenly as a coat swings.
            return replace(child, irregularity=log_uniform(random, 0.015, 0.1), sighs_s=())
        case 2:
            return as_dummy(child)
        case 3:
            return replace(child, breathing_bpm=random.uniform(45, 82))
        case 4 if not awake:
            return _not_breathing(random, child, duration_s)
    return child


def anybody(random: Random, seat: str | None, duration_s: float, child_share: float) -> Person:
    return (any_child if chance(random, child_share) else any_adult)(random, seat, duration_s)
