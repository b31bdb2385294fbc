"""Examples from the simulator. Each seed is another person, radar and place, far more varied than in any one car."""

from dataclasses import replace

import numpy as np

from cabinpulse.model.samples import X4_CARRIER_HZ
from cabinpulse.settings import DRIVER, Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.events import bouts
from cabinpulse.simulate.geometry import MOUNTS
from cabinpulse.simulate.radars import random_car
from cabinpulse.simulate.scatterers import log_uniform
from cabinpulse.simulate.scene import Person, Receiver, Scene, Schedule
from cabinpulse.simulate.truth import truth_of
from cabinpulse.train.examples import Examples
from cabinpulse.train.recorded import examples_of
from cabinpulse.train.references import Reference

MOST_PEOPLE, MOST_SEED = 20_000, 9_999
_DURATION_S = 50
_PPG_HZ = 100


def training_seeds(seed: int, people: int) -> range:
    return range(seed * MOST_PEOPLE, seed * MOST_PEOPLE + people)


def unseen_seeds(people: int) -> range:
    """People whom no training meets."""
    return training_seeds(MOST_SEED + 1, people)


def simulated_person(seed: int) -> list[Examples]:
    """Empty if the monitor does not find them."""
    cabin = Cabin(random_scene(seed))
    body, truth = cabin.bodies[0], truth_of(cabin)
    seconds, ppg_s = np.array(truth["t"]), np.arange(-_PPG_HZ, _DURATION_S * _PPG_HZ) / _PPG_HZ
    heart_bpm, breathing_bpm = (np.array(truth["occupants"][0][key], float) for key in ("heart_bpm", "breathing_bpm"))
    has_pulse = body.person.pulse_mm > 0
    rates = {"heart": heart_bpm * has_pulse, "breathing": breathing_bpm}
    pulse = ppg_s, body.ppg(ppg_s) * has_pulse
    reference = Reference(lambda vital, times_s: np.interp(times_s, seconds, rates[vital]), pulse)
    return list(examples_of(cabin.source(), reference, Settings()))


def random_scene(seed: int) -> Scene:
    """Seven in ten sit in a room, and the others drive."""
    random = np.random.default_rng([seed, 1])
    is_impulse, mount = random.uniform() < 0.4, str(random.choice([*MOUNTS, "windshield"]))
    is_parked = random.uniform() < (0.5 if is_impulse else 0.85)
    person = _random_person(random, random.uniform(0.45, 1.3), most_sway_mm=3 if is_parked else 1)
    scene = Scene(
        people=(person if is_parked else replace(person, seat=DRIVER),),
        body=None if is_parked else random_car(random),
        road="parked" if is_parked else str(random.choice(["idle", "smooth", "smooth", "medium", "rough"])),
        mount=mount,
        duration_s=_DURATION_S,
        seed=seed,
        steering=not is_parked,
        variety=float(random.choice([0, 0.5, 1, 1, 1])),
        fps=float(random.choice([17, 20, 20, 20, 36, 40, 40] if is_parked else [20, 40, 40, 40])),
        carrier_hz=X4_CARRIER_HZ if is_impulse else float(random.choice([24e9, 60e9, 77e9], p=[0.05, 0.65, 0.3])),
        accelerometer=not is_parked,
    )
    range_m, *_ = scene.viewpoint.position_of(scene.chest_m(scene.people[0]))
    return replace(scene, receiver=_random_receiver(random, range_m, is_impulse=is_impulse))


def _random_person(random: np.random.Generator, range_m: float, most_sway_mm: float) -> Person:
    def drifting(bpm: float, scatter: float) -> Schedule:
        times_s = np.arange(0, _DURATION_S + 30, random.uniform(8, 30))
        return tuple(zip(times_s, bpm * np.exp(random.normal(0, scatter, len(times_s))), strict=True))

    heart_bpm = random.uniform(48, 102) if random.uniform() < 0.75 else log_uniform(random, 38, 185)
    breathing_bpm = random.uniform(9, 24) if random.uniform() < 0.7 else log_uniform(random, 5, heart_bpm / 2.4)
    person = Person(
        range_m=range_m,
        heart_bpm=drifting(heart_bpm, log_uniform(random, 0.005, 0.05)),
        breathing_bpm=drifting(breathing_bpm, log_uniform(random, 0.01, 0.2)),
        variability=log_uniform(random, 0.4, 2),
        breath_mm=log_uniform(random, 1.5, 9) * min(1, 20 / breathing_bpm),
        pulse_mm=log_uniform(random, 0.08, 0.5) * (random.uniform() < 0.94),
        size=random.uniform(0.7, 1.2),
        clothing_db=random.uniform(0, 6),
        irregularity=log_uniform(random, 0.015, 0.3),
        sway_mm=log_uniform(random, 0.1, most_sway_mm),
        sighs_s=tuple(random.uniform(0, _DURATION_S, random.poisson(0.4)).tolist()),
    )
    match random.choice(3, p=[0.72, 0.08, 0.2]):
        case 1:
            return replace(person, talks_s=bouts(random, _DURATION_S, 10, 10))
        case 2:
            return replace(person, moves_s=bouts(random, _DURATION_S, 1.5, log_uniform(random, 10, 40)))
    return person


def _random_receiver(random: np.random.Generator, range_m: float, *, is_impulse: bool) -> Receiver:
    """Only the bins around the body, which are quick to render."""
    bin_m = Receiver().bin_m if is_impulse else random.uniform(0.03, 0.06)
    bins = 1 if not is_impulse and random.uniform() < 0.25 else 13
    return Receiver(
        bins=bins,
        range_start_m=range_m - bin_m * (bins - 1) * random.uniform(0.35, 0.55),
        bin_m=bin_m,
        spread_m=max(bin_m, 0.04) * random.uniform(0.75, 1.3),
        noise_db=random.uniform(-6, 6 if is_impulse else 20),
        jitter_rad=log_uniform(random, 1e-4, 3e-3 if is_impulse else 0.03),
        drift_rad=log_uniform(random, 1e-3, 0.02),
    )
